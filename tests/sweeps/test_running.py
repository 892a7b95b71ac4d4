import errno
import json
import os
import subprocess
import sys

import numpy as np
import pandas
import psutil
import pytest
from brian2 import ms
from scipy import stats

import brianeeg
from brianeeg import BrianEEGError, BrianEEGWarning, InputError
from brianeeg.common.folders import locked
from brianeeg.datasets import demo_eeg
from brianeeg.models import HierarchicalNetwork, ModularNetwork
from brianeeg.sweeps.job import as_a_job
from brianeeg.sweeps.scores import on_the_front, over_seeds
from brianeeg.tasks import Evoke, Fit, SmallWorld, Sweep


def scores(table):
    return table.drop(columns=["seconds", "job"])


def stamps(folder):
    return {
        file.parent.name: file.stat().st_mtime_ns for file in folder.glob("jobs/[!.]*/result.json")
    }


@pytest.fixture(scope="module")
def swept(fit_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    return folder, Sweep.read(fit_file).run(folder, jobs=2)


def test_a_job_is_an_ordinary_result_with_the_scores_of_a_direct_run(swept):
    folder, table = swept
    model = ModularNetwork(n_neurons=200, rewiring_between=0.4)
    with as_a_job(1):
        direct = Fit(demo_eeg(), model=model, duration=500 * ms).run(seed=1)
    assert table.loc[2, ["rewiring_between", "seed"]].tolist() == [0.4, 1]
    assert brianeeg.load(folder / "jobs" / table["job"][2]).scores == direct.scores
    assert table["rmse_online"][2] == direct.scores["rmse_online"]
    stored = pandas.read_csv(folder / "results.csv")
    np.testing.assert_allclose(stored["rmse_frozen"], table["rmse_frozen"], rtol=1e-12)
    assert "Error against complexity" in (folder / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="is a sweep"):
        brianeeg.load(folder)


@pytest.mark.slow(part="cluster")
def test_one_job_at_a_time_gives_the_same_and_two_compiled_once_at_most(swept, fit_file, tmp_path):
    table = Sweep.read(fit_file).run(tmp_path, report=False)
    pandas.testing.assert_frame_equal(scores(table), scores(swept[1]), check_exact=True)
    timings = [json.loads(f.read_text())["timings"] for f in swept[0].glob("jobs/*/result.json")]
    assert sum(each["compile"] > 0 for each in timings) <= 1


@pytest.mark.slow(part="cluster")
def test_a_dask_cluster_of_processes_gives_the_same(swept, fit_file, loopback, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the extra cluster")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, processes=True, **options) as cluster:
        table = Sweep.read(fit_file).run(
            tmp_path, scheduler=cluster.scheduler_address, report=False
        )
    pandas.testing.assert_frame_equal(scores(table), scores(swept[1]), check_exact=True)


@pytest.mark.slow(part="cluster")
def test_slurm_gives_the_same(swept, fit_file, slurm, loopback, tmp_path):
    (path := tmp_path / "queued.toml").write_text(
        fit_file.read_text() + f'[cluster]\nkind = "slurm"\njobs = 2\n{loopback}'
    )
    table = Sweep.read(path).run(tmp_path / "Zoë's 100%j runs", report=False)
    pandas.testing.assert_frame_equal(scores(table), scores(swept[1]), check_exact=True)
    assert list((tmp_path / "Zoë's 100%j runs" / "logs").glob("*.err"))


@pytest.mark.slow(part="cluster")
def test_a_submitted_sweep_ends_after_its_command_with_the_same_scores(
    swept, fit_file, slurm, wait_for, tmp_path
):
    command = [
        sys.executable,
        "-m",
        "brianeeg",
        "run",
        fit_file,
        "--submit",
        "-j",
        "2",
        "-o",
        "out",
    ]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as process:
        assert process.wait() == 0
    with pytest.raises(ProcessLookupError):  # nothing of the command is left
        os.killpg(process.pid, 0)
    assert "done" not in set(Sweep.status(tmp_path / "out")["status"])
    wait_for((tmp_path / "out" / "report.html").exists, 600, 0.5)
    other = ["seconds", "notes"]  # a note names an option as a command or as Python has it
    table, expected = (pandas.read_csv(f / "results.csv") for f in (tmp_path / "out", swept[0]))
    pandas.testing.assert_frame_equal(
        table.drop(columns=other), expected.drop(columns=other), check_exact=True
    )


@pytest.mark.slow(part="cluster")
def test_a_script_without_a_main_guard_can_sweep_a_model_of_its_own(fit_file, tmp_path):
    (tmp_path / "script.py").write_text(
        "from brianeeg.datasets import demo_eeg\n"
        "from brianeeg.models import ModularNetwork\n"
        "from brianeeg.tasks import Fit, Sweep\n"
        "class Mine(ModularNetwork):\n"
        "    n_neurons: int = 200\n"
        "task = Fit(demo_eeg(), model=Mine(), duration='500 ms')\n"
        "table = Sweep(task, {'seed': [1]}).run('out', report=False)\n"
        "assert table['status'][0] == 'done', table['error'][0]\n"
    )
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)


def test_a_wrong_cluster_option_is_named_with_its_line(tmp_path):
    pytest.importorskip("dask_jobqueue", reason="needs the extra cluster")
    (path := tmp_path / "t.toml").write_text(
        'task = "smallworld"\n[cluster]\nkind = "pbs"\nqeue = "a"'
    )
    with pytest.raises(InputError, match=r'line 4: .*mean "queue"'):
        Sweep.read(path).run(tmp_path / "out")


@pytest.mark.parametrize(
    ("kind", "command"), [("pbs", "qsub"), ("sge", "qsub"), ("lsf", "bsub"), ("slurm", "sbatch")]
)
def test_a_machine_without_the_queue_is_told_so(kind, command, tmp_path, monkeypatch):
    pytest.importorskip("dask_jobqueue", reason="needs the extra cluster")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=f"{command} was not found"):
        Sweep(SmallWorld(), cluster={"kind": kind}).run(tmp_path / "out")


