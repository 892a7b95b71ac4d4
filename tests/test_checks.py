"""`make check-all` on a toy checkout: it goes on, resumes, and never reuses a stale pass."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from check_all import command, inputs, journal
from check_all.parts import OF_OUR_TESTS, PARTS, Part, part_of

pytestmark = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("git"), reason="needs git and process groups"
)
ROOT = Path(__file__).parents[1]
PYTEST = ("{python}", "-m", "pytest", "{workers}")
TOYS = [
    Part("broken", ("sh", "-c", "echo the cause; exit 3"), has_tests=False),
    Part("script", ("sh", "-c", "echo script >>build/ran"), ("docs/*",), has_tests=False),
    Part("meddler", ("sh", "-c", "echo more >>model.py"), has_tests=False),
    Part("suite", PYTEST),
]
HEADER = """
import os, pathlib, signal, time, pytest

@pytest.fixture(autouse=True)
def note(request):
    with open("build/ran", "a") as file:
        print(request.node.name, file=file)

mended = pathlib.Path("build/mended").exists()
"""


class Toy:
    def __init__(self, folder, capsys):
        self.folder, self.capsys = folder, capsys

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def check(self, options):
        """Return the exit status, the last cell of each row of the table, and what has run."""
        self.write("build/ran", "")
        arguments = ["--pythons", "3.x", "--workers", "1", "--parts", *options.split()]
        status = command.main(arguments, TOYS, self.folder)
        rows = [line for line in self.capsys.readouterr().out.splitlines() if line.startswith("|")]
        self.cells = [row.split("|")[-2].strip() for row in rows[2:]]
        outcomes = [cell.partition(" (")[0] for cell in self.cells]
        return status, outcomes, sorted((self.folder / "build/ran").read_text().split())


@pytest.fixture
def toy(tmp_path, monkeypatch, capsys):
    toy = Toy(tmp_path, capsys)
    toy.write(".gitignore", "build/\n.venv*/\n__pycache__/\n.pytest_cache/\n")
    toy.write("model.py", "")
    toy.write(".venv-3.x/bin/python", f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (tmp_path / ".venv-3.x/bin/python").chmod(0o755)
    author = ["-c", "user.name=Toy", "-c", "user.email=toy@example.org"]
    for words in (
        ["init", "--quiet"],
        ["add", "."],
        [*author, "commit", "--no-gpg-sign", "-m", "Begin"],
    ):
        inputs.git(tmp_path, *words)
    monkeypatch.setattr(command, "set_up", lambda version, venv: version == "3.x")
    # Listing the real packages, and loading their plugins, would take most of the time here.
    monkeypatch.setattr(inputs, "_VERSIONS", "print('numpy 2')")
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTEST_ADDOPTS", "-p xdist")
    monkeypatch.delenv("BRIANEEG_DATA", raising=False)
    return toy


def test_it_goes_on_after_a_failure_and_keeps_its_log(toy):
    assert toy.check("broken script") == (1, ["failed", "passed"], ["script"])
    assert "the cause" in (toy.folder / "build/checks/broken-3.x.log").read_text()
    assert inputs.commit_of(toy.folder) in toy.cells[1]
    assert toy.check("broken script") == (1, ["failed", "passed"], [])
    assert toy.check("script --fresh") == (0, ["passed"], ["script"])
    assert toy.check("script --pythons 3.x 3.missing") == (1, ["not run"], [])


def test_a_pass_holds_only_for_what_it_was_made_from(toy, monkeypatch):
    assert toy.check("script --show") == (1, ["not run"], [])
    toy.check("script")
    toy.write("docs/page.md", "is not read")
    assert toy.check("script --show") == (0, ["passed"], [])
    for change in (
        lambda: toy.write("model.py", "edited"),
        lambda: toy.write("new.py", ""),
        lambda: (toy.folder / "model.py").unlink(),
        lambda: monkeypatch.setattr(inputs, "_VERSIONS", "print('numpy 3')"),
        lambda: monkeypatch.setenv("CXX", "another++"),
        lambda: monkeypatch.setenv("BRIANEEG_DATA", str(toy.folder / "docs")),
    ):
        change()
        assert toy.check("script --show") == (1, ["outdated"], [])
        assert toy.check("script") == (0, ["passed"], ["script"])
    assert toy.check("meddler") == (1, ["outdated"], [])


def test_the_versions_of_the_packages_are_among_the_inputs():
    printed = subprocess.check_output([sys.executable, "-I", "-c", inputs._VERSIONS], text=True)
    assert f"('pytest', '{pytest.__version__}')" in printed


@pytest.mark.slow
def test_only_the_tests_that_have_not_passed_on_these_files_run_again(toy):
    toy.write("tests/test_a.py", HEADER + "def test_a(): pass")
    late = "@pytest.fixture\ndef late():\n    yield\n    assert mended\n"
    tests = "def test_b(): pass\ndef test_c(): assert mended\ndef test_d(late): pass"
    toy.write("tests/test_b.py", HEADER + late + tests)
    everything = ["test_a", "test_b", "test_c", "test_d"]
    assert toy.check("suite") == (1, ["failed"], everything)
    assert "2 failed, 2 passed" in toy.cells[0]
    toy.write("build/mended", "")
    assert toy.check("suite --workers 2") == (0, ["passed"], ["test_c", "test_d"])
    assert "(4 passed" in toy.cells[0]
    toy.write("tests/test_b.py", HEADER + "def test_e(): pytest.skip()")
    assert toy.check("suite") == (0, ["passed"], ["test_e"])
    assert "(1 passed, 1 skipped" in toy.cells[0]
    toy.write("model.py", "edited")
    assert toy.check("suite") == (0, ["passed"], ["test_a", "test_e"])


def test_an_interrupted_part_goes_on_where_it_was(toy):
    stop = f"if not mended: os.kill({os.getpid()}, signal.SIGUSR1); time.sleep(60)"
    toy.write("tests/test_a.py", f"{HEADER}def test_a(): pass\ndef test_b():\n    {stop}")
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        assert toy.check("suite script") == (1, ["interrupted", "not run"], ["test_a", "test_b"])
    finally:
        signal.signal(signal.SIGUSR1, before)
    with (file := toy.folder / "build/checks/suite-3.x.journal").open("a") as lines:
        lines.write('\n["tests/test_a.py::test_b", "cut sho')
    toy.write("build/mended", "")
    assert toy.check("suite script") == (0, ["passed", "passed"], ["script", "test_b"])
    assert journal.counts(file) == {"passed": 2}


@pytest.mark.parametrize(
    ("tests", "status", "outcome"),
    [("def test_a(): pytest.skip()", 0, "skipped"), ("", 1, "failed"), ("def (", 1, "failed")],
)
def test_a_part_in_which_nothing_passed_has_not_passed(toy, tests, status, outcome):
    toy.write("tests/test_a.py", HEADER + tests)
    assert toy.check("suite")[:2] == (status, [outcome])


def test_a_test_belongs_to_exactly_one_part():
    """conftest.py asks this of every test that it collects, whichever are then selected."""
    assert part_of([]) == "tests"
    assert part_of([None]) == "slow"
    assert part_of([None, "cuda", "cuda"]) == "cuda"
    for named in (["cuda", "cluster"], ["cdua"], ["tests"], ["site"]):
        with pytest.raises(ValueError, match="belongs to one of"):
            part_of(named)


def test_each_part_has_tests_and_a_row_in_the_manual():
    sources = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("tests/**/*.py"))
    assert {name for name in OF_OUR_TESTS if f'slow(part="{name}")' not in sources} == {
        "tests",
        "slow",
    }
    page = (ROOT / "docs" / "checks.md").read_text(encoding="utf-8")
    assert [part.name for part in PARTS if f"\n| `{part.name}` |" not in page] == []
