"""``brianeeg fit``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Filtering, Reading, Running, Varying
from brianeeg.cli.running import run_task


def fit(
    *,
    eeg: Annotated[
        Path | None, Argument(help="The recording. Default: the sample that matplotlib ships.")
    ] = None,
    channels: options.Channels = None,
    epoch: Annotated[
        int | None, Option(metavar="N", help="Epoch to fit, from 0. Default: the first.")
    ] = None,
    start: options.Start = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help="Its length. Default: the whole epoch, or 3 s.")
    ] = None,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="modified-full-force (the default), force or full-force."),
    ] = None,
    model: options.ModelName = None,
    resample: Annotated[str | None, Option(metavar="HZ", help="Change the sampling rate.")] = None,
    reading: Reading,
    filtering: Filtering,
    varying: Varying,
    running: Running,
    export: options.Export = None,
) -> None:
    """Run `Fit`."""
    from brianeeg.common.progress import say
    from brianeeg.datasets import demo_eeg

    steps = filtering.steps(resample)
    if eeg is None:
        say("No file was given, so this fits the EEG sample that matplotlib ships.")
    parameters = {
        "eeg": reading.open(eeg or demo_eeg()),
        "preprocessing": steps,
        "model": model,
        "channels": options.split_names(channels),
        "epoch": epoch,
        "start": options.with_unit(start, "s"),
        "duration": options.with_unit(duration, "s"),
        "method": method,
    }
    run_task("fit", parameters, varying, running, export)
