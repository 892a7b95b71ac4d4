"""``brianeeg info``: how a file is read."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from brianeeg.cli import options
from brianeeg.cli.groups import Reading
from brianeeg.common.options import current_flags, naming_flags

# The remedies name options of the commands that come after this one.
_LATER_FLAGS = {name: f"--{name}" for name in ("highpass", "notch", "resample")}


def info(
    *,
    eeg: Annotated[
        Path,
        Argument(
            metavar="EEG",
            help="A recording (EDF, BrainVision, EEGLAB, FIF, CSV and others), or the folder "
            "of a BIDS data set, to list its recordings.",
        ),
    ],
    channels: Annotated[
        str | None,
        Option(metavar="A,B", help="Channels to show, such as Cz,Pz. Default: every EEG channel."),
    ] = None,
    reading: Reading,
    as_json: Annotated[
        bool, Option("--json", help="Print the same as JSON, for a script to read.")
    ] = False,
) -> None:
    """Show how a recording is read, and check its signals.

    Run this first on any new file, since the other commands read it in the same way. Prints the
    sampling rate, the channels that are kept, and those that are left out and why. It also names
    flat or noisy channels, drift, mains hum and artefacts, each with the option that helps. It
    writes no file.

    For example:
      brianeeg info subject.edf
      brianeeg info table.csv --sfreq 250 --unit mV --reject 150
    """
    from brianeeg.recordings.bids.layout import is_dataset
    from brianeeg.recordings.describe import describe, describe_dataset

    if is_dataset(eeg.expanduser()):
        found, as_text = describe_dataset(eeg.expanduser()), _dataset_as_text
    else:
        with naming_flags({**(current_flags() or {}), **_LATER_FLAGS}):
            found = describe(eeg, channels=options.split_names(channels), **reading.keywords())
        as_text = _as_text
    text = json.dumps(found, indent=2) if as_json else as_text(found)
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
    if found["quality"]:
        parts.append("\n".join(f"{one['finding']} {one['remedy']}" for one in found["quality"]))
    if found["rejected_share"] is not None:
        parts.append(f"--reject leaves out {found['rejected_share']:.1%} of the time.")
    if found["notes"]:
        parts.append("\n".join(found["notes"]))
    return "\n\n".join(parts)


def _dataset_as_text(found: dict[str, Any]) -> str:
    from brianeeg.recordings.wording import printable

    recordings = found["recordings"]
    keys = [key for key in ("subject", "session", "task", "run") if any(r[key] for r in recordings)]
    rows = [[printable(one[key] or "-", 300) for key in (*keys, "file")] for one in recordings]
    n_subjects = len({one["subject"] for one in recordings})
    summary = (
        f"{printable(found['dataset'], 200)}: BIDS data set, {len(rows):,} "
        f"recording{'s' * (len(rows) > 1)} of {n_subjects:,} subject{'s' * (n_subjects > 1)}"
    )
    return f"{summary}\n\n{_aligned([[*map(str.title, keys), 'File'], *rows])}"


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
