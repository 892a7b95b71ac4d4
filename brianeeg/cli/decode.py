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
        Option(metavar="current|spikes", help="How a symbol reaches the cells. Default: spikes."),
    ] = None,
    symbols: Annotated[
        int | None, Option(metavar="N", help="Size of the alphabet. Default: by --size.")
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Symbols to show, of 200 ms each. Default: by --size.")
    ] = None,
    sequence: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your own symbols: a text with spaces, commas or new lines."),
    ] = None,
    size: options.Size = None,
    model: options.ModelName = None,
    varying: Varying,
    running: Running,
) -> None:
    """Run `Decode`."""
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
