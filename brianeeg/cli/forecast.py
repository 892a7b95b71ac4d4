"""``brianeeg forecast``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.running import given, parse_settings, preprocessing, run_and_save, with_unit


def forecast(
    eeg: Annotated[Path, Argument(help="The recording.")],
    output: options.Output = None,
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
    export: options.Export = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Predict later samples of EEG, and hidden electrodes."""
    from brianeeg.recordings.read import read_all
    from brianeeg.tasks import Forecast

    steps = preprocessing(reference, highpass=highpass, lowpass=lowpass, notch=notch)
    recording, _ = read_all(eeg, sfreq=sfreq, unit=unit, montage=montage)
    parameters = given(
        model=model,
        head=head,
        channels=options.split_names(channels),
        hide=options.split_names(hide),
        horizon=with_unit(horizon, "s"),
        start=with_unit(start, "s"),
        duration=with_unit(duration, "s"),
        method=method,
    )
    task = Forecast(recording, preprocessing=steps, **parameters)
    run_and_save(
        task._with_settings(parse_settings(settings)),
        output=output,
        seed=seed,
        backend=backend,
        force=force,
        report=not no_report,
        export=export,
    )
