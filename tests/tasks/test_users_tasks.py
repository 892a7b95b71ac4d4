"""A user's own task gets all that ours get."""

import json
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas
import pytest
from brian2 import second
from matplotlib import pyplot
from pydantic import Field

import brianeeg as be
from brianeeg.datasets import demo_eeg
from brianeeg.engine.compiler import find_compiler
from brianeeg.models import Model, ModularNetwork, Time, load_model
from brianeeg.tasks import (
    Findings,
    Fit,
    Parameters,
    Plot,
    Recording,
    Report,
    Score,
    SmallWorld,
    Sweep,
    Task,
)

EXAMPLES = Path(__file__).parents[2] / "examples"
SUM = """
from pathlib import Path
from brianeeg.tasks import Findings, Task
from weights import FACTOR

class Sum(Task):
    table: Path
    offsets: dict[str, int] = {}

    def compute(self, seed, engine):
        total = sum(map(int, self.table.read_text().split())) + sum(self.offsets.values())
        return Findings({"total": FACTOR * total, "status": seed})
"""


class Loudness(Task):
    eeg: Recording
    gain: float = 1.0

    def compute(self, seed, engine):
        raw = be.read_eeg(self.eeg).load_data(verbose="error")
        louder = mne.io.RawArray(self.gain * raw.get_data(), raw.info, verbose="error")
        return Findings({"sd": louder.get_data().std()}, {"n": [1, 2]}, {"louder": louder}, "<b>")


class CountedWorld(SmallWorld):
    factor: int = 2

    def compute(self, seed, engine):
        findings = super().compute(seed, engine)
        findings.scores["ends"] = self.factor * len(findings.arrays["edges"])
        return findings


@pytest.fixture
def project(tmp_path):
    (folder := tmp_path / "project").mkdir()
    (folder / "sums.py").write_text(SUM)
    (folder / "weights.py").write_text("FACTOR = 10\n")
    (folder / "numbers.txt").write_text("1 2 3")
    (folder / "sum.toml").write_text(
        'task = "sums.py:Sum"\ntable = "numbers.txt"\noffsets = { a = 4 }\n[grid]\nseed = [1, 2]\n'
    )
    return folder