@pytest.mark.slow(part="cluster")
def test_killing_a_worker_and_then_the_command_loses_and_repeats_nothing(
    tmp_path, wait_for, in_process
):
    (path := tmp_path / "t.toml").write_text(
        'task = "smallworld"\nn_nodes = 200\n[grid]\nseed = { from = 1, to = 40 }'
    )
    folder = tmp_path / "out"
    command = [sys.executable, "-m", "brianeeg", "run", path, "-o", folder]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            parent = psutil.Process(process.pid)
            wait_for(lambda: len(stamps(folder)) >= 2)
            max(parent.children(), key=lambda child: child.memory_info().rss).kill()
            (record,) = wait_for(lambda: list(folder.glob("failures/[!.]*.txt")))
            so_far = len(stamps(folder))
            wait_for(lambda: len(stamps(folder)) >= so_far + 2)
            workers = parent.children()
        finally:
            process.kill()
    wait_for(lambda: all(not w.is_running() or w.status() == "zombie" for w in workers), 20)
    assert "killed" in record.read_text()
    before = stamps(folder)
    assert len(before) < 40
    (draft := folder / "jobs" / f".{record.stem}.0.partial").mkdir()

    table = Sweep.read(path).run(folder, report=False)
    assert (table["status"] == "done").all()
    assert before.items() <= stamps(folder).items()
    assert len(stamps(folder)) == 40
    assert not draft.exists()
    assert not record.exists()


def test_a_rerun_does_only_what_is_new_or_damaged_unless_forced(tmp_path, in_process, capsys):
    def run(values, **options):
        return Sweep(SmallWorld(n_nodes=30), {"rewiring": values}).run(
            tmp_path, report=False, **options
        )

    first = run([0.1, 0.2, 0.3])
    before = stamps(tmp_path)
    (tmp_path / "jobs" / first["job"][1] / "arrays.npz").unlink()
    second = run([0.2, 0.3, 0.4])
    assert "2 to run" in (said := capsys.readouterr().err)
    assert "1 earlier result(s) have other settings" in said
    assert [stamps(tmp_path)[job] == before[job] for job in first["job"]] == [True, False, True]
    assert second["small_world_index"][0] == first["small_world_index"][1]
    run([0.3], force=True)
    assert stamps(tmp_path)[first["job"][2]] != before[first["job"][2]]


