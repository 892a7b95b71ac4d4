"""``brianeeg status``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from brianeeg.cli.sweeping import show_status


def status(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The folder that `brianeeg run` writes to.")
    ],
) -> None:
    """Show how far a sweep is, and why any jobs failed.

    Counts the jobs that are done, running, waiting in the queue, failed, or missing (nothing is
    going to run them). It changes nothing, and exits with 0 even if jobs have failed.

    For example:
      brianeeg status runs/delays
    """
    from brianeeg.sweeps import Sweep

    show_status(Sweep.status(folder), folder)
