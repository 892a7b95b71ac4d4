import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from brian2 import ms

import brianeeg
from brianeeg import InputError
from brianeeg.datasets import demo_eeg
from brianeeg.engine import cuda
from brianeeg.models import BalancedNetwork, HierarchicalNetwork, ModularNetwork, MRINetwork
from brianeeg.sweeps.job import as_a_job
from brianeeg.tasks import Decode, Evoke, Fit, Forecast, Simulate, SmallWorld, Sweep

pytestmark = pytest.mark.skipif(
    not (shutil.which("g++") and shutil.which("make")), reason="needs g++ and make"
)
SMALL = ModularNetwork(n_neurons=200)


@pytest.fixture
def make(tmp_path):
    """Runs make with nothing else on the path but g++, and the assembler and linker it calls."""
    (tools := tmp_path / "tools").mkdir()
    for name in ("make", "g++", "as", "ld"):
        (tools / name).symlink_to(shutil.which(name))

    def make(folder, *targets):
        command = [tools / "make", "-C", folder, *targets]
        done = subprocess.run(command, env={"PATH": str(tools)}, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    return make


@pytest.fixture
def recording(tmp_path):
    (tmp_path / "data").mkdir()
    data = np.random.default_rng(0).normal(size=(2500, 3)).cumsum(axis=0)
    rows = np.column_stack([np.arange(2500) / 100, data])
    np.savetxt(
        path := tmp_path / "data" / "eeg.csv",
        rows,
        delimiter=",",
        header="time,Fz,Cz,Pz",
        comments="",
    )
    return path


def direct(task, seed=0):
    with as_a_job(1):
        return task.run(seed, backend="cpp-portable")


def test_a_moved_folder_gives_the_scores_of_a_direct_run(cli, make, recording, tmp_path):
    (path := tmp_path / "t.toml").write_text(
        'task = "fit"\neeg = "data/eeg.csv"\nn_neurons = 200\nduration = "500 ms"\n'
        "grid.seed = [1, 2]"
    )
    assert cli("export", path, "-o", tmp_path / "here").code == 0
    expected = direct(Fit(recording, model=SMALL, duration=500 * ms), seed=2)
    recording.unlink()
    folder = (tmp_path / "here").rename(tmp_path / "a node")
    texts = [file.read_bytes() for file in folder.rglob("*") if file.is_file()]
    for local in (tmp_path, sys.prefix, Path(brianeeg.__file__).parent, "march=native"):
        assert not any(str(local).encode() in text for text in texts)
    assert len(list((folder / "builds").iterdir())) == 1

    make(folder, "job-1")
    early = cli("collect", folder, "--no-report")
    assert (early.code, early.out.count("missing")) == (1, 1)
    make(folder, "run")
    table = Sweep.collect(folder, folder / "collected", report=False)
    assert table["status"].tolist() == ["done", "done"]
    result = brianeeg.load(folder / "collected" / "jobs" / table["job"][1])
    assert result.scores == expected.scores
    assert result.backend == "cpp-portable"


@pytest.mark.slow(part="exports")
@pytest.mark.parametrize("kind", ["force", "force here", "decode", "evoke", "simulate", "forecast"])
def test_every_task_can_be_exported(kind, make, recording, tmp_path):
    hierarchy = HierarchicalNetwork(circuit="S>A A>B", side=20, coupling=0.6)
    task = {
        "force": Fit(recording, model=SMALL, duration=500 * ms, method="force"),
        "decode": Decode(
            model=BalancedNetwork(n_neurons=200), n_symbols=2, n_samples=20, n_inputs=500
        ),
        "evoke": Evoke(model=hierarchy, n_trials=2),
        "simulate": Simulate(model=SMALL, duration=1000 * ms),
        "forecast": Forecast(recording, model=MRINetwork(n_neurons=40), free_run=1000 * ms),
    }[kind.split()[0]]
    folder = Sweep(task).export(tmp_path / "export")
    make(folder, "run")
    table = Sweep.collect(folder, tmp_path / "out", finish_here=kind == "force here", report=False)
    if kind == "force":
        assert table["status"][0] == "missing"
        make(folder, "run")
        table = Sweep.collect(folder, tmp_path / "out", finish_here=False, report=False)
    assert brianeeg.load(tmp_path / "out" / "jobs" / table["job"][0]).scores == direct(task).scores


@pytest.mark.slow(part="cluster")
def test_the_array_script_runs_every_job_on_slurm(fit_file, make, slurm, tmp_path):
    sweep = Sweep.read(fit_file)
    make(folder := sweep.export(tmp_path / "export"))
    subprocess.run(["sbatch", "--wait", "submit.sbatch"], cwd=folder, check=True, timeout=300)
    table = Sweep.collect(folder, tmp_path / "out", report=False)
    expected = sweep.run(tmp_path / "direct", backend="cpp-portable", report=False)
    assert table.drop(columns="seconds").equals(expected.drop(columns="seconds"))


@pytest.mark.slow(part="cuda")
def test_a_cuda_folder_compiles_and_links_elsewhere(recording, tmp_path, lend_curand):
    if problem := cuda.build_problem():
        pytest.skip(problem)
    sweep = Sweep(Simulate(model=ModularNetwork(n_neurons=50, n_modules=1), duration=100 * ms))
    folder = sweep.export(tmp_path / "here", backend="cuda").rename(tmp_path / "there")
    (build,) = (folder / "builds").iterdir()
    assert sys.prefix not in (build / "makefile").read_text()
    assert "march" not in (build / "makefile").read_text()
    path = os.pathsep.join([str(cuda._toolkit() / "bin"), os.environ["PATH"]])
    subprocess.run(["make", "-C", folder], env=os.environ | {"PATH": path}, check=True)
    assert (build / "main").is_file()


def test_what_cannot_be_exported_says_so(cli, tmp_path):
    (tmp_path / "judge.py").write_text("def judge(epochs):\n    return 1\n")
    (path := tmp_path / "t.toml").write_text('task = "evoke"\nfitness = "judge.py:judge"')
    outcome = cli("export", path, "-o", tmp_path / "out")
    assert outcome.code == 2
    assert "fitness function cannot be exported" in outcome.err
    for task, message in ((SmallWorld(), "nothing to export"), (Fit(demo_eeg()), "Give its path")):
        with pytest.raises(InputError, match=message):
            Sweep(task).export(tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert "no readable export.json" in cli("collect", tmp_path).err
    (tmp_path / "export.json").write_text(json.dumps({"format": 2}))
    assert "Upgrade" in cli("collect", tmp_path).err
    older = {"format": 1, "versions": {"brianeeg": "0.0.1", "brian2": "2.0"}}
    (tmp_path / "export.json").write_text(json.dumps(older))
    assert "only with brianeeg==0.0.1 brian2==2.0" in cli("collect", tmp_path).err
