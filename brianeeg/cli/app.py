"""The command itself: it finds the subcommands, and turns failures into one line each."""

import gc
import inspect
import logging
import signal
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from brianeeg.cli.groups import expand_groups
from brianeeg.cli.running import plain_command
from brianeeg.common.errors import BrianEEGError, BrianEEGWarning, InputError
from brianeeg.common.options import naming_flags
from brianeeg.common.task_names import TASKS

# Each task in the table has a command. So has each of these modules of this package, through its
# function of the same name. They import Brian2 and MNE inside it, which keeps `--help` quick.
_OTHER_COMMANDS = (
    "apply",
    "run",
    "status",
    "export",
    "collect",
    "head",
    "info",
    "lessons",
    "doctor",
    "cache",
)
COMMANDS = (*(entry.command for entry in TASKS), *_OTHER_COMMANDS)
# Options whose names in Python differ from those of the commands' arguments.
_PYTHON_NAMES = {
    "eeg_sfreq": "read.sfreq",
    "samples": "n_samples",
    "sites": "n_sites",
    "subjects": "n_subjects",
    "symbols": "n_symbols",
    "trials": "n_trials",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print("brianeeg", import_module("brianeeg").__version__)
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Connect Brian2 spiking networks with EEG.

    The commands from match to small-world each run one task (an experiment), and write a folder
    with its scores and a report. To repeat a task over many values, here or on a cluster, use run.
    `brianeeg COMMAND --help` explains a command.

    For example:
      brianeeg doctor
      brianeeg info rest.edf
      brianeeg match rest.edf -o twin
    """


def make_app() -> typer.Typer:
    """Assemble the command from its subcommands."""
    app = typer.Typer(
        callback=_overview,
        help=_help_of(_overview),
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for entry in TASKS:
        has_options = find_spec(f"brianeeg.cli.{entry.folder}") is not None
        command = _function_in(entry.folder) if has_options else plain_command(entry)
        text = _help_of(command, entry.summary)
        app.command(entry.command, cls=_Command, help=text)(expand_groups(command))
    for name in _OTHER_COMMANDS:
        command = _function_in(name)
        app.command(name, cls=_Command, help=_help_of(command))(expand_groups(command))
    return app


def _help_of(function: Any, summary: str | None = None) -> str:
    """Make a command's help of its docstring. A task's first line comes from the table of tasks."""
    first, *others = (inspect.getdoc(function) or "").split("\n\n")
    # Typer wraps each paragraph anew unless it starts with \b, and examples must keep their lines.
    kept = [f"\b\n{each}" if "\n  " in each else each for each in others]
    return "\n\n".join([summary or first, *kept])


def _function_in(module: str) -> Any:
    return getattr(import_module(f"brianeeg.cli.{module}"), module)


class _Command(TyperCommand):
    """A command during which messages name its flags, and not the arguments of Python."""

    def invoke(self, ctx: Any) -> Any:
        flags = {}
        for parameter in self.params:
            if parameter.name and parameter.opts[0].startswith("--"):
                flags[_PYTHON_NAMES.get(parameter.name, parameter.name)] = parameter.opts[0]
        with naming_flags(flags):
            return super().invoke(ctx)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    label = "warning" if issubclass(category, BrianEEGWarning) else category.__name__
    print(f"{label}: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit: 2 for a user's mistake, 1 for a failure, 130 for Ctrl-C."""
    if arguments is None and any(sys.argv[1:2] == [entry.command] for entry in TASKS):
        gc.disable()  # imports make much for it to search, and no garbage; `run_and_save` resumes
    # A scheduler's SIGTERM must clean up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", BrianEEGWarning)
            # Importing Brian2 would take warnings over for its log, unless that was done before.
            logging.captureWarnings(True)
            warnings.showwarning = _show_warning
            make_app()(arguments, prog_name="brianeeg")
    except BrianEEGError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        from brianeeg.common.memory import OutOfMemoryError

        print(f"error: {OutOfMemoryError()}", file=sys.stderr)
        sys.exit(1)
    finally:
        signal.signal(signal.SIGTERM, previous)
