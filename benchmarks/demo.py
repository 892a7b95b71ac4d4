"""How long ``make demo`` takes on a fresh machine, at an earlier revision and at the last commit.

Run ``python benchmarks/demo.py 07b6e4b`` on an idle machine. It downloads the dependencies twice,
and exits with 1 if the last commit takes more than half as long. The two run one after the other,
each in a fresh clone, with empty caches and no uv on the path. Times are by the wall clock.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
TARGET = 0.5
CACHES = (
    "XDG_CACHE_HOME",
    "PIP_CACHE_DIR",
    "UV_CACHE_DIR",
    "BRIANEEG_CACHE",
    "MPLCONFIGDIR",
    "CYTHON_CACHE_DIR",
    "CCACHE_DIR",
)


def fresh_variables(folder: Path) -> dict[str, str]:
    """Return this process's variables, with every cache empty and uv off the path."""
    variables = os.environ | {name: str(folder / name.lower()) for name in CACHES}
    for name in ("PYTHONPATH", "BRIANEEG_DATA", "VENV", "EXTRAS", "MAKEFLAGS"):
        variables.pop(name, None)
    path = os.get_exec_path()
    for index, entry in enumerate(path):
        if shutil.which("uv", path=entry):
            # The compiler may be in the same folder, so links to all the rest take its place.
            links = folder / f"path-{index}"
            links.mkdir()
            for program in Path(entry).absolute().iterdir():
                if program.name != "uv":
                    (links / program.name).symlink_to(program)
            path[index] = str(links)
    return variables | {"PATH": os.pathsep.join(path)}


def cpu_seconds() -> float:
    """Return the CPU time of the child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_demo(revision: str, folder: Path) -> float:
    """Print a row of the table for one revision, and return its seconds."""
    commit = subprocess.check_output(
        ["git", "rev-parse", "--short", revision], cwd=CHECKOUT, text=True
    ).strip()
    clone = folder / "brianeeg"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", CHECKOUT, clone], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
    variables = fresh_variables(folder)

    cpu_before, start = cpu_seconds(), time.perf_counter()
    with subprocess.Popen(
        ["make", "demo", f"PYTHON={sys.executable}"],
        cwd=clone,
        env=variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as make:
        lines = [(time.perf_counter() - start, line) for line in make.stdout]
    total = time.perf_counter() - start
    if make.returncode or not (clone / "runs/demo/report.html").exists():
        sys.exit("".join(line for _, line in lines) + f"make demo failed at {commit}.")

    # make echoes the demo's command when the environment is ready.
    setup = next(moment for moment, line in lines if "bin/brianeeg " in line)
    moments = [0, *(moment for moment, _ in lines), total]
    silence = max(later - earlier for earlier, later in pairwise(moments))
    packages = len(list(clone.glob(".venv/lib/*/site-packages/*.dist-info")))
    seconds = (total, setup, total - setup, silence, cpu_seconds() - cpu_before)
    cells = [commit, *(f"{value:.0f} s" for value in seconds), str(packages)]
    print("| " + " | ".join(cells) + " |", flush=True)
    return total


def main() -> int:
    """Time both revisions, and compare them."""
    parser = argparse.ArgumentParser(description="Time `make demo` from fresh clones.")
    parser.add_argument("revision", help="the revision to compare the last commit with")
    earlier = parser.parse_args().revision
    print("| Commit | In all | Setting up | The demo | Longest silence | CPU | Packages |")
    print("|---" * 7 + "|")
    seconds = []
    # The last commit goes first, so that any cache beyond this machine favours the earlier one.
    for revision in ("HEAD", earlier):
        with tempfile.TemporaryDirectory() as folder:
            seconds.append(time_demo(revision, Path(folder)))
    ratio = seconds[0] / seconds[1]
    print(f"\nThe last commit takes {ratio:.2f} of the time. The target is at most {TARGET}.")
    return int(ratio > TARGET)


if __name__ == "__main__":
    sys.exit(main())
