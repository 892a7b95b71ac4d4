"""``brianeeg apply``."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Reading, Running
from brianeeg.cli.running import run_and_save
from brianeeg.common.errors import InputError


def apply(
    *,
    result: Annotated[Path, Argument(help="A folder that `brianeeg forecast` wrote.")],
    eeg: Annotated[Path, Argument(help="The recording. Its channels are matched by name.")],
    start: options.Start = None,
    duration: Annotated[
        str | None, Option(metavar="TIME", help="Its length. Default: all, up to 20 minutes.")
    ] = None,
    reading: Reading,
    running: Running,
    export: options.Export = None,
) -> None:
    """Use a trained forecaster on another recording."""
    from brianeeg.results import load
    from brianeeg.tasks import Forecast

    if running.output and running.output.expanduser().resolve() == result.expanduser().resolve():
        raise InputError(f"{running.output} holds the model itself. Choose another folder for -o.")
    run = partial(
        Forecast.apply,
        load(result),
        reading.open(eeg),
        start=options.with_unit(start, "s"),
        duration=options.with_unit(duration, "s"),
        backend=running.backend,
        threads=running.threads,
    )
    run_and_save("apply", run, running, export)
