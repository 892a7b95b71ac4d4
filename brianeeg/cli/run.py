"""``brianeeg run``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from brianeeg.cli import options
from brianeeg.cli.sweeping import find_task_file, show_plan, show_table
from brianeeg.common.errors import InputError


def run(
    file: options.TaskFile,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="DIR", help="Folder to fill. Default: runs/<the file's name>."
        ),
    ] = None,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", metavar="N", help="Jobs to run at once. Default: 1.")
    ] = None,
    threads: Annotated[int, Option(metavar="N", help="Threads for each job.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A running Dask cluster, as tcp://HOST:8786.")
    ] = None,
    local: Annotated[bool, Option("--local", help="Run here, in spite of [cluster].")] = False,
    quick: options.Quick = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only list the jobs, with their time and memory.")
    ] = False,
    backend: options.SweepBackend = None,
    no_report: options.NoReport = False,
    force: Annotated[bool, Option("--force", help="Run finished jobs again.")] = False,
) -> None:
    """Run a task file, or what is missing of it."""
    from brianeeg.common.progress import say
    from brianeeg.sweeps import Sweep

    if local and scheduler:
        raise InputError("--local and --scheduler exclude each other. Give one.")
    sweep = Sweep.read(find_task_file(file), quick=quick)
    folder = output or Path("runs", f"{file.stem}-quick" if quick else file.stem)
    if dry_run:
        show_plan(sweep.plan(folder, backend=backend))
        return
    try:
        table = sweep.run(
            folder,
            jobs=jobs,
            threads=threads,
            scheduler="local" if local else scheduler,
            backend=backend,
            force=force,
            report=not no_report,
        )
    except KeyboardInterrupt:
        say("Stopped. Finished jobs are kept, and the same command will do the rest.")
        raise
    show_table(table, folder)
