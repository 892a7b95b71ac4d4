"""``brianeeg info``: how a file is read."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from brianeeg.cli import options


def info(
    eeg: Annotated[Path, Argument(metavar="EEG", help="A recording, in any format.")],
    channels: options.Channels = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """Say how a recording is read: its channels, and what is left out and why."""
    from brianeeg.recordings.describe import describe

    found = describe(
        eeg, channels=options.split_names(channels), sfreq=sfreq, unit=unit, montage=montage
    )
    text = json.dumps(found, indent=2) if as_json else _as_text(found)
    encoding = sys.stdout.encoding or "utf-8"  # a Windows pipe cannot take every name
    print(text.encode(encoding, "replace").decode(encoding))


def _as_text(found: dict[str, Any]) -> str:
    from brianeeg.recordings.wording import printable

    length = f"{found['n_times'] / found['sfreq']:g} s ({found['n_times']:,} samples)"
    if found["n_epochs"] is not None:
        length = f"{found['n_epochs']:,} epochs of {length}"
    rows = [["Channel", "In the file", "SD", "Position"]]
    for name in found["channels"]:
        unitless = name in found["sd_unitless"]
        sd = found["sd_unitless" if unitless else "sd_uv"][name]
        size = "-" if sd is None else f"{sd:.4g} {'a.u.' if unitless else 'uV'}"
        placed = "yes" if name in found["with_position"] else "no"
        rows.append([printable(name), printable(found["labels"][name]), size, placed])
    left_out = [[printable(name), reason] for name, reason in found["left_out"].items()]

    summary = (
        f"{printable(found['file'], 200)}: {found['format']}, {found['sfreq']:g} Hz, {length}\n"
        f"Channels: {len(found['channels'])} kept, {len(found['with_position'])} with a position, "
        f"{len(left_out)} left out"
    )
    parts = [summary, _aligned(rows)]
    if left_out:
        parts.append(_aligned([["Left out", "Why"], *left_out]))
    if found["notes"]:
        parts.append("\n".join(found["notes"]))
    return "\n\n".join(parts)


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
