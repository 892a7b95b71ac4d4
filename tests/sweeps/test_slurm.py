"""Submissions to a real SLURM of one node."""

import subprocess

import pandas
import pytest

from brianeeg import InputError

pytestmark = pytest.mark.slow(part="cluster")


@pytest.fixture
def drained(slurm, wait_for):
    return lambda: wait_for(lambda: not subprocess.getoutput("squeue --noheader"), 600, 0.5)


def stamps(project):
    return {file: file.stat().st_mtime_ns for file in project.out.glob("jobs/*/result.json")}


def table(project):
    return pandas.read_csv(project.out / "results.csv")


def test_after_scancel_a_second_submission_does_the_rest(project, drained, wait_for, cli):
    project.out = project.home / '50%a of Zoë\'s $HOME "runs"'
    sweep = project.write([1, 2, 3, 4], "seconds = 300", "jobs = 1")
    (hold := project.home / "hold-3").touch()
    sweep.submit(project.out, report=False)
    wait_for(lambda: project.started() == [1, 3], 600, 0.2)
    assert project.states() == ["done", "waiting", "running", "waiting"]
    subprocess.run(["scancel", "--me"], check=True)
    drained()
    said = cli("status", project.out).out
    assert "1 done, 3 failed" in said
    assert "3 failed: It was cancelled" in said
    assert "CANCELLED" in (project.out / "submissions" / "1" / "0.log").read_text()
    before = stamps(project)
    hold.unlink()
    sweep.submit(project.out, report=False)
    drained()
    assert table(project)["value"].tolist() == [1, 2, 3, 4]
    assert project.started() == [1, 2, 3, 3, 4]
    assert before.items() < stamps(project).items()


def test_after_too_short_a_wall_time_a_second_submission_does_the_rest(project, drained, cli):
    (hold := project.home / "hold-2").touch()
    project.write([1, 2, 3], cluster="walltime = '00:01:00'").submit(project.out, report=False)
    drained()
    assert "2 failed: The wall time of 00:01:00 ran out. Raise" in cli("status", project.out).out
    assert table(project)["error"].str.contains("wall time").tolist()[1:] == [True, True]
    before = stamps(project)
    hold.unlink()
    project.write([1, 2, 3], cluster="walltime = '00:30:00'").submit(project.out, report=False)
    drained()
    assert table(project)["value"].tolist() == [1, 2, 3]
    assert project.started() == [1, 2, 2, 3]
    assert before.items() < stamps(project).items()
    assert not list(project.out.glob("failures/*"))


def test_a_job_that_outgrows_its_memory_gets_more_the_next_time(project, drained):
    (hold := project.home / "hold-1").touch()
    sweep = project.write([1], "megabytes = 900")
    sweep.submit(project.out, report=False)
    drained()
    assert "The memory of 1.0 GB ran out" in project.causes()[0]
    hold.unlink()
    sweep.submit(project.out, report=False)
    assert "--mem=1908M" in (project.out / "submissions" / "2" / "jobs.sbatch").read_text()
    drained()
    assert project.states() == ["done"]


def test_the_sites_limits_are_asked_for(project, slurm, capsys):
    project.write(range(50), "seconds = 900").submit(project.out, dry_run=True)
    assert "50 job(s) in 5 array task(s)" in capsys.readouterr().err
    for cluster, message in (
        ("partition = 'brief'\nwalltime = '1 h'", "the partition allows 00:20:00"),
        ("partition = 'absent'", "did not take the job.*[Ii]nvalid partition"),
        ("memory = '900 GB'", "did not take the job"),
    ):
        with pytest.raises(InputError, match=message):
            project.write([1], cluster=cluster).submit(project.out)
    assert not project.out.exists()
