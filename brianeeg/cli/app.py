"""The command itself: it finds the subcommands, and turns failures into one line each."""

import logging
import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

from brianeeg.common.errors import BrianEEGError, BrianEEGWarning, InputError

# Each is a module of this package with a function of the same name. They import Brian2 and MNE
# inside that function, which keeps `--help` quick.
COMMANDS = (
    "fit",
    "forecast",
    "decode",
    "evoke",
    "simulate",
    "apply",
    "run",
    "export",
    "collect",
    "head",
    "info",
    "lessons",
    "doctor",
    "cache",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print("brianeeg", import_module("brianeeg").__version__)
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Connect Brian2 spiking networks with EEG."""


def make_app() -> typer.Typer:
    """Assemble the command from its subcommands."""
    app = typer.Typer(
        callback=_overview,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f"brianeeg.cli.{name}"), name))
    return app


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    label = "warning" if issubclass(category, BrianEEGWarning) else category.__name__
    print(f"{label}: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit: 2 for a user's mistake, 1 for a failure, 130 for Ctrl-C."""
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
    finally:
        signal.signal(signal.SIGTERM, previous)
