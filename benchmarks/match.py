"""The time and memory of ``brianeeg match`` on 3 minutes of 19 channels.

Run ``python benchmarks/match.py``, with BRIANEEG_DATA set to a folder that holds eegmat/, or name
a recording. It runs the whole command, report included, on one core, and again if that run had to
compile. Memory is that of Python and the binary together. It exits with 1 if a bound is missed.
"""

import json
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

MOST_SECONDS, MOST_BYTES = 300, 2e9


def measure(recording: Path, folder: Path) -> tuple[float, int]:
    """Return the seconds on the wall clock and the peak memory of one match."""
    command = [sys.executable, "-m", "brianeeg", "match", recording, "-o", folder, "--force"]
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, env=os.environ | one_thread)
    with suppress(AttributeError):  # macOS cannot pin a process
        process.cpu_affinity(process.cpu_affinity()[-1:])
    while process.poll() is None:
        with suppress(psutil.Error):  # a child may end while it is being asked
            family = (process, *process.children(recursive=True))
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.1)
    if process.returncode:
        sys.exit(process.returncode)
    return time.perf_counter() - started, peak


def main(recording: Path) -> bool:
    """Print the figures, and tell whether they are within their bounds."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "twin")
        for _ in range(2):
            seconds, peak = measure(recording, folder)
            timings = json.loads((folder / "result.json").read_bytes())["timings"]
            if not timings["compile"]:
                break
    print(f"{seconds:.0f} s (at most {MOST_SECONDS}), {peak / 1e9:.2f} GB (at most 2)")
    print(", ".join(f"{phase} {spent:.1f} s" for phase, spent in timings.items()))
    return seconds <= MOST_SECONDS and peak <= MOST_BYTES


if __name__ == "__main__":
    usual = Path(os.environ.get("BRIANEEG_DATA", "."), "eegmat", "Subject00_1.edf")
    sys.exit(not main(Path(sys.argv[1]) if sys.argv[1:] else usual))
