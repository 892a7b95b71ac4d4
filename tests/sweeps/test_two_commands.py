"""Several commands in one folder, on one node or on two."""

import json
import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas
import pytest

from brianeeg import BrianEEGWarning
from brianeeg.sweeps import claims
from brianeeg.sweeps import sweep as sweep_module
from brianeeg.sweeps.claims import claimed, holder_of

forks = pytest.mark.skipif(sys.platform != "linux", reason="forks, to spare the imports")


def in_processes(work, count):
    context = multiprocessing.get_context("fork")
    processes = [context.Process(target=work, args=(number,)) for number in range(count)]
    for process in processes:
        process.start()
    return processes


def ended(processes):
    for process in processes:
        process.join(120)
    return [process.exitcode for process in processes]


def as_from_another_node(path, age=0):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps({"host": "node7", "machine": "another", "pid": 1}))
    os.utime(path, (time.time() - age,) * 2)


@forks
def test_of_many_that_find_a_dead_claim_one_at_a_time_gets_it(tmp_path):
    paths = [tmp_path / "claims" / str(number) for number in range(60)]
    for path in paths:
        as_from_another_node(path, age=1000)
    barrier = multiprocessing.get_context("fork").Barrier(4)

    def contend(number):
        for path in paths:
            barrier.wait(60)
            with claimed(path) as is_ours:
                if is_ours:
                    with (tmp_path / "winners").open("a") as winners:
                        winners.write(f"{path.name}\n")
                barrier.wait(60)

    assert ended(in_processes(contend, 4)) == [0] * 4
    assert (tmp_path / "winners").read_text().split() == [path.name for path in paths]
    assert not list((tmp_path / "claims").iterdir())


def test_a_claim_of_another_node_holds_for_as_long_as_it_is_touched(
    tmp_path, monkeypatch, wait_for
):
    monkeypatch.setattr(claims, "SECONDS_BETWEEN_BEATS", 0.01)
    with claimed(path := tmp_path / "job"):
        monkeypatch.setattr(claims, "_machine", lambda: "another")
        os.utime(path, (0, 0))
        wait_for(lambda: holder_of(path).is_alive)
        with claimed(path) as is_ours:
            assert not is_ours
    assert holder_of(path) is None


def test_a_living_process_of_this_node_keeps_its_claim_however_old(tmp_path):
    with claimed(path := tmp_path / "job"):
        os.utime(path, (0, 0))
        assert holder_of(path).is_alive


@forks
@pytest.mark.parametrize("nodes", ["one", "several"])
def test_three_commands_do_each_job_once_and_each_returns_the_whole_table(
    project, in_process, nodes
):
    sweep = project.write(range(30))
    (project.home / "fail-7").touch()
    barrier = multiprocessing.get_context("fork").Barrier(3)

    def command(number):
        if nodes == "several":
            claims._machine = lambda: f"node{number}"

        def together(works, *_):
            barrier.wait(60) if not works[0].waits else None
            return ((n, work()) for n, work in enumerate(works))

        sweep_module.run_locally = together
        with pytest.warns(BrianEEGWarning, match="1 of 30 jobs failed.*no luck"):
            assert sweep.run(project.out, report=False)["value"].sum() == sum(range(30)) - 7

    assert ended(in_processes(command, 3)) == [0, 0, 0]
    assert project.started() == list(range(30))
    table = pandas.read_csv(project.out / "results.csv")
    assert table["status"].tolist() == ["done"] * 7 + ["failed"] + ["done"] * 22
    assert not [*project.out.glob("claims/*"), *project.out.rglob("*partial*")]


@forks
def test_a_command_takes_over_from_one_that_is_killed(project, in_process, wait_for, cli):
    sweep = project.write([1, 2, 3])
    (hold := project.home / "hold-2").touch()
    (first,) = in_processes(lambda _: sweep.run(project.out, report=False), 1)
    try:
        wait_for(lambda: project.started() == [1, 2])
        assert project.states() == ["done", "running", "waiting"]
        assert "1 done, 1 running, 1 waiting" in cli("status", project.out).out
        with ThreadPoolExecutor(1) as pool:
            second = pool.submit(sweep.run, project.out, report=False)
            wait_for(lambda: project.states() == ["done", "running", "done"])
            first.kill()
            first.join()
            hold.unlink()
            assert second.result()["value"].tolist() == [1, 2, 3]
    finally:
        first.kill()
    assert project.started() == [1, 2, 2, 3]


def test_status_tells_a_job_that_runs_elsewhere_from_one_that_died_there(project, in_process, cli):
    table = project.write([1, 2, 3]).run(project.out, report=False)
    for job, age in zip(table["job"][:2], (10, 1000), strict=True):
        (project.out / "jobs" / job / "result.json").unlink()
        as_from_another_node(project.out / "claims" / job, age)
    assert project.states() == ["running", "failed", "done"]
    assert "1 failed: Its process on node7 was stopped" in cli("status", project.out).out
    outcome = cli("status", project.home)
    assert (outcome.code, "has no sweep.json" in outcome.err) == (2, True)


def test_the_table_is_that_of_the_command_that_started_last(project, monkeypatch):
    earlier, later = project.write([1, 2]), project.write([3])

    def interrupted(works, *_):
        if len(works) == 2:
            later.run(project.out, report=False)
        return ((n, work()) for n, work in enumerate(works))

    monkeypatch.setattr(sweep_module, "run_locally", interrupted)
    with pytest.warns(BrianEEGWarning, match="A later command has other jobs"):
        assert earlier.run(project.out, report=False)["value"].tolist() == [1, 2]
    assert pandas.read_csv(project.out / "results.csv")["value"].tolist() == [3]


@pytest.mark.slow(part="cluster")
def test_two_real_commands_share_the_jobs(project, wait_for):
    project.write(range(6))
    holds = [project.home / f"hold-{seed}" for seed in (0, 1)]
    for hold in holds:
        hold.touch()
    command = [sys.executable, "-m", "brianeeg", "run", project.file, "-o", project.out]
    with subprocess.Popen(command) as one, subprocess.Popen(command) as other:
        try:
            wait_for(lambda: project.started() == [0, 1], 300)  # so each has a job
        finally:
            for hold in holds:
                hold.unlink()
    assert (one.returncode, other.returncode) == (0, 0)
    assert project.started() == list(range(6))
    assert pandas.read_csv(project.out / "results.csv")["value"].tolist() == list(range(6))
