"""``brianeeg forecast``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Filtering, Reading, Running, Varying
from brianeeg.cli.running import run_task


def forecast(
    *,
    eeg: Annotated[Path, Argument(help="The recording.")],
    horizon: Annotated[
        str | None, Option(metavar="TIME", help='How far ahead, as "100 ms". Default: one sample.')
    ] = None,
    hide: Annotated[
        str | None,
        Option(metavar="A,B", help="Electrodes to predict unseen, whether recorded or not."),
    ] = None,
    head: options.Head = None,
    channels: options.Channels = None,
    start: options.Start = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help="Its length. Default: all, up to 20 minutes.")
    ] = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="reservoir (the default), gdr or gdr-spikes.")
    ] = None,
    model: options.ModelName = None,
    reading: Reading,
    filtering: Filtering,
    varying: Varying,
    running: Running,
    export: options.Export = None,
) -> None:
    """Run `Forecast`."""
    parameters = {
        "preprocessing": filtering.steps(),
        "eeg": reading.open(eeg),
        "model": model,
        "head": head,
        "channels": options.split_names(channels),
        "hide": options.split_names(hide),
        "horizon": options.with_unit(horizon, "s"),
        "start": options.with_unit(start, "s"),
        "duration": options.with_unit(duration, "s"),
        "method": method,
    }
    run_task("forecast", parameters, varying, running, export)
