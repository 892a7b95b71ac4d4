"""``brianeeg apply``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.running import given, run_and_save, with_unit
from brianeeg.common.errors import InputError


def apply(
    result: Annotated[Path, Argument(help="A folder that `brianeeg forecast` wrote.")],
    eeg: Annotated[Path, Argument(help="The recording. Its channels are matched by name.")],
    output: options.Output = None,
    start: options.Start = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help="Its length. Default: all, up to 20 minutes.")
    ] = None,
    backend: options.Backend = "cpp",
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    export: options.Export = None,
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Use a trained forecaster on another recording."""
    from brianeeg.recordings.read import read_all
    from brianeeg.results import load
    from brianeeg.tasks.forecast.application import Apply

    if output and output.expanduser().resolve() == result.expanduser().resolve():
        raise InputError(f"{output} holds the model itself. Choose another folder for -o.")
    trained = load(result)
    recording, _ = read_all(eeg, sfreq=sfreq, unit=unit, montage=montage)
    stretch = given(start=with_unit(start, "s"), duration=with_unit(duration, "s"))
    run_and_save(
        Apply.of(trained, recording).replace(**stretch),
        output=output,
        seed=trained.seed,
        backend=backend,
        force=force,
        report=not no_report,
        export=export,
    )
