"""``brianeeg evoke``."""

from typing import Annotated

from typer import Option

from brianeeg.cli import options
from brianeeg.cli.groups import Running, Varying
from brianeeg.cli.running import run_task


def evoke(
    *,
    circuit: Annotated[
        str | None,
        Option(
            metavar="FF|FB|FFH|FBH",
            help='One circuit, several as FF,FB, "all", or edges as "S>A A>B". Default: FF.',
        ),
    ] = None,
    trials: Annotated[
        int | None, Option(metavar="N", help="Trials of 1.5 s each. Default: by --size.")
    ] = None,
    subjects: Annotated[
        int | None, Option(metavar="N", help="Subjects of each circuit. Default: by --size.")
    ] = None,
    size: options.Size = None,
    model: options.ModelName = None,
    varying: Varying,
    running: Running,
) -> None:
    """Run `Evoke`."""
    parameters = {
        "size": size,
        "model": model,
        "circuit": circuit,
        "n_trials": trials,
        "n_subjects": subjects,
    }
    run_task("evoke", parameters, varying, running)
