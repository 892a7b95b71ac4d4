"""``brianeeg forecast``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Filtering, Reading, Running, Varying
from brianeeg.cli.running import run_task


def forecast(
    *,
    eeg: Annotated[Path, Argument(metavar="EEG", help="The recording.")],
    horizon: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help='How far ahead to predict, in seconds or with a unit, as "100 ms". Default: '
            "one sample.",
        ),
    ] = None,
    hide: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Electrodes to withhold, and estimate from the others. They need not have "
            "been recorded. Default: none.",
        ),
    ] = None,
    head: options.Head = None,
    channels: options.Channels = None,
    start: options.Start = None,
    duration: options.Duration = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="How it learns: reservoir (ridge regression on the neurons' states and the "
            "recent EEG), gdr (the gradient descent rule of Saeedinia et al. 2021) or "
            "gdr-spikes (that rule, on EEG encoded as spikes). Default: reservoir.",
        ),
    ] = None,
    model: Annotated[str | None, options.model_option("mri")] = None,
    reading: Reading,
    filtering: Filtering,
    varying: Varying,
    running: Running,
    export: options.Export = None,
) -> None:
    """Run `Forecast`.

    The EEG drives a spiking network, and a readout learns to predict later samples. It is trained
    on the first 70% of the recording, and scored on the rest. With --hide, it also estimates
    electrodes from the others.

    Prints each error beside baselines such as linear autoregression. Writes a folder with the
    predictions, report.html and the trained model, which `brianeeg apply` can use on another
    recording. In Python, help(brianeeg.tasks.Forecast) lists the parameters for --set.

    For example:
      brianeeg forecast subject.edf --horizon "100 ms" -o runs/first
      brianeeg forecast subject.edf --hide C3,C4 --mri t1.nii.gz
    """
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
