"""What `brianeeg head` costs on a 1 mm scan, beside merely reading that scan.

Run ``python benchmarks/head.py T1``. It exits with 1 if the head takes a minute of CPU or 2 GB.
With ``--bem`` it also times a boundary-element lead field, with an empty cache and a warm one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

READ = "import sys, mne, nibabel; nibabel.load(sys.argv[1]).get_fdata(dtype='float32')"
LEAD_FIELD = (
    "import sys; from brianeeg.anatomy import Head; head = Head.load(sys.argv[1]); "
    "head.lead_field(head.sites(300), conductor=sys.argv[2])"
)
MOST_SECONDS, MOST_BYTES = 60, 2e9


def cost(label: str, *arguments: str | Path) -> tuple[float, int]:
    """Run Python in a new process, and return its CPU seconds and the most memory seen in use."""
    child = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    seconds, peak = 0.0, 0
    while child.poll() is None:
        with suppress(psutil.Error):
            seconds = max(seconds, sum(child.cpu_times()[:2]))
            peak = max(peak, child.memory_info().rss)
        time.sleep(0.01)
    if child.returncode:
        sys.exit(f"{label} failed")
    print(f"{label:<28}{seconds:6.1f} s of CPU {peak / 1e9:6.2f} GB", flush=True)
    return seconds, peak


def main() -> None:
    """Print the costs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("t1", type=Path)
    parser.add_argument("--bem", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(BRIANEEG_CACHE=scratch, OPENBLAS_NUM_THREADS="1")
        folder = Path(scratch, "head")
        floor = cost("importing MNE and reading", "-c", READ, options.t1)
        seconds, peak = cost("brianeeg head", "-m", "brianeeg", "head", options.t1, "-o", folder)
        print(f"{'ratio':<28}{seconds / floor[0]:6.1f} {peak / floor[1]:15.1f}")
        if options.bem:
            for label in ("sphere", "bem, empty cache", "bem, warm cache"):
                cost(label, "-c", LEAD_FIELD, folder, label.split(",")[0])
    sys.exit(seconds >= MOST_SECONDS or peak >= MOST_BYTES)


if __name__ == "__main__":
    main()