def in_new_process(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_task_without_a_report_gets_its_scores_parameters_and_signals(tmp_path):
    result = Loudness(eeg=demo_eeg(), gain=3).run()
    assert result.scores["sd"] == pytest.approx(3 * demo_eeg().get_data().std())
    loaded = be.load(result.save(tmp_path / "loud"))
    assert loaded == result
    page = (tmp_path / "loud" / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("A result of Loudness", ">sd<", ">gain<", "&lt;b&gt;"))
    assert "data:image/png" in page
    figure = loaded.plot(channels=["PG5"], tmin=1, tmax=2)
    assert figure.axes[0].lines[0].get_xdata()[[0, -1]].tolist() == [1, 2]
    pyplot.close(figure)


def test_a_subclass_keeps_its_parents_report_in_a_process_that_never_saw_it(tmp_path):
    result = CountedWorld(n_nodes=20).run()
    assert (result.task, result.scores["ends"]) == ("countedworld", 20 * 6)
    result.save(tmp_path / "world", report=False)
    said = in_new_process(
        f"import brianeeg; result = brianeeg.load({str(tmp_path / 'world')!r}); print(result)\n"
        "print(len(result.plot('ring').axes[0].collections[0].get_segments()))"
    )
    assert "baseline small_world_index_random" in said
    assert said.split()[-1] == "60"


def test_a_users_task_with_the_name_of_ours_does_not_borrow_its_report():
    class Decode(Task):
        def compute(self, seed, engine):
            return Findings({"accuracy": 0.5})

    assert "chance" not in repr(Decode().run())
    with pytest.raises(be.InputError, match="no figure"):
        Decode().run().plot()


def test_a_report_that_fails_does_not_lose_the_run(tmp_path):
    plots = [*SmallWorld.report.plots, Plot("odd", "Odd", "", lambda figure, result: 1 / 0)]

    class Unfinished(CountedWorld):
        report = replace(SmallWorld.report, plots=plots)

    with pytest.warns(be.BrianEEGWarning, match='leaves out the figure "odd".*ZeroDivisionError'):
        Unfinished(n_nodes=20).run().save(tmp_path / "out")
    assert "The graph" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_texts_of_a_users_report_stay_text(tmp_path, in_process):
    odd = "<i>a</i> & {b}"

    class Worded(Task):
        size: int = 1
        report = Report(
            odd,
            [Score("x", odd, unit=odd)],
            [Plot("empty", odd, odd, lambda figure, result: figure.subplots())],
            lambda result: [odd],
        )

        def compute(self, seed, engine):
            return Findings({"x": self.size})

    Worded().run().save(tmp_path / "one")
    Sweep(Worded(), {"size": [1, 2]}).run(tmp_path / "many")
    for name in ("one", "many"):
        page = (tmp_path / name / "report.html").read_text(encoding="utf-8")
        assert "<i>a" not in page
        assert "&lt;i&gt;a&lt;/i&gt; &amp; {b}" in page


def test_the_result_of_a_subclass_of_fit_can_be_replayed():
    class Labelled(Fit):
        label: str = "mine"

    options = {"duration": "250 ms", "settle": "0 ms", "slowdown": 1, "channels": "PG3"}
    task = Labelled(demo_eeg(), model=ModularNetwork(n_neurons=200), **options)
    result = task.run(backend="runtime")
    assert np.allclose(Fit.replay(result).get_data(), result.signals["model"].get_data())


def test_a_field_declared_as_a_model_takes_names_and_settings_and_is_recorded_whole():
    class Size(Task):
        model: Model = "modular"
        pause: Time | None = "2 s"
        optional: Time = None

        def compute(self, seed, engine):
            return Findings({"n": self.model.n_neurons})

    assert (Size().model, Size().pause) == (ModularNetwork(), 2 * second)
    result = (
        Size(optional="0 s")
        .with_settings({"model": "balanced", "n_neurons": 500, "cell.b": "4 pA"})
        .run()
    )
    recorded = result.parameters["model"]
    assert (recorded["model"], recorded["cell"]["b"]) == ("BalancedNetwork", "4 pA")
    assert Size(**result.parameters).run().scores == {"n": 500}


def test_a_task_file_runs_a_users_file_and_reruns_it_when_code_or_input_changes(project, cli):
    def totals():
        outcome = cli("run", project / "sum.toml", "-o", project / "out", "--no-report")
        assert outcome.code == 0, outcome.err
        assert "total" in outcome.out
        return pandas.read_csv(project / "out" / "results.csv")

    table = totals()
    assert table[["total", "score_status"]].to_numpy().tolist() == [[100, 1], [100, 2]]
    assert str(project) not in (project / "out" / "sweep.json").read_text()
    for file, text in (("weights.py", "FACTOR = 100\n"), ("numbers.txt", "6 10")):
        assert set(Sweep.read(project / "sum.toml").plan(project / "out")["status"]) == {"done"}
        before = (project / file).read_text()
        (project / file).write_text(text)
        assert set(Sweep.read(project / "sum.toml").plan(project / "out")["status"]) == {"missing"}
        (project / file).write_text(before)
    (project / "weights.py").write_text("FACTOR = 1000\n")
    assert totals()["total"].tolist() == [10_000, 10_000]


@pytest.mark.parametrize(
    ("task", "code", "message"),
    [
        ("absent.py:Sum", "", "line 1: Cannot read .*absent.py"),
        ("mine.py:Summ", "class Sum: pass", 'defines no "Summ". Did you mean "Sum"'),
        ("mine.py:Sum", "class Sum: pass", "must be a class that derives from Task"),
        ("mine.py:Task", "from brianeeg.tasks import Task", "must define compute"),
        ("mine.py:Sum", "\n\n1 / 0", "mine.py, line 3: ZeroDivisionError"),
        ("mine.py:Sum", "\nclass", "mine.py, line 2: SyntaxError"),
        ("mine.py", "", 'Name a task of your own as "FILE.py:Class"'),
    ],
)
def test_a_fault_in_a_users_file_is_named_with_its_place(tmp_path, task, code, message):
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "t.toml").write_text(f'task = "{task}"')
    with pytest.raises(be.InputError, match=message):
        Sweep.read(tmp_path / "t.toml")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"rate": 1}, "must return Findings"),
        (lambda: Findings({"rates": [1, 2]}), '"rates" must be one real number'),
        (lambda: Findings({}, {"trains": [[1], [1, 2]]}), "rows of equal length"),
        (lambda: Findings({}, signals={"v": np.zeros(3)}), "must be an mne.io.Raw"),
        (lambda: Findings({}, signals={"../v": demo_eeg()}), "names a file"),
    ],
)
def test_findings_that_could_not_be_saved_are_refused(make, message):
    class Careless(Task):
        def compute(self, seed, engine):
            return make()

    with pytest.raises(be.InputError, match=message):
        Careless().run()


