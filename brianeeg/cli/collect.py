"""``brianeeg collect``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.sweeping import show_table


def collect(
    exported: Annotated[Path, Argument(help="A folder from `brianeeg export`, after it has run.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Folder to fill. Default: collected/ in it."),
    ] = None,
    next_round: Annotated[
        bool,
        Option("--next-round", help="Export simulations that follow from others; run none here."),
    ] = False,
    no_report: options.NoReport = False,
) -> None:
    """Turn the output of an exported folder into results."""
    from brianeeg.sweeps import Sweep

    folder = output or exported / "collected"
    table = Sweep.collect(exported, folder, finish_here=not next_round, report=not no_report)
    show_table(table, folder)
