"""``brianeeg run``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from brianeeg.cli import options
from brianeeg.cli.sweeping import find_task_file, show_plan, show_submitted, show_table
from brianeeg.common.errors import InputError


def run(
    file: options.TaskFile,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Folder to write, or to continue. Default: runs/TASK for TASK.toml, and "
            "runs/TASK-quick with --quick.",
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        Option(
            "--jobs",
            "-j",
            metavar="N",
            help="How many jobs run at once. Default: 1 on this machine. On a cluster, `jobs` "
            "in [cluster], or else no limit with --submit and 1 without.",
        ),
    ] = None,
    threads: Annotated[
        int, Option(metavar="N", show_default=False, help="CPU threads for each job. Default: 1.")
    ] = 1,
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Send the jobs to a Dask cluster that is already running, as tcp://HOST:8786. "
            "Default: none.",
        ),
    ] = None,
    local: Annotated[
        bool, Option("--local", help="Run on this machine, even if the file has a [cluster] table.")
    ] = False,
    submit: Annotated[
        bool,
        Option(
            "--submit",
            help="Send the jobs to SLURM and return at once, so that you can log out. Follow "
            "them with `brianeeg status`.",
        ),
    ] = False,
    quick: options.Quick = False,
    dry_run: Annotated[
        bool,
        Option(
            "--dry-run",
            help="Run nothing. Check the jobs, estimate their time and memory, and say why any "
            "would run again.",
        ),
    ] = False,
    backend: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="How to simulate: cpp, runtime, cuda or cpp-portable, as for `brianeeg fit`. "
            "Default: the file's `backend`, or else cpp.",
        ),
    ] = None,
    no_report: options.NoReport = False,
    force: Annotated[
        bool, Option("--force", help="Run all jobs again, also those that are done.")
    ] = False,
) -> None:
    """Run a task over a grid of values (a parameter sweep).

    A task file is a TOML file that names a task, its parameters and a grid of values. Each
    combination of those values is one job. Jobs that are done are skipped, so the same command
    resumes after a crash. Jobs run on this machine, unless you give --submit or --scheduler, or the
    file has a [cluster] table.

    Writes a folder with results.csv (a row for each job), report.html, and each job's own result in
    jobs/. Exits with 1 if a job failed.

    For example, with this as delays.toml:
      task = "fit"
      eeg = "subject.edf"
      grid.max_delay = ["5 ms", "20 ms"]

    Check it, run it here, or send it to SLURM:
      brianeeg run delays.toml --dry-run
      brianeeg run delays.toml --jobs 2
      brianeeg run delays.toml --submit
    """
    from brianeeg.common.progress import say
    from brianeeg.sweeps import Sweep
    from brianeeg.sweeps.sweep import check_counts

    ways = {"--local": local, "--scheduler": scheduler, "--submit": submit}
    if len(chosen := [flag for flag, is_given in ways.items() if is_given]) > 1:
        raise InputError(f"{chosen[0]} and {chosen[1]} exclude each other. Give one.")
    sweep = Sweep.read(find_task_file(file), quick=quick)
    folder = output or Path("runs", f"{file.stem}-quick" if quick else file.stem)
    where = "local" if local else scheduler
    common: dict[str, Any] = {"jobs": jobs, "threads": threads, "backend": backend, "force": force}
    if submit:
        table = sweep.submit(folder, report=not no_report, dry_run=dry_run, **common)
        if dry_run:
            show_plan(table)
        else:
            show_submitted(table, folder)
        return
    if dry_run:
        check_counts(jobs, threads)
        show_plan(sweep.plan(folder, backend=backend, scheduler=where, force=force))
        return
    try:
        table = sweep.run(folder, scheduler=where, report=not no_report, **common)
    except KeyboardInterrupt:
        say("Stopped. Finished jobs are kept, and the same command will do the rest.")
        raise
    show_table(table, folder)
