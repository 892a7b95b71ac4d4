import errno

import pytest

from brianeeg import BrianEEGError, InputError
from brianeeg.common.folders import whole_folder


def write(folder, text, *, force=False, failure=None):
    with whole_folder(folder, marker="ours.json", force=force) as draft:
        (draft / "ours.json").write_text(text)
        if failure:
            raise failure


def test_an_earlier_folder_is_replaced_only_by_force(tmp_path):
    write(tmp_path / "a" / "out", "first")
    with pytest.raises(InputError, match="force=True"):
        write(tmp_path / "a" / "out", "second")
    write(tmp_path / "a" / "out", "third", force=True)
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["out"]
    assert (tmp_path / "a" / "out" / "ours.json").read_text() == "third"


def test_force_never_deletes_a_folder_of_other_files(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(InputError, match="other files"):
        write(tmp_path, "new", force=True)
    assert (tmp_path / "thesis.tex").exists()


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), BrianEEGError)],
)
def test_a_failed_write_leaves_the_old_folder_and_nothing_else(tmp_path, failure, seen):
    write(tmp_path / "out", "first")
    with pytest.raises(seen):
        write(tmp_path / "out", "second", force=True, failure=failure)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert (tmp_path / "out" / "ours.json").read_text() == "first"
