"""``brianeeg evoke``."""

from typing import Annotated

from typer import Option

from brianeeg.cli import options
from brianeeg.cli.running import given, parse_settings, run_and_save


def evoke(
    output: options.Output = None,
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
    settings: options.Settings = None,
    seed: options.Seed = 0,
    backend: options.Backend = "cpp",
    no_report: options.NoReport = False,
    force: options.Force = False,
) -> None:
    """Stimulate a developing hierarchy, and average its responses."""
    from brianeeg.tasks import Evoke

    parameters = given(circuit=circuit, n_trials=trials, n_subjects=subjects)
    run_and_save(
        Evoke(**given(size=size, model=model))._with_settings(
            parameters | parse_settings(settings)
        ),
        output=output,
        seed=seed,
        backend=backend,
        force=force,
        report=not no_report,
    )
