"""A job is known by what it computes: all that changes its result renames it, and nothing else."""

import importlib
import os
import subprocess
import sys
from typing import Annotated

import mne
import numpy as np
import pandas
import pytest
from brian2 import ms

from brianeeg import BrianEEGWarning, InputError
from brianeeg.common.parameters import Formerly
from brianeeg.models import Model, ModularNetwork, Time
from brianeeg.sweeps import job as job_module
from brianeeg.sweeps import sweep as sweep_module
from brianeeg.tasks import Findings, Fit, Parameters, Simulate, SmallWorld, Sweep, Task

SCRIPT = '''
import dataclasses, functools
import numpy as np
from brian2 import Equations, TimedArray, check_units, defaultclock, implementation, ms, mV, prefs
from brianeeg.models import ModularNetwork
from brianeeg.tasks import Findings, Task

EQUATIONS = Equations("dv/dt = -v/(10*ms) : volt")
STIMULUS = TimedArray([1, 2] * mV, dt=1 * ms)
TABLE = {"rest": -65 * mV, "kinds": {"a", "b", "c"}, "weights": np.arange(3)}
UNUSED = 7

@dataclasses.dataclass
class Options:
    gain: float = 0.25
OPTIONS = Options(gain=0.75)

@functools.cache
def cached():
    return 11

@implementation("cpp", "double f(double x) { return 13 * x; }")
@check_units(x=1, result=1)
def f(x):
    return 17 * x

def scaled(x, by=1, to=1):
    return x * by + to

class Base(ModularNetwork):
    @property
    def inherited(self):
        return 19

class Mine(Base):
    drive_mv: float = 12
    _private: int = 23

    def build(self, seed=0):
        """Words."""
        import helper
        data = EQUATIONS, STIMULUS, TABLE, OPTIONS, defaultclock, prefs
        code = cached(), f, scaled(1, by=2)
        return super().build(seed + 29)

class Size(Task):
    model: ModularNetwork = Mine()

    def compute(self, seed, engine):
        return Findings({"drive": self.model.drive_mv})
'''


def name(task, **grid):
    return Sweep(task, grid).plan()["job"][0]


def run_script(text):
    exec(text, names := {"__name__": "__main__"})
    return names


@pytest.fixture
def helper(tmp_path, monkeypatch):
    """A module beside the script, which imports a part of a package."""
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "__init__.py").touch()
    (tmp_path / "lab" / "cells.py").write_text("from .sizes import N")
    (tmp_path / "lab" / "sizes.py").write_text("N = 1")
    (tmp_path / "lab" / "plots.py").write_text("COLOUR = 'red'")
    (tmp_path / "helper.py").write_text("from lab import cells")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    for module in ("helper", "mine", "lab", "lab.cells", "lab.sizes"):
        sys.modules.pop(module, None)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("float = 12", "float = 40"),
        ("seed + 29", "seed + 30"),
        ("10*ms", "20*ms"),
        ("[1, 2]", "[1, 3]"),
        ("-65 * mV", "-65 * ms"),
        ('"c"', '"d"'),
        ("arange(3)", "arange(4)"),
        ("0.75", "0.5"),
        ("return 11", "return 12"),
        ("13 * x", "14 * x"),
        ("17 * x", "18 * x"),
        ("by=2", "to=2"),
        ("return 19", "return 20"),
        ("= 23", "= 24"),
    ],
)
def test_an_edit_to_anything_that_a_scripts_model_uses_gives_a_new_job(old, new):
    before, after = (run_script(text)["Mine"]() for text in (SCRIPT, SCRIPT.replace(old, new)))
    assert name(Simulate(model=before)) != name(Simulate(model=after))


def test_a_time_that_is_given_in_python_is_shown_with_its_unit():
    sweep = Sweep(Simulate(settle=0 * ms), {"duration": [500 * ms]})
    assert sweep.plan()["duration"][0] == "0.5 s"


def test_other_edits_to_the_script_and_another_process_give_the_same_job(tmp_path):
    edited = "# A comment\n" + SCRIPT.replace("= 7", "= 8").replace("Words", "Other words")
    edited += "from brianeeg.tasks import Sweep\nprint(Sweep(Size()).plan()['job'][0])"
    (tmp_path / "script.py").write_text(edited)
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment)
    assert printed.decode().strip() == name(run_script(SCRIPT)["Size"]())


def test_the_modules_that_a_script_imports_count_as_far_as_they_are_imported(helper):
    task = run_script(SCRIPT)["Size"]()
    before = name(task)
    (helper / "lab" / "plots.py").write_text("COLOUR = 'blue'")
    assert name(task) == before
    (helper / "lab" / "sizes.py").write_text("N = 2")
    assert name(task) != before


