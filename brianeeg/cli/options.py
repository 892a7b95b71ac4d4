"""Options that several commands share, so that each is spelt and explained once."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Output = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="DIR",
        help="Folder to write. Default: a new, numbered folder in runs/.",
    ),
]
Force = Annotated[
    bool,
    Option(
        "--force",
        help="Replace the folder if an earlier run wrote it. Any other folder is never replaced.",
    ),
]
NoReport = Annotated[
    bool,
    Option(
        "--no-report", help="Do not write report.html, which saves the time of drawing its figures."
    ),
]
Export = Annotated[
    str | None,
    Option(
        metavar="edf|csv",
        help="Also save the model's EEG as model.edf or model.csv. Default: only as FIF, "
        "MNE's format.",
    ),
]
Seed = Annotated[
    int,
    Option(
        metavar="N",
        show_default=False,
        help="Seed of the random numbers, such as the wiring and the noise. Default: 0.",
    ),
]
Backend = Annotated[
    str,
    Option(
        metavar="NAME",
        show_default=False,
        help="How to simulate: cpp (compiled C++), cpp-portable (the same, built alike for every "
        "CPU), runtime (slower, but needs no compiler) or cuda (on a GPU). Default: cpp.",
    ),
]
Threads = Annotated[
    int,
    Option(
        metavar="N",
        show_default=False,
        help="CPU threads for the simulation. Only large networks gain from more. Default: 1.",
    ),
]
Size = Annotated[
    str | None,
    Option(
        metavar="small|paper",
        help="Size of the experiment: small takes about a minute, and paper is the "
        "published size. Your other options override it. Default: small.",
    ),
]
TaskFile = Annotated[
    Path,
    Argument(
        metavar="TASK.toml",
        help="Your task file, or the name of one that comes with brianeeg, such as "
        "ioannides/table1.",
    ),
]
Quick = Annotated[
    bool, Option("--quick", help="Make a small trial, with the values in the file's [quick] table.")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set any parameter of the task or its model. Write a quantity with its unit, "
        "as in NAME=20ms. Repeat it to set several.",
    ),
]
Channels = Annotated[
    str | None,
    Option(metavar="A,B", help="Channels to use, such as Cz,Pz. Default: every good EEG channel."),
]
Start = Annotated[
    str | None,
    Option(
        metavar="TIME",
        help='Where to start in the recording, in seconds or with a unit, as "500 ms". '
        "Default: the beginning.",
    ),
]
Duration = Annotated[
    str | None,
    Option(
        metavar="TIME",
        help="How much of the recording to use, in seconds or with a unit. Default: all, "
        "up to 20 minutes.",
    ),
]
Highpass = Annotated[
    str | None,
    Option(
        metavar="HZ",
        help="Filter out frequencies below this, in Hz, such as slow drift. Default: no filter.",
    ),
]
Lowpass = Annotated[
    str | None,
    Option(metavar="HZ", help="Filter out frequencies above this, in Hz. Default: no filter."),
]
Notch = Annotated[
    str | None,
    Option(
        metavar="HZ",
        help="Filter out mains hum at this frequency, usually 50 or 60 Hz. Default: no filter.",
    ),
]
Reference = Annotated[
    str | None,
    Option(
        metavar="average|A,B",
        help="Subtract the mean of all good EEG channels, or of those named. Default: keep "
        "the recording's reference.",
    ),
]
Head = Annotated[
    Path | None,
    Option(
        "--mri",
        "--head",
        metavar="T1|DIR",
        help="The person's head: a T1-weighted MRI, a FreeSurfer subject's folder, or a "
        "folder from `brianeeg head`. Default: an average adult head (fsaverage).",
    ),
]
Sfreq = Annotated[
    float | None,
    Option(
        metavar="HZ",
        help="The recording's sampling rate in Hz, for a file that does not state it. "
        "Default: the file's.",
    ),
]
Unit = Annotated[
    str | None,
    Option(
        metavar="UNIT",
        help="Unit of the numbers in the file: V, mV, uV, nV or none. Default: the file's, "
        "or else uV.",
    ),
]
Montage = Annotated[
    str | None,
    Option(
        metavar="NAME|FILE",
        help="Positions for electrodes that have none: an MNE montage such as biosemi64, "
        "or a file. Default: the 10-05 system.",
    ),
]
Drop = Annotated[
    list[str] | None,
    Option(metavar="A,B", help="Bad channels to leave out, such as T7,T8. Default: none."),
]
Rename = Annotated[
    list[str] | None,
    Option(
        metavar="OLD=NEW,...",
        help="Correct the labels of channels, as in E1=Fp1,E2=Fp2. Default: none.",
    ),
]
Reject = Annotated[
    str | None,
    Option(
        metavar="UV",
        help="Leave out artefacts: each second in which a channel exceeds this "
        "peak-to-peak amplitude, in uV, such as 150. Default: no limit.",
    ),
]


def model_option(default: str) -> Any:
    """Make ``--model``, whose default differs from task to task."""
    return Option(
        "--model",
        metavar="NAME|FILE",
        help="The network: a model's name, a variant such as modular/undirected, a folder from "
        "`brianeeg match`, a TOML file of parameters, or your own class as FILE.py:Class. "
        f"Default: {default}.",
    )


def split_names(text: str | None) -> list[str] | None:
    """Read a comma-separated option."""
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def with_unit(text: str | None, unit: str) -> str | None:
    """Give a bare number the unit that the option's help names."""
    try:
        return None if text is None else f"{float(text)!r} {unit}"
    except ValueError:
        return text


def given(**values: Any) -> dict[str, Any]:
    """Keep the options that the user gave, so that defaults stand in the tasks alone."""
    return {name: value for name, value in values.items() if value is not None}