def test_parameters_that_could_not_be_saved_or_swept_are_refused_before_any_work():
    class WithArray(Task):
        weights: np.ndarray

        def compute(self, seed, engine):
            raise AssertionError

    with pytest.raises(be.InputError, match=r"WithArray\.weights is a ndarray"):
        WithArray(weights=np.ones(3)).run()

    class WithoutUnit(WithArray):
        weights: Time = 5

    with pytest.raises(be.InputError, match="weights= needs a number with a unit"):
        WithoutUnit().run()
    with pytest.raises(be.InputError, match=r"a list of Score\(\.\.\.\)"):
        Report("Mine", scores=["rate"])


def test_what_a_subclass_adds_to_its_parents_findings_is_checked_too():
    class Listing(SmallWorld):
        def compute(self, seed, engine):
            findings = super().compute(seed, engine)
            findings.scores["degrees"] = [2, 3]
            return findings

    with pytest.raises(be.InputError, match='"degrees" must be one real number'):
        Listing(n_nodes=20).run()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("n: int = 1", "n: int = 5"),
        ("return self.n", "return 2 * self.n"),
        ("FACTOR = 3", "FACTOR = 4"),
        ("x + 1", "x + 2"),
        ("n_neurons=200", "n_neurons=300"),
    ],
)
def test_an_edit_to_a_task_in_a_script_gives_new_jobs_and_running_it_again_does_not(old, new):
    script = """
FACTOR = 3
def more(x):
    return x + 1
class Edited(Task):
    n: int = 1
    model: Model = ModularNetwork(n_neurons=200)
    def step(self):
        return self.n
    def compute(self, seed, engine):
        return Findings({"x": sum(FACTOR * more(self.step()) for _ in {"a", "b"})})
"""

    def job(text):
        exec(text, names := globals() | {"__name__": "__main__"})
        return Sweep(names["Edited"]()).plan()["job"][0]

    assert job(script) == job("\n" + script)
    assert job(script.replace(old, new)) != job(script)


def test_each_project_gets_its_own_neighbours_and_one_class_for_one_file(tmp_path, in_process):
    code = """
from brianeeg.tasks import Findings, Task
from ring import RingNetwork

class Mine(Task):
    model: RingNetwork

    def compute(self, seed, engine):
        import util, tools.sizes
        return Findings({"x": util.X, "y": tools.sizes.Y})
"""
    for number in (1, 22):
        (folder := tmp_path / str(number) / "tools").mkdir(parents=True)
        (folder / "__init__.py").touch()
        (folder / "sizes.py").write_text(f"Y = {number}")
        shutil.copy(EXAMPLES / "new_model.py", folder.with_name("ring.py"))
        folder.with_name("util.py").write_text(f"X = {number}")
        folder.with_name("mine.py").write_text(code)
        (file := folder.with_name("t.toml")).write_text(
            'task = "mine.py:Mine"\nmodel = "ring.py:RingNetwork"'
        )
        table = Sweep.read(file).run(folder.with_name("out"), report=False)
        assert table[["x", "y"]].to_numpy().tolist() == [[number, number]]


def test_a_job_gets_the_values_that_a_direct_run_gets(tmp_path, monkeypatch, in_process):
    class Band(Parameters):
        low: int = 1

    class Picky(Task):
        head: str = "left"
        table: dict = {}  # noqa: RUF012
        weights: np.ndarray = Field(exclude=True)
        band: Band = Band()
        files: list[Path] = ["w.txt"]  # noqa: RUF012
        eeg: Recording | None = None

        def compute(self, seed, engine):
            assert (self.head, self.table, self.weights.dtype) == ("right", {1: 2}, np.float32)
            return Findings({"x": int(self.files[0].read_text()) * self.band.low})

    monkeypatch.chdir(tmp_path)
    task = Picky(head="right", table={1: 2}, weights=np.ones(3, np.float32), eeg=demo_eeg())
    sweep = Sweep(task, {"band.low": [1, 2]})
    assert "w.txt, which files names, does not exist" in sweep.plan()["error"][0]
    for number in (3, 5):
        Path("w.txt").write_text(str(number))
        table = sweep.run("out", report=False)
        assert table["x"].tolist() == [number, 2 * number]
    assert str(tmp_path) not in Path("out/jobs", table["job"][0], "result.json").read_text()


