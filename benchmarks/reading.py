"""What reading costs as recordings grow: a day of EDF against a minute, a table against its tenth.

Run ``python benchmarks/reading.py``. It needs 0.9 GB in a temporary folder for synthetic files, and
exits with 1 if a ratio is beyond its bound. Times are CPU times, with the files in the page cache.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import edfio
import mne
import numpy as np

from brianeeg import InputError
from brianeeg.recordings import read_eeg
from brianeeg.recordings.stretch import select_stretch

NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
SFREQ = 256
DAY = 24 * 3600
TAKE_STRETCH = (
    "import sys, time; from brianeeg.recordings.stretch import select_stretch; "
    "select_stretch(sys.argv[1], start=float(sys.argv[2]), duration=3); print(time.process_time())"
)


def write_edf(path: Path, seconds: int, *, annotated: bool) -> Path:
    """Write one minute with edfio, and repeat its records until the file is `seconds` long."""
    noise = np.random.default_rng(0).normal(0, 20, (len(NAMES), 60 * SFREQ))
    signals = [
        edfio.EdfSignal(row, SFREQ, label=f"EEG {name}-Ref", physical_dimension="uV")
        for name, row in zip(NAMES, noise, strict=True)
    ]
    marks = [edfio.EdfAnnotation(0, None, "makes room for the annotations")] if annotated else None
    minute = edfio.Edf(signals, annotations=marks)
    content, header_size = minute.to_bytes(), minute.bytes_in_header_record
    records = np.frombuffer(content, np.uint8, offset=header_size).reshape(60, -1)
    signal_size = 2 * len(NAMES) * SFREQ
    with path.open("wb") as file:
        file.write(content[:236] + b"%-8d" % seconds + content[244:header_size])
        for second in range(seconds):
            file.write(records[second % 60, :signal_size].tobytes())
            if annotated:  # the record's time, and a sleep stage every 30 s
                text = b"+%d\x14\x14\x00" % second
                text += b"+%d\x1530\x14Stage N2\x14\x00" % second * (second % 30 == 0)
                file.write(text.ljust(records.shape[1] - signal_size, b"\x00"))
    return path


def write_table(path: Path, n_rows: int, *, european: bool) -> Path:
    """Write a time column and every channel."""
    noise = np.random.default_rng(0).normal(0, 20, (1000, len(NAMES)))
    rows = [",".join(f"{value:.3f}" for value in row) for row in noise]
    lines = (f"{index / SFREQ:.6f},{rows[index % 1000]}" for index in range(n_rows))
    text = "\n".join([",".join(["time", *NAMES]), *lines])
    path.write_text(text.replace(",", ";").replace(".", ",") if european else text)
    return path


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the CPU seconds of the quickest of some runs."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def peak_megabytes(work: Callable[[], object]) -> float:
    """Return the most memory that Python and NumPy held for the work."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(what: str, small: float, large: float, unit: str, bound: float | None = None) -> bool:
    """Print two figures and their ratio, and tell whether it is within the bound."""
    met = bound is None or large / small <= bound
    verdict = "" if bound is None else f"  (at most {bound:g}{'' if met else ': MISSED'})"
    print(f"  {what:<34}{small:9.3f} {large:9.3f} {unit:<3}{large / small:7.2f} x{verdict}")
    return met


def edf_costs(folder: Path, *, annotated: bool) -> list[bool]:
    """Take 3 s from the middle of a minute, and from the middle of a day."""
    print(f"3 s out of {'EDF+' if annotated else 'EDF'}: one minute, 24 hours")
    files = {
        length // 2: write_edf(folder / f"{length}.edf", length, annotated=annotated)
        for length in (60, DAY)
    }
    ours = [partial(select_stretch, file, start=at, duration=3) for at, file in files.items()]
    commands = [[sys.executable, "-c", TAKE_STRETCH, file, str(at)] for at, file in files.items()]
    processes = [min(float(subprocess.check_output(one)) for _ in range(3)) for one in commands]

    def with_mne(at: int, file: Path) -> None:
        mne.io.read_raw_edf(file, verbose="error").get_data(start=at * SFREQ, stop=(at + 3) * SFREQ)

    theirs = [best_time(partial(with_mne, *pair), 2) for pair in files.items()]
    # In EDF+ the call also lists the day's 2,880 annotations, so only the process has a bound.
    return [
        compare("a fresh process", *processes, "s", 1.5),
        compare("the call alone", *map(best_time, ours), "s", None if annotated else 1.5),
        compare("mne.io.read_raw_edf and get_data", *theirs, "s"),
        compare(
            "peak memory of the call", *map(peak_megabytes, ours), "MB", None if annotated else 1.5
        ),
    ]


def table_costs(folder: Path) -> list[bool]:
    """Read tables of 20,000 and 200,000 rows."""
    print(f"A table of {len(NAMES)} channels: 20,000 rows, 200,000 rows")
    met = []
    for european, what in ((False, "commas"), (True, "semicolons and decimal commas")):
        files = [write_table(folder / f"{n}.csv", n, european=european) for n in (20_000, 200_000)]
        met.append(compare(what, *(best_time(partial(read_eeg, f)) for f in files), "s", 12))
    return met


def refusal_costs(folder: Path) -> None:
    """Time the refusal of a table beyond each limit."""
    print("Refusing a table beyond a limit")
    tables = {
        "channels": ",".join(f"ch{i}" for i in range(100_000)) + "\n" + "1.5," * 100_000,
        "line length": "1" * 50_000_000,
        "samples": "Cz,Pz\n" + "1.5,2.5\n" * 5000,
    }
    for limit, text in tables.items():
        path = folder / "beyond.csv"
        with path.open("w") as file:
            file.write(text)
            if limit == "samples":
                file.truncate(5 * 10**9)  # a sparse file, which takes no room
        began = time.process_time()
        try:
            read_eeg(path, sfreq=SFREQ)
        except InputError as error:
            print(f"  {limit:<34}{time.process_time() - began:9.3f} s   {error}")
        else:
            raise SystemExit(f"A table beyond the limit on {limit} was read.")


def main() -> int:
    """Run every comparison."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        met = edf_costs(folder, annotated=False) + edf_costs(folder, annotated=True)
        met += table_costs(folder)
        refusal_costs(folder)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
