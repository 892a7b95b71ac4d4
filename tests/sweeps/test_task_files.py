"""Everything up to running: reading a file, its grid, and the names of its jobs."""

from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from brian2 import ms

from brianeeg import InputError
from brianeeg.common.folders import shipped
from brianeeg.datasets import demo_eeg
from brianeeg.models import ModularNetwork
from brianeeg.tasks import Evoke, Fit, SmallWorld, Sweep

FILE = """\
task = "fit"
eeg = "data/a.csv"   # Müller's
n_neurons = 400
read.sfreq = 100
[grid]
max_delay = ["5 ms", "10 ms"]
seed = { from = 1, to = 3 }
[quick]
seed = 7
"""


@pytest.fixture
def write(tmp_path):
    (tmp_path / "data").mkdir()
    for seed, name in enumerate("ab"):
        values = 20 * np.random.default_rng(seed).normal(size=(400, 2))
        np.savetxt(
            tmp_path / "data" / f"{name}.csv", values, delimiter=",", header="Cz,Pz", comments=""
        )

    def write(text, encoding="utf-8"):
        (path := tmp_path / "task.toml").write_bytes(text.encode(encoding))
        return path

    return write


def names(path):
    return Sweep.read(path).plan()["job"].tolist()


def test_a_file_gives_its_grid_with_paths_relative_to_itself(write):
    plan = Sweep.read(write(FILE)).plan()
    assert list(zip(plan["max_delay"], plan["seed"], strict=True)) == [
        (delay, seed) for delay in ("5 ms", "10 ms") for seed in (1, 2, 3)
    ]
    assert (plan["seconds"] > 0).all()
    assert plan["job"].is_unique
    assert Sweep.read(write(FILE), quick=True).plan()["seed"].tolist() == [7, 7]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_from_windows_gives_the_same_jobs(write, encoding):
    expected = names(write(FILE))
    text = FILE.replace("\n", "\r\n").replace('"data/a.csv"', r"'data\a.csv'")
    assert names(write(text, encoding)) == expected


def test_a_jobs_name_follows_its_values_and_input_but_not_its_place(write, tmp_path):
    before = names(write(FILE))
    reordered = FILE.replace('["5 ms", "10 ms"]', '["10 ms", "7 ms", "5 ms"]')
    after = names(write(reordered))
    assert after[:3] + after[6:] == before[3:] + before[:3]
    assert names(write(FILE.replace("5 ms", "0.005 s").replace("400", "400.0"))) == before
    assert not set(before) & set(names(write(FILE.replace("400", "480"))))
    (tmp_path / "data" / "a.csv").rename(tmp_path / "data" / "moved.csv")
    assert names(write(FILE.replace("a.csv", "moved.csv"))) == before
    (tmp_path / "data" / "b.csv").rename(tmp_path / "data" / "a.csv")
    assert not set(before) & set(names(write(FILE)))


def test_recordings_channels_and_pairs_can_be_axes(write):
    grid = (
        'eeg = "data/*.csv"\nchannels = ["Cz", ["Cz", "Pz"]]\n"n_neurons, p0" = [[400, 1], [5, 2]]'
    )
    plan = Sweep.read(write(f'task = "fit"\n[read]\nsfreq = 100\n[grid]\n{grid}')).plan()
    assert plan["eeg"].unique().tolist() == ["data/a.csv", "data/b.csv"]
    assert plan["channels"].unique().tolist() == ["Cz", "Cz Pz"]
    assert plan["status"].tolist() == ["missing", "invalid"] * 4
    assert "Raise n_neurons" in plan["error"][1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("n_neurons", "n_nuerons", 'line 3: "n_nuerons" is no parameter.*mean "n_neurons"'),
        ("max_delay", "maxdelay", 'line 6: .*mean "max_delay"'),
        ("[grid]", "[gird]", 'line 5: .*mean "grid"'),
        ("read.sfreq", "read.sfrq", 'line 4: .*mean "read.sfreq"'),
        ("read.sfreq = 100", "preprocessing.lowpas = 3", 'line 4: .*"preprocessing.lowpass"'),
        ('"fit"', '"fitt"', 'line 1: .*mean "fit"'),
        ("task =", "tsak =", "line 1: .*must name its task"),
        ("400", '"many"', "line 3: .*n_neurons"),
        ("a.csv", "c.csv", "c.csv"),
        ('eeg = "data/a.csv"', "", "needs a recording"),
        ('["5 ms", "10 ms"]', '"5 ms"', "line 6: .*needs a list"),
        ('["5 ms", "10 ms"]', "[5, 10]", "line 6: .*unit"),
        ("to = 3", "to = 0", "line 7: .*rising"),
        ("to = 3", "to = 1_000_000_000_000", "2,000,000,000,000 jobs.*limit is 100,000"),
        ("n_neurons = 400", 'model = "modullar"', 'line 3: .*no model "modullar"'),
        ("[quick]\nseed", "[report]\nscore", 'line 9: .*mean "scores"'),
    ],
)
def test_a_mistake_is_named_with_its_line(write, old, new, message):
    with pytest.raises(InputError, match=message):
        Sweep.read(write(FILE.replace(old, new)))