def test_a_failed_job_is_recorded_as_text_and_stops_no_other(cli, tmp_path, in_process):
    (path := tmp_path / "t.toml").write_text(
        'task = "smallworld"\n[grid]\nn_nodes = [4, 30, "=<b>1"]\nrewiring = [0.1, 0.2]'
    )
    outcome = cli("run", path, "-o", tmp_path / "out")
    assert outcome.code == 1
    assert "4 of 6 jobs failed" in outcome.err
    table = pandas.read_csv(tmp_path / "out" / "results.csv")
    assert table["status"][::2].tolist() == ["failed", "done", "failed"]
    assert "must be below n_nodes" in table["error"][0]
    assert table["n_nodes"][4] == "'=<b>1"
    assert "=<b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_full_disk_stops_the_sweep_and_keeps_what_was_finished(tmp_path, in_process, monkeypatch):
    sweep, save = Sweep(SmallWorld(n_nodes=30), {"seed": range(5)}), np.savez_compressed

    def filling(*arguments, **options):
        if len(stamps(tmp_path)) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez_compressed", filling)
        with pytest.raises(BrianEEGError, match=r"No space left.*Finished jobs are kept"):
            sweep.run(tmp_path, report=False)
    before = stamps(tmp_path)
    assert len(before) == len(list((tmp_path / "jobs").iterdir())) == 2
    assert (sweep.run(tmp_path, report=False)["status"] == "done").all()
    assert before.items() <= stamps(tmp_path).items()


def test_other_peoples_folders_and_running_sweeps_are_left_alone(tmp_path, in_process):
    sweep = Sweep(SmallWorld(n_nodes=30))
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="holds other files"):
        sweep.run(tmp_path, force=True)
    sweep.run(tmp_path / "out", report=False)
    with locked(tmp_path / "out" / ".lock"), pytest.raises(InputError, match="Another command"):
        sweep.run(tmp_path / "out")
    (tmp_path / "out" / "sweep.json").write_text('{"format": 3}')
    with pytest.raises(InputError, match="Upgrade"):
        sweep.run(tmp_path / "out")


@pytest.mark.slow
def test_subjects_spread_over_jobs_are_pooled(tmp_path, in_process, fit_file):
    model = HierarchicalNetwork(circuit="S>A A>B", side=20, coupling=0.6)
    task = Evoke(model=model, n_trials=3, n_subjects=2)
    Sweep(task, {"subject": [0, 1]}).run(tmp_path, report=False)
    (pooled,) = (tmp_path / "pooled").iterdir()
    with as_a_job(1):
        assert brianeeg.load(pooled).scores == task.run().scores


def test_means_have_students_interval_over_seeds_and_the_front_is_paretos():
    rng = np.random.default_rng(0)
    table = pandas.DataFrame({"a": [1] * 10, "seed": [0, 1, 2, 3, 4] * 2, "x": rng.random(10)})
    by_seed = table["x"].to_numpy().reshape(2, 5).mean(axis=0)
    low, high = stats.ttest_1samp(by_seed, 0).confidence_interval()
    assert over_seeds(table, ["a"], "x")["margin"][1] == pytest.approx((high - low) / 2)
    errors, complexities = rng.random((2, 60))
    beaten = ((errors < errors[:, None]) & (complexities > complexities[:, None])).any(axis=1)
    np.testing.assert_array_equal(on_the_front(errors, complexities), ~beaten)


def test_a_score_that_the_task_lacks_is_named(tmp_path, in_process):
    (path := tmp_path / "t.toml").write_text(
        'task = "smallworld"\nreport.scores = ["local_eficiency"]'
    )
    with pytest.warns(BrianEEGWarning, match='mean "local_efficiency"'):
        Sweep.read(path).run(tmp_path / "out", report=False)
