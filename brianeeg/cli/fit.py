"""``brianeeg fit``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.running import given, parse_settings, preprocessing, run_and_save, with_unit


def fit(
    eeg: Annotated[
        Path | None, Argument(help="The recording. Default: the sample that matplotlib ships.")
    ] = None,
    output: options.Output = None,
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
    settings: options.Settings = None,
    seed: options.Seed = 0,
    backend: options.Backend = "cpp",
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    highpass: options.Highpass = None,
    lowpass: options.Lowpass = None,
    notch: options.Notch = None,
    reference: options.Reference = None,
    resample: Annotated[str | None, Option(metavar="HZ", help="Change the sampling rate.")] = None,
    export: options.Export = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Fit a spiking network to a stretch of EEG."""
    from brianeeg.common.progress import say
    from brianeeg.datasets import demo_eeg
    from brianeeg.recordings.read import read_all
    from brianeeg.tasks import Fit

    steps = preprocessing(
        reference, highpass=highpass, lowpass=lowpass, notch=notch, resample=resample
    )
    if eeg is None:
        say("No file was given, so this fits the EEG sample that matplotlib ships.")
    source = demo_eeg() if eeg is None else eeg
    recording, _ = read_all(source, sfreq=sfreq, unit=unit, montage=montage)
    parameters = given(
        model=model,
        channels=options.split_names(channels),
        epoch=epoch,
        start=with_unit(start, "s"),
        duration=with_unit(duration, "s"),
        method=method,
    )
    task = Fit(recording, preprocessing=steps, **parameters)
    run_and_save(
        task._with_settings(parse_settings(settings)),
        output=output,
        seed=seed,
        backend=backend,
        force=force,
        report=not no_report,
        export=export,
    )