def test_python_takes_quantities_arrays_models_and_recordings_in_memory():
    eeg = demo_eeg()
    grid = {
        "max_delay": [5, 10] * ms,
        "seed": np.arange(2),
        "model": [ModularNetwork(n_neurons=400)],
    }
    sweep = Sweep(Fit(eeg), grid)
    plan = sweep.plan()
    assert plan["max_delay"].tolist() == ["5 ms", "5 ms", "10 ms", "10 ms"]
    model = sweep._definition.jobs("cpp")[-1].task().model
    assert (model.n_neurons, model.max_delay) == (400, 10 * ms)
    assert Sweep(Fit(demo_eeg()), grid).plan()["job"].equals(plan["job"])
    other = mne.io.RawArray(2 * eeg.get_data(), eeg.info, verbose="error")
    assert not set(Sweep(Fit(other), grid).plan()["job"]) & set(plan["job"])


def test_functions_that_differ_only_in_what_is_bound_to_them_are_different_jobs():
    def names(chances):
        closures = [(lambda bound: lambda epochs: bound)(chance) for chance in chances]
        grid = {"fitness": closures + [partial(max, chance) for chance in chances]}
        return Sweep(Evoke(), grid).plan()["job"].tolist()

    assert len(set(names([0.1, 0.2]))) == 4
    assert names([0.1, 0.2]) == names([0.1, 0.2])


def test_a_range_has_exact_decimals_and_a_huge_one_is_never_made():
    plan = Sweep(SmallWorld(), {"rewiring": {"from": 0, "to": 0.3, "step": 0.1}}).plan()
    assert plan["rewiring"].tolist() == [0, 0.1, 0.2, 0.3]
    with pytest.raises(InputError, match="limit"):
        Sweep(SmallWorld(), {"seed": range(10**30)})


def test_a_dry_run_lists_the_jobs_and_writes_nothing(cli, write, tmp_path):
    outcome = cli("run", write(FILE), "--dry-run", "-o", tmp_path / "out")
    assert outcome.code == 0
    assert outcome.out.count("missing") == 6
    assert "6 of 6 job(s) to run: roughly" in outcome.out
    assert not (tmp_path / "out").exists()
    wrong = cli(
        "run", write(FILE.replace("[quick]", 'channels = ["Cz", "Qz"]\n[quick]')), "--dry-run"
    )
    assert (wrong.code, wrong.out.count("invalid")) == (2, 6)
    assert 'no channel "Qz"' in wrong.err
    assert 'mean "ioannides/table1"' in cli("run", "ioanides/table1").err


SHIPPED = {f"{f.parent.name}/{f.stem}": f for f in sorted(shipped("tasks").glob("*/*.toml"))}


@pytest.mark.parametrize("name", SHIPPED)
def test_every_job_of_the_papers_files_is_valid_at_both_sizes(name, request):
    if "sample:eeglab" in SHIPPED[name].read_text(encoding="utf-8"):
        request.getfixturevalue("real_data")
    full, quick = (Sweep.read(SHIPPED[name], quick=small).plan() for small in (False, True))
    assert set(full["status"]) == set(quick["status"]) == {"missing"}
    assert quick["seconds"].sum() < full["seconds"].sum()


@pytest.mark.slow(part="papers")
@pytest.mark.parametrize("name", SHIPPED)
def test_the_papers_files_run_at_their_quick_size(name, request, cli, tmp_path):
    if "sample:eeglab" in SHIPPED[name].read_text(encoding="utf-8"):
        request.getfixturevalue("real_data")
    outcome = cli("run", name, "--quick", "-o", tmp_path / "out")
    assert outcome.code == 0, outcome.err
    assert "no score" not in outcome.err
    assert (tmp_path / "out" / "report.html").stat().st_size > 10_000
    if name.startswith(("duarte", "ioannides")) and name != "ioannides/figure1":  # a graph alone
        rates = pd.read_csv(tmp_path / "out" / "results.csv")["rate_hz"]
        assert rates.between(0.1, 60).all(), "A network is silent, or ran away."
