"""``brianeeg simulate``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Running, Varying
from brianeeg.cli.running import run_task


def simulate(
    *,
    eeg: Annotated[
        Path | None, Argument(help="A real recording, to show its spectrum beside the model's.")
    ] = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help='Time to record, as "10 s" (the default).')
    ] = None,
    head: options.Head = None,
    channels: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Electrodes to record. Default: the 10-20 system, or those of a match.",
        ),
    ] = None,
    model: options.ModelName = None,
    sfreq: Annotated[
        str | None,
        Option(metavar="HZ", help="Rate of the model's EEG. Default: 250, or that of a match."),
    ] = None,
    eeg_sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    varying: Varying,
    running: Running,
    export: options.Export = None,
) -> None:
    """Run `Simulate`."""
    from brianeeg.recordings import read_eeg

    parameters = {
        "model": model,
        "duration": options.with_unit(duration, "s"),
        "head": head,
        "channels": options.split_names(channels),
        "sfreq": options.with_unit(sfreq, "Hz"),
        "eeg": None if eeg is None else read_eeg(eeg, sfreq=eeg_sfreq, unit=unit),
    }
    run_task("simulate", parameters, varying, running, export)