def test_an_imported_task_follows_its_files_and_a_worker_refuses_its_old_import(helper, in_process):
    (helper / "mine.py").write_text(
        "from brianeeg.tasks import Findings, Task\nimport lab.sizes\n"
        "class Count(Task):\n    def compute(self, seed, engine):\n"
        "        return Findings({'n': lab.sizes.N})"
    )
    sweep = Sweep(importlib.import_module("mine").Count())
    assert sweep.run(helper / "out", report=False)["n"][0] == 1
    (helper / "lab" / "sizes.py").write_text("N = 2")
    with pytest.warns(BrianEEGWarning, match="imported lab.sizes before it was edited"):
        sweep.run(helper / "out", report=False)
    importlib.reload(sys.modules["lab.sizes"])
    assert sweep.run(helper / "out", report=False)["n"][0] == 2


def test_each_edition_of_a_model_gives_its_own_result_and_the_old_one_is_kept(tmp_path, in_process):
    first, second = (run_script(SCRIPT.replace("= 12", f"= {n}"))["Mine"] for n in (12, 40))

    class Drive(Task):
        model: Model

        def compute(self, seed, engine):
            return Findings({"drive": self.model.drive_mv})

    def drives(*kinds):
        sweep = Sweep(Drive(model=kinds[0]()), {"model": [kind() for kind in kinds]})
        return sweep.run(tmp_path, report=False)["drive"].tolist()

    assert (drives(first), drives(second), drives(second, first)) == ([12], [40], [40, 12])
    assert len(list((tmp_path / "jobs").iterdir())) == 2
    assert pandas.read_csv(tmp_path / "earlier" / "results-1.csv")["drive"].tolist() == [12]


def test_a_group_of_the_users_class_keeps_its_class(tmp_path, in_process):
    class Band(Parameters):
        low: int = 1

        def width(self):
            return 10

    class Wide(Band):
        def width(self):
            return 20

    class Filter(Task):
        band: Band = Band()

        def compute(self, seed, engine):
            return Findings({"width": self.band.width()})

    table = Sweep(Filter(), {"band": [Band(), Wide()]}).run(tmp_path, report=False)
    assert table["width"].tolist() == [10, 20]


def test_writing_out_a_default_gives_the_same_job_by_any_way(tmp_path):
    (tmp_path / "model.toml").write_text('model = "modular"  # as it comes')
    (tmp_path / "t.toml").write_text('task = "simulate"\nmodel = "model.toml"\nseed = 0')
    usual = ModularNetwork()
    assert {
        name(Simulate(duration="10 s", settle=1000 * ms)),
        name(Simulate(model=ModularNetwork(n_neurons=usual.n_neurons))),
        name(Simulate(), max_delay=[usual.max_delay]),
        Sweep.read(tmp_path / "t.toml").plan()["job"][0],
    } == {name(Simulate())}
    assert name(Simulate(duration="10.000000001 s")) != name(Simulate())


def test_a_changed_default_or_revision_runs_the_job_again_and_the_plan_says_why(
    tmp_path, in_process, monkeypatch, cli
):
    (path := tmp_path / "t.toml").write_text('task = "smallworld"\nn_nodes = 20\ngrid.seed = [1]')
    out = tmp_path / "out"
    Sweep.read(path).run(out, report=False)

    def reasons(**options):
        return Sweep.read(path).plan(out, **options)["reason"].tolist()

    assert reasons() == [""]
    assert reasons(force=True) == ["forced"]
    assert reasons(backend="runtime") == ["the backend was cpp and is runtime"]
    with monkeypatch.context() as patch:
        # A rebuild brings back pydantic's signature, which other tests would then find.
        monkeypatch.setattr(SmallWorld, "__signature__", SmallWorld.__signature__)
        patch.setattr(SmallWorld.model_fields["rewiring"], "default", 0.3)
        SmallWorld.model_rebuild(force=True)
        found = reasons()
    SmallWorld.model_rebuild(force=True)
    assert found == ["rewiring was 0.1 and is 0.3"]
    before = SmallWorld.revision
    monkeypatch.setattr(SmallWorld, "revision", 99)
    path.write_text(path.read_text().replace("[1]", "[1, 2]"))
    assert reasons() == [f"SmallWorld has revision 99, not {before}", "new"]
    assert "SmallWorld has revision 99" in cli("run", path, "-o", out, "--dry-run").out
    assert "1 job(s) run again: SmallWorld has" in cli("run", path, "-o", out, "--no-report").err


def test_a_users_own_revision_does_not_hide_that_of_its_parent(monkeypatch):
    class Mine(ModularNetwork):
        revision = 5

    before = name(Simulate(model=Mine()))
    monkeypatch.setattr(ModularNetwork, "revision", 5, raising=False)
    assert name(Simulate(model=Mine())) != before


