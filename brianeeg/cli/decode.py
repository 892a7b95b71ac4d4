"""``brianeeg decode``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from brianeeg.cli import options
from brianeeg.cli.groups import Running, Varying
from brianeeg.cli.running import run_task
from brianeeg.common.errors import InputError


def decode(
    *,
    encoding: Annotated[
        str | None,
        Option(
            metavar="current|spikes",
            help="Whether a symbol reaches the neurons as a current or as a pattern of input "
            "spikes. Default: spikes.",
        ),
    ] = None,
    symbols: Annotated[
        int | None,
        Option(
            metavar="N", help="Number of different symbols. Default: 10, or 50 with --size paper."
        ),
    ] = None,
    samples: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Number of symbols to show, for training and test together. Default: 800, or "
            "10,000 with --size paper.",
        ),
    ] = None,
    sequence: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A text file of your own symbols, separated by spaces, commas or line breaks. "
            "Default: random symbols.",
        ),
    ] = None,
    size: options.Size = None,
    model: Annotated[str | None, options.model_option("balanced")] = None,
    varying: Varying,
    running: Running,
) -> None:
    """Run `Decode`.

    The network is shown one symbol every 200 ms. Linear readouts learn to name the symbol from the
    membrane potentials or the spikes, after Duarte et al. 2018. They are trained on the first 80%
    of the symbols, and scored on the rest. No EEG is needed.

    Prints the accuracy beside chance, and writes a folder with the scores, the readouts' weights
    and report.html. In Python, help(brianeeg.tasks.Decode) lists the parameters for --set.

    For example:
      brianeeg decode
      brianeeg decode --encoding current --symbols 50 -o runs/fifty
    """
    parameters = {
        "size": size,
        "model": model,
        "encoding": encoding,
        "n_symbols": symbols,
        "n_samples": samples,
        "sequence": None if sequence is None else _read_text(sequence),
    }
    run_task("decode", parameters, varying, running)


def _read_text(path: Path) -> str:
    try:
        return path.expanduser().read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read the sequence {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is no text in UTF-8. Save the symbols as plain text.") from None
