"""``brianeeg simulate``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.running import given, parse_settings, run_and_save, with_unit


def simulate(
    eeg: Annotated[
        Path | None, Argument(help="A real recording, to show its spectrum beside the model's.")
    ] = None,
    output: options.Output = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help='Time to record, as "10 s" (the default).')
    ] = None,
    head: options.Head = None,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="Electrodes to record. Default: the 10-20 system.")
    ] = None,
    model: options.ModelName = None,
    settings: options.Settings = None,
    seed: options.Seed = 0,
    backend: options.Backend = "cpp",
    sfreq: Annotated[
        str | None, Option(metavar="HZ", help="Rate of the model's EEG. Default: 250.")
    ] = None,
    eeg_sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    export: options.Export = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Run a model freely and write its scalp EEG."""
    from brianeeg.recordings import read_eeg
    from brianeeg.tasks import Simulate

    task = Simulate(
        **given(
            model=model,
            duration=with_unit(duration, "s"),
            head=head,
            channels=options.split_names(channels),
            sfreq=with_unit(sfreq, "Hz"),
            eeg=None if eeg is None else read_eeg(eeg, sfreq=eeg_sfreq, unit=unit),
        )
    )
    run_and_save(
        task._with_settings(parse_settings(settings)),
        output=output,
        seed=seed,
        backend=backend,
        force=force,
        report=not no_report,
        export=export,
    )
