"""The closing steps of every command that runs a task, and the command of a task without one."""

import gc
from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brianeeg.cli.groups import Running, Varying
from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.folders import CannotWriteError, check_destination
from brianeeg.common.options import current_flags, naming_flags
from brianeeg.common.progress import say
from brianeeg.common.task_names import TaskEntry

if TYPE_CHECKING:
    from brianeeg.results import Result


def run_task(
    name: str,
    parameters: Mapping[str, Any],
    varying: Varying,
    running: Running,
    export: str | None = None,
) -> None:
    """Make the task `name` from a command's own options and ``--set``, run it, and save it."""
    from brianeeg.tasks.catalogue import make_task, task_class

    given = {key: value for key, value in parameters.items() if value is not None}
    settings = varying.values()
    # A message about a value that came through --set must not blame the flag for that value.
    through_set = {key.rpartition(".")[2] for key in settings} - {"seed", "backend", "threads"}
    flags = {key: flag for key, flag in (current_flags() or {}).items() if key not in through_set}
    with naming_flags(flags):
        task = make_task(task_class(name), given | settings)
        run = partial(task.run, varying.seed, backend=running.backend, threads=running.threads)
        run_and_save(name, run, running, export)


def run_and_save(
    name: str, run: Callable[[], "Result"], running: Running, export: str | None = None
) -> None:
    """Call `run`, print its scores and save its result. The place to save is checked first."""
    from brianeeg.results.folder import REPORT, SUMMARY, check_export

    check_export(export)
    check_destination(output_folder(running.output, name), marker=SUMMARY, force=running.force)
    if not gc.isenabled():
        gc.freeze()  # what has been imported stays, and need not be searched again, nor at exit
        gc.enable()
    result = run()
    print(result, flush=True)
    # Chosen anew, since another command may have taken the numbered folder in the meantime.
    folder, report = output_folder(running.output, name), not running.no_report
    if report:
        say("Drawing the report's figures.")
    try:
        saved = result.save(folder, force=running.force, report=report, export=export)
    except CannotWriteError:  # which has kept the result already
        raise
    except Exception as error:
        from brianeeg.results.result import keep_elsewhere

        kind = InputError if isinstance(error, InputError) else BrianEEGError
        cause = error if isinstance(error, BrianEEGError) else f"Saving failed: {error!r}."
        raise kind(f"{cause} {keep_elsewhere(result)}") from error
    print(f"Saved in {saved}; open {saved / REPORT}" if report else f"Saved in {saved}")


def output_folder(output: Path | None, name: str) -> Path:
    """Return the folder that ``-o`` names, or else the first free one such as runs/fit-1."""
    if output:
        return output.expanduser()
    numbered = (Path("runs", f"{name}-{number}") for number in count(1))
    return next(folder for folder in numbered if not folder.exists())


def plain_command(entry: TaskEntry) -> Callable[..., None]:
    """Make the command of a task that has no options of its own: ``--set`` reaches them all."""

    def command(varying: Varying, running: Running) -> None:
        run_task(entry.name, {}, varying, running)

    return command
