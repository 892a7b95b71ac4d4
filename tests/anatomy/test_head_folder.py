import csv
import json

import numpy as np
import pytest

from brianeeg import BrianEEGWarning, InputError
from brianeeg.anatomy import Head
from brianeeg.anatomy.head import as_head


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t"))


def test_the_command_writes_a_head_that_loads_and_names_nobody(cli, head, phantom, tmp_path):
    folder = tmp_path / "head"
    assert cli("head", phantom.path, "-o", folder, "--sites", 40).code == 0
    sites, electrodes = table(folder / "sites.tsv"), table(folder / "electrodes.tsv")
    assert (sites[0], electrodes[0]) == (["x", "y", "z"], ["name", "x", "y", "z"])
    np.testing.assert_allclose(np.array(sites[1:], float), head.sites(40), atol=1e-3)
    for name, *place in electrodes[1:]:
        np.testing.assert_allclose(np.array(place, float), head.electrodes[name], atol=1e-3)
    loaded = as_head(folder)
    sources = head.sites(3)
    np.testing.assert_array_equal(loaded.lead_field(sources), head.lead_field(sources))
    assert (folder / "check.png").read_bytes().startswith(b"\x89PNG")
    assert not any(b"PATIENT" in file.read_bytes() for file in folder.iterdir())

    again = cli("head", phantom.path, "-o", folder)
    assert (again.code, "--force" in again.err) == (2, True)
    own = cli("head", phantom.path, "-o", folder, "--force", "--electrodes", folder / "sites.tsv")
    assert (own.code, "would delete" in own.err) == (2, True)


def test_a_poor_fit_stays_poor_and_names_stay_text(cli, head, phantom, tmp_path):
    names = ["=1+1", "-2", "007", "NA", "$x^$", 'a"b', "'@c", "Öz"]
    places = [head.electrodes[name] + [0, 0, 16] for name in ("Cz", "C1", "C2", "FCz") * 2]
    with (tmp_path / "cap.csv").open("w", encoding="utf-8", newline="") as file:
        rows = ([name, *place] for name, place in zip(names, places, strict=True))
        csv.writer(file).writerows([["name", "x", "y", "z"], *rows])
    folder = tmp_path / "head"
    outcome = cli("head", phantom.path, "-o", folder, "--electrodes", tmp_path / "cap.csv")
    assert "warning: This head is a poor fit" in outcome.err
    assert "POOR" in outcome.out
    cells = [row[0] for row in table(folder / "electrodes.tsv")[1:]]
    assert cells == ["'=1+1", "'-2", *names[2:6], "'@c", "Öz"]
    with pytest.warns(BrianEEGWarning, match="poor fit"):
        assert list(Head.load(folder).electrodes) == [*names[:6], "@c", "Öz"]


def test_newer_and_damaged_folders_are_refused(template, tmp_path):
    folder = tmp_path / "head"
    template.save(folder, n_sites=5)
    description = json.loads((folder / "head.json").read_text())
    for change, reason in [({"format": 2}, "Upgrade"), ({"electrodes": ["Cz"]}, "damaged")]:
        (folder / "head.json").write_text(json.dumps(description | change))
        with pytest.raises(InputError, match=reason):
            Head.load(folder)
    (folder / "head.json").write_text(json.dumps(description))
    (folder / "head.npz").write_bytes((folder / "head.npz").read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        Head.load(folder)
    with pytest.raises(InputError, match="no head folder"):
        Head.load(tmp_path)
