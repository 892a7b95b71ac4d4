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
        Path | None,
        Argument(
            metavar="EEG",
            help="The recording. Default: a short EEG sample that comes with matplotlib.",
        ),
    ] = None,
    channels: options.Channels = None,
    epoch: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Which epoch of an epoched file to fit, counted from 0. Default: the first "
            "clean one.",
        ),
    ] = None,
    start: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help='Where to start in the recording or epoch, in seconds or with a unit, as "500 '
            'ms". Default: at the first clean segment.',
        ),
    ] = None,
    duration: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="How much EEG to fit, in seconds or with a unit. Default: 3 s, or the whole "
            "epoch.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The learning rule: modified-full-force (trains only the readout), force "
            "(also feeds the readout back) or full-force (also trains recurrent weights). "
            "Default: modified-full-force.",
        ),
    ] = None,
    model: Annotated[str | None, options.model_option("modular")] = None,
    resample: Annotated[
        str | None,
        Option(metavar="HZ", help="Resample the EEG to this rate, in Hz. Default: keep its rate."),
    ] = None,
    reading: Reading,
    filtering: Filtering,
    varying: Varying,
    running: Running,
    export: options.Export = None,
) -> None:
    """Run `Fit`.

    A weighted sum of the network's filtered spikes (the readout) is trained to follow the EEG,
    after Ioannides et al. 2022. The network stores this one segment. To predict new samples, use
    `brianeeg forecast`.

    Prints each error beside a baseline, and writes a folder with the model's EEG, the spikes, the
    weights and report.html. In Python, help(brianeeg.tasks.Fit) lists the parameters for --set.

    For example:
      brianeeg fit --duration 1 --set n_neurons=500
      brianeeg fit subject.edf --channels Cz,Pz --start 10 -o runs/first
    """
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
