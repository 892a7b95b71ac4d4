"""``brianeeg apply``."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument

from brianeeg.cli import options
from brianeeg.cli.groups import Reading, Running
from brianeeg.cli.running import run_and_save
from brianeeg.common.errors import InputError


def apply(
    *,
    result: Annotated[
        Path, Argument(metavar="RESULT", help="A folder that `brianeeg forecast` wrote.")
    ],
    eeg: Annotated[
        Path,
        Argument(
            metavar="EEG",
            help="The new recording. It needs the channels that the model takes as input.",
        ),
    ],
    start: options.Start = None,
    duration: options.Duration = None,
    reading: Reading,
    running: Running,
    export: options.Export = None,
) -> None:
    """Use a trained forecast model on another recording.

    The model starts from the weights that `brianeeg forecast` saved. Channels are matched by name,
    and the recording is resampled if its rate differs. Any --drop, --rename and --reject of the
    training are used again. Give your own to replace them, or turn them off with --drop "",
    --rename "" or --reject none.

    Prints the errors over all but the first second, and writes a new folder with the predictions
    and report.html.

    For example:
      brianeeg apply runs/first another.edf -o runs/second
    """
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
