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
            metavar="NAME,...",
            help="How the modules are connected: FF (feedforward), FB (with feedback), or FFH "
            'and FBH (those with horizontal links). Give one, several as FF,FB, "all", or '
            'your own links as "S>A A>B", where S is the sensory module. Default: FF.',
        ),
    ] = None,
    trials: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Trials for each subject, of 1.5 s each. Default: 50, or 250 with --size paper.",
        ),
    ] = None,
    subjects: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Simulated subjects for each circuit, each with other wiring. Default: 2, or "
            "21 with --size paper.",
        ),
    ] = None,
    size: options.Size = None,
    model: Annotated[str | None, options.model_option("hierarchical")] = None,
    varying: Varying,
    running: Running,
) -> None:
    """Run `Evoke`.

    A sensory module gets a repeated stimulus, and passes it on to layers of other modules, after
    Shaposhnyk and Villa 2012. Meanwhile the network develops: neurons die and synapses are pruned.
    Two electrodes record each module, and their signals are averaged over trials and simulated
    subjects. No EEG is needed.

    Prints the strength of each layer's response, and writes a folder with each subject's epochs and
    report.html. In Python, help(brianeeg.tasks.Evoke) lists the parameters for --set.

    For example:
      brianeeg evoke
      brianeeg evoke --circuit FF,FB --subjects 4 -o runs/feedback
    """
    parameters = {
        "size": size,
        "model": model,
        "circuit": circuit,
        "n_trials": trials,
        "n_subjects": subjects,
    }
    run_task("evoke", parameters, varying, running)
