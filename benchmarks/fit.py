"""`brianeeg fit` on the paper's recording, side by side with plain NumPy and plain Brian2.

    python benchmarks/fit.py            about six minutes, most of them the plain script's
    python benchmarks/fit.py --quick    without the plain fit

Each command runs on one thread, and on one core where the system can pin it. Neither side writes a
report.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import psutil

from brianeeg.datasets import eeglab_sample
from brianeeg.learning.rls import RLS
from brianeeg.models import ModularNetwork
from brianeeg.tasks.fit.timeline import Timeline

N = 2000
PLAIN = Path(__file__).with_name("plain_fit.py")


class Measured(NamedTuple):
    """A command's seconds, the peak memory of all its processes together, and its last line."""

    seconds: float
    megabytes: float
    last_line: str


def measure(*arguments: object) -> Measured:
    """Run Python with `arguments`."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        if hasattr(process, "cpu_affinity"):
            process.cpu_affinity(process.cpu_affinity()[:1])
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
        seconds = time.perf_counter() - started
        output.seek(0)
        lines = output.read().splitlines()
    if process.returncode:
        sys.exit("\n".join(lines))
    return Measured(seconds, peak / 1e6, lines[-1])


def our_fit(folder: Path, *arguments: object) -> tuple[Measured, dict]:
    """Run `brianeeg fit`, and return its measure and its summary."""
    output = folder / "result"
    measured = measure("-m", "brianeeg", "fit", *arguments, "-o", output, "--force", "--no-report")
    return measured, json.loads((output / "result.json").read_text())


def update_times() -> tuple[float, float]:
    """Return the seconds for one update: NumPy's rank-one form, then our block form."""
    states = np.random.default_rng(0).random((2560, N)) / 100
    p, weights = np.eye(N), np.zeros(N)
    started = time.perf_counter()
    for r in states[:100]:
        spread = p @ r
        gain = spread / (1 + r @ spread)
        weights -= gain * (weights @ r - 1)
        p -= np.outer(gain, spread)
    plain = (time.perf_counter() - started) / 100
    rls = RLS(N, 1, p0=1.0)
    rls.update(states[: rls.block], np.ones((rls.block, 1)))  # the system maps P at first touch
    started = time.perf_counter()
    for block in np.split(states, len(states) // rls.block):
        rls.update(block, np.ones((len(block), 1)))
    return plain, (time.perf_counter() - started) / len(states)


def write_inputs(folder: Path, epochs: mne.BaseEpochs) -> None:
    """Write the plain script's input, and ten epochs of Cz as one recording."""
    cz = epochs.get_data("Cz")[:, 0]
    target = Timeline(128.0, 384, 6.4, 0, 0, 2).to_network(1e6 * (cz[:1] - cz[0].mean()))[:, 0]
    wiring = ModularNetwork().wiring()
    links = {name: getattr(wiring, name) for name in ("sources", "targets", "weights", "delays")}
    np.savez(folder / "input.npz", target=target, **links)
    np.savez(folder / "short.npz", target=target[:10], **links)
    info = mne.create_info(["Cz"], 128, "eeg")
    mne.io.RawArray(cz[:10].reshape(1, -1), info).save(folder / "long_raw.fif")


def show(what: str, first: float, second: float, unit: str) -> None:
    """Print two figures and their ratio."""
    print(f"{what:<44}{first:>9.3g} /{second:>7.3g} {unit:<3}= {first / second:.3g}", flush=True)


def main(folder: Path) -> None:
    """Measure, and print a line for each comparison."""
    mne.set_log_level("error")
    recording = eeglab_sample()
    epochs = mne.read_epochs_eeglab(recording)
    write_inputs(folder, epochs)
    os.environ["BRIANEEG_CACHE"] = str(folder / "cache")

    show("RLS update, NumPy / brianeeg", *(1e3 * seconds for seconds in update_times()), "ms")
    _, cold = our_fit(folder, recording, "--channels", "Cz")
    plain_build = float(measure(PLAIN, folder / "input.npz", "--build").last_line)
    show("Cold build, brianeeg / plain Brian2", cold["timings"]["compile"], plain_build, "s")

    one, summary = our_fit(folder, recording, "--channels", "Cz")
    task = summary["timings"]["total"]
    print("  One channel, seconds:", {name: round(s, 2) for name, s in summary["timings"].items()})
    _, every = our_fit(folder, recording, "--channels", ",".join(epochs.ch_names))
    show("32 channels / one", every["timings"]["total"], task, "s")
    long, lengthy = our_fit(folder, folder / "long_raw.fif", "--duration", "30 s")
    show("30 s / 3 s of EEG", lengthy["timings"]["total"], task, "s")
    show("30 s / 3 s of EEG, peak memory", long.megabytes, one.megabytes, "MB")

    if "--quick" not in sys.argv:
        measure(PLAIN, folder / "short.npz")  # fills Cython's cache
        plain = measure(PLAIN, folder / "input.npz")
        error, seconds = map(float, plain.last_line.split())
        show("Whole fit, plain Brian2 / brianeeg", seconds, task, "s")
        show("  with Python's start and imports", plain.seconds, one.seconds, "s")
        show("rmse_online, plain Brian2 / brianeeg", error, summary["scores"]["rmse_online"], "uV")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
