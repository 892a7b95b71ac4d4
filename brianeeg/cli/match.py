"""``brianeeg match``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Reading, Running, Varying
from brianeeg.cli.running import run_task


def match(
    *,
    eeg: Annotated[
        Path,
        Argument(
            metavar="EEG",
            help="A resting recording of 40 s or more, with at least three electrodes.",
        ),
    ],
    holdout: Annotated[
        float | None,
        Option(
            metavar="FRACTION",
            help="Fraction at the end of the recording that is kept for scoring. With 0, all "
            "of it is both fitted and scored. Default: 0.5.",
        ),
    ] = None,
    head: options.Head = None,
    channels: options.Channels = None,
    start: options.Start = None,
    duration: options.Duration = None,
    reading: Reading,
    varying: Varying,
    running: Running,
    export: options.Export = None,
) -> None:
    """Run `Match`.

    The network is tuned until its own activity has the person's spectra, scalp map of alpha power
    and coherence. Single waves do not line up. It is fitted to the first half of the recording, and
    scored on the second. Three minutes of 19 channels take about a minute.

    Prints the scores, and writes a folder with the fitted network, its EEG and report.html. Give
    that folder to `brianeeg simulate --model` to run the network again. In Python,
    help(brianeeg.tasks.Match) lists the parameters for --set.

    For example:
      brianeeg match rest.edf -o twin
      brianeeg match rest.edf --mri t1.nii.gz --drop T7 --set fmax=25Hz
    """
    parameters = {
        "eeg": reading.open(eeg),
        "holdout": holdout,
        "head": head,
        "channels": options.split_names(channels),
        "start": options.with_unit(start, "s"),
        "duration": options.with_unit(duration, "s"),
    }
    run_task("match", parameters, varying, running, export)
