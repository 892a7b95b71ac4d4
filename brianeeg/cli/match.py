"""``brianeeg match``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Reading, Running, Varying
from brianeeg.cli.running import run_task


def match(
    *,
    eeg: Annotated[Path, Argument(help="A resting recording, of 40 s or more.")],
    holdout: Annotated[
        float | None,
        Option(
            metavar="SHARE", help="The last part, to score and not fit. Default: 0.5; 0 fits all."
        ),
    ] = None,
    head: options.Head = None,
    channels: options.Channels = None,
    start: options.Start = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help="How much to use. Default: all, up to 20 minutes.")
    ] = None,
    reading: Reading,
    varying: Varying,
    running: Running,
    export: options.Export = None,
) -> None:
    """Run `Match`."""
    parameters = {
        "eeg": reading.open(eeg),
        "holdout": holdout,
        "head": head,
        "channels": options.split_names(channels),
        "start": options.with_unit(start, "s"),
        "duration": options.with_unit(duration, "s"),
    }
    run_task("match", parameters, varying, running, export)
