"""``brianeeg collect``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.sweeping import show_table


def collect(
    exported: Annotated[
        Path, Argument(metavar="EXPORTED", help="The folder that `brianeeg export` wrote.")
    ],
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="DIR", help="Folder to write. Default: EXPORTED/collected."
        ),
    ] = None,
    next_round: Annotated[
        bool,
        Option(
            "--next-round",
            help="Some simulations need the weights that an earlier one learnt. Add those to "
            "EXPORTED, for another `make run`, instead of running them on this machine.",
        ),
    ] = False,
    no_report: options.NoReport = False,
) -> None:
    """Turn the output of an exported sweep into results.

    Use it once the folder from `brianeeg export` has been run. It needs the same versions of
    brianeeg and Brian2 that made the export.

    Writes results.csv, report.html and each job's result, as `brianeeg run` does. If some jobs have
    not run yet, it collects the others and exits with 1.

    For example:
      brianeeg collect portable -o runs/delays
    """
    from brianeeg.sweeps import Sweep

    folder = output or exported / "collected"
    table = Sweep.collect(exported, folder, finish_here=not next_round, report=not no_report)
    show_table(table, folder)
