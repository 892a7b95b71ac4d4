"""``brianeeg simulate``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Reading, Running, Varying
from brianeeg.cli.running import run_task
from brianeeg.common.errors import InputError


def simulate(
    *,
    eeg: Annotated[
        Path | None,
        Argument(metavar="EEG", help="A real recording to compare with. Default: none."),
    ] = None,
    duration: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help='How much EEG to simulate, in seconds or with a unit, as "500 ms". Default: 10 s.',
        ),
    ] = None,
    head: options.Head = None,
    channels: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Electrodes to record, such as Cz,Pz. Default: the 19 of the 10-20 system, or "
            "for a model from `brianeeg match` those of its recording.",
        ),
    ] = None,
    model: Annotated[str | None, options.model_option("modular")] = None,
    sfreq: Annotated[
        str | None,
        Option(
            metavar="HZ",
            help="Sampling rate of the simulated EEG, in Hz. Default: 250, or for a model from "
            "`brianeeg match` the rate saved with it.",
        ),
    ] = None,
    eeg_sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    drop: options.Drop = None,
    rename: options.Rename = None,
    reject: options.Reject = None,
    varying: Varying,
    running: Running,
    export: options.Export = None,
) -> None:
    """Run `Simulate`.

    The network's synaptic currents become current dipoles in a head, which give the voltage at each
    electrode. Nothing is fitted. If you name a real recording, the report shows its spectrum beside
    the model's. --eeg-sfreq, --unit, --drop, --rename and --reject are for that recording.

    Writes a folder with the EEG (model_raw.fif), the spikes and report.html. In Python,
    help(brianeeg.tasks.Simulate) lists the parameters for --set.

    For example:
      brianeeg simulate --duration 20 --export edf
      brianeeg simulate rest.edf --model twin --set thalamic_coupling=0
    """
    from brianeeg.recordings.wording import choosing_channels_in_read_eeg

    if eeg is None and (drop or rename or reject):
        raise InputError("--drop, --rename and --reject are for a real recording. Name one.")
    reading = Reading(eeg_sfreq, unit, drop=drop, rename=rename, reject=reject)
    with choosing_channels_in_read_eeg():
        recording = None if eeg is None else reading.open(eeg)
    parameters = {
        "model": model,
        "duration": options.with_unit(duration, "s"),
        "head": head,
        "channels": options.split_names(channels),
        "sfreq": options.with_unit(sfreq, "Hz"),
        "eeg": recording,
    }
    run_task("simulate", parameters, varying, running, export)