def test_a_new_parameter_at_its_former_value_renames_no_job():
    def release(annotations, **defaults):
        members = {"__annotations__": {"dt": Time, **annotations}, "__module__": "brianeeg.tasks"}
        return type("_Step", (SmallWorld,), members | {"dt": "2 ms"} | defaults)

    marked = {"delay": Annotated[Time, Formerly(lambda stored: stored["dt"])]}
    old, new = release({}), release(marked, delay="1 ms")
    assert name(new(delay="2 ms")) == name(old()) != name(new())


def test_a_file_that_is_read_differently_or_has_changed_is_named(tmp_path, monkeypatch, in_process):
    class Rate(Fit):
        def compute(self, seed, engine):
            return Findings({"sfreq": self.eeg.info["sfreq"]})

    def save(seed):
        np.save(tmp_path / "eeg.npy", np.random.default_rng(seed).normal(0, 20, (2, 900)))

    save(0)
    sweep, out = Sweep(Rate(tmp_path / "eeg.npy"), {"read.sfreq": [100]}), tmp_path / "out"
    sweep.run(out, report=False)
    with monkeypatch.context() as patch:
        read = job_module.read_all
        patch.setattr(job_module, "read_all", lambda path, sfreq: read(path, sfreq=2 * sfreq))
        assert sweep.plan(out)["reason"][0] == "eeg is read differently"
    save(1)
    assert sweep.plan(out)["reason"][0] == "the file of eeg has changed"


def test_epochs_that_differ_only_in_their_events_are_different_jobs():
    info = mne.create_info(["Cz", "Pz"], 100, "eeg")
    data = np.random.default_rng(0).normal(0, 2e-5, (2, 2, 200))
    epochs = [
        mne.EpochsArray(data, info, np.array([[0, 0, 1], [300, 0, kind]]), verbose="error")
        for kind in (1, 2)
    ]
    assert name(Fit(epochs[0])) != name(Fit(epochs[1]))


@pytest.mark.parametrize("what", ["nap.py", "model.toml", "numbers.txt"])
def test_a_file_that_is_edited_while_a_job_waits_gives_no_result_under_the_old_name(
    project, monkeypatch, what
):
    more = "class More(Nap):\n    model: Model\n    table: Path\n"
    project.code.write_text(f"from brianeeg.models import Model\n{project.code.read_text()}{more}")
    (project.home / "model.toml").write_text('model = "modular"\nn_neurons = 400')
    (project.home / "numbers.txt").write_text("1")
    project.write([1, 2])
    text = project.file.read_text().replace(":Nap", ":More")
    project.file.write_text(f"{text}model = 'model.toml'\ntable = 'numbers.txt'")

    def editing(works, *_):
        yield 0, works[0]()
        (project.home / what).write_text((project.home / what).read_text() + "0\n")
        yield 1, works[1]()

    monkeypatch.setattr(sweep_module, "run_locally", editing)
    with pytest.warns(BrianEEGWarning, match="Since the job was planned, .*(changed|is 4000)"):
        table = Sweep.read(project.file).run(project.out, report=False)
    assert table["status"].tolist() == ["done", "failed"]
    assert project.started() == [1]


def test_a_failures_record_goes_when_the_job_succeeds_even_under_a_new_name(project, in_process):
    for seed in (1, 2):
        (project.home / f"fail-{seed}").touch()
    with pytest.warns(BrianEEGWarning, match="2 of 2 jobs failed"):
        project.write([1, 2]).run(project.out, report=False)
    assert "it failed: ValueError: no luck" in project.write([1]).plan(project.out)["reason"][0]
    (project.home / "fail-1").unlink()
    with pytest.warns(BrianEEGWarning, match="1 of 2 jobs failed"):
        table = project.write([1, 2]).run(project.out, report=False)
    assert [file.stem for file in project.out.glob("failures/*")] == [table["job"][1]]
    project.code.write_text(project.code.read_text().replace("fail-", "never-"))
    assert project.write([1]).plan(project.out)["reason"][0] == "the code of Nap has changed"
    project.write([1, 2]).run(project.out, report=False)
    assert not list(project.out.glob("failures/*"))


def test_a_dry_run_checks_the_scores_and_the_folder(project, cli, in_process):
    (path := project.home / "t.toml").write_text('task = "smallworld"\n[report]\nscores = ["indx"]')
    outcome = cli("run", path, "--dry-run", "-o", project.out)
    assert outcome.code == 2
    assert 'line 3: SmallWorld has no score "indx"' in outcome.err
    assert "holds other files" in cli("run", path, "--dry-run", "-o", project.home).err
    assert "--jobs must be" in cli("run", path, "--dry-run", "-j", "0").err
    # A user's task need not list its scores, so they are known only once a job is done.
    project.write([1]).run(project.out, report=False)
    sweep = project.write([1, 2], "report.scores = ['valeu']")
    assert len(sweep.plan()) == 2
    with pytest.raises(InputError, match='mean "value"'):
        sweep.plan(project.out)