def test_a_bug_in_a_users_steps_is_named_with_its_line(project, in_process):
    (project / "numbers.txt").write_text("one")
    with pytest.warns(be.BrianEEGWarning, match=r"ValueError: .* \(sums.py, line 11\)"):
        Sweep.read(project / "sum.toml").run(project / "out", report=False)


def test_a_model_is_named_as_file_and_class_in_python_and_in_both_kinds_of_file(tmp_path):
    shutil.copy(EXAMPLES / "new_model.py", tmp_path / "ring.py")
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "wide.toml").write_text('model = "../ring.py:RingNetwork"\nreach = 30')
    (tmp_path / "t.toml").write_text(
        'task = "simulate"\nweight = "7 pA"\n'
        '[grid]\nmodel = ["ring.py:RingNetwork", "models/wide.toml"]'
    )
    assert load_model(f"{tmp_path / 'ring.py'}:RingNetwork").reach == 10
    jobs = Sweep.read(tmp_path / "t.toml")._definition.jobs("cpp")
    assert [job.task().model.reach for job in jobs] == [10, 30]
    with (tmp_path / "ring.py").open("a") as file:
        file.write("# edited\n")
    edited = Sweep.read(tmp_path / "t.toml")._definition.jobs("cpp")
    assert not {job.name for job in jobs} & {job.name for job in edited}


def test_a_model_may_override_its_estimates_under_either_name():
    class Former(ModularNetwork):
        def _n_synapses(self):
            return 3 * super()._n_synapses()

    class Present(Former):
        def estimate_synapses(self):
            return 2 * super().estimate_synapses()

    usual = ModularNetwork().estimate_bytes()
    assert (Former().estimate_bytes(), Present().estimate_bytes()) == (3 * usual, 6 * usual)


@pytest.mark.slow(part="exports")
def test_the_example_runs_saves_loads_and_sweeps_and_its_export_agrees(tmp_path, monkeypatch, cli):
    if find_compiler() is None or not shutil.which("make"):
        pytest.skip("needs a C++ compiler and make")
    script = shutil.copy(EXAMPLES / "new_task.py", tmp_path)
    assert len(Path(script).read_text().splitlines()) < 80
    monkeypatch.chdir(tmp_path)
    shutil.move(runpy.run_path(script, run_name="__main__")["runs"], "runs")
    table = pandas.read_csv("runs/steps/results.csv").set_index(["current", "seed"])
    assert table.loc["8 pA", "rate_hz"].min() > table.loc["2 pA", "rate_hz"].max()
    assert (table["rate_hz"] > table["rate_before_hz"]).all()
    direct = be.load("runs/step").scores["rate_hz"]
    assert table.loc[("8 pA", 1), "rate_hz"] == pytest.approx(direct)
    assert "Response to a step" in Path("runs/steps/report.html").read_text(encoding="utf-8")

    Path("t.toml").write_text('task = "new_task.py:StepResponse"\ncurrent = "8 pA"\nseed = 1')
    assert cli("export", "t.toml", "-o", "first").code == 0
    Path(script).unlink()
    subprocess.run(["make", "-C", Path("first").rename("moved"), "run"], check=True)
    assert str(tmp_path) not in Path("moved/export.json").read_text()
    collected = Sweep.collect("moved", "collected", report=False)
    assert collected["rate_hz"][0] == pytest.approx(direct, rel=0.2)  # other flags, other spikes


def test_an_export_of_a_scripts_task_says_how_to_collect_it(tmp_path):
    from brianeeg.tasks.base import versions

    document = {"format": 1, "task": "script:Gone", "backend": "cpp-portable", "scores": []}
    document |= {"versions": versions(), "settings": {}, "grid": {}}
    (tmp_path / "export.json").write_text(json.dumps(document))
    with pytest.raises(be.InputError, match=r"defines the task Gone\. Call Sweep\.collect"):
        Sweep.collect(tmp_path, tmp_path / "out")
