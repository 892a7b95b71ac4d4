"""What an EEGMonitor costs in a C++ standalone run: time, and memory.

    python benchmarks/eeg_monitor.py

The network is that of examples/scalp_eeg.py, with 4,000 neurons. The binaries are built first and
then run in turns, on one thread. The times are those of the simulation loop alone.
"""

import argparse
import gc
import shutil
import statistics
import subprocess
import tempfile
import time
from contextlib import nullcontext, suppress
from pathlib import Path
from unittest import mock

import psutil
from brian2 import Network, NeuronGroup, Synapses, device, ms, mV, nS, pA, pF, second, set_device

from brianeeg.monitors import EEGMonitor

ALLOWED = 0.15
ELECTRODES = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
CONSTANTS = {"C": 200 * pF, "g_L": 10 * nS, "I_bg": 200 * pA, "E_L": -60 * mV, "E_i": -80 * mV}
EQUATIONS = """
dv/dt = (g_L*(E_L - v) - g_e*v + g_i*(E_i - v) + I_bg) / C : volt (unless refractory)
dg_e/dt = -g_e / (5*ms) : siemens
dg_i/dt = -g_i / (10*ms) : siemens
"""
TIMED = {
    "no monitor": {"n_populations": 0},
    "1 population": {"n_populations": 1},
    "8 populations": {"n_populations": 8},
    "1 population, summed variables": {"n_populations": 1, "plain": True},
}
SIZES = [(4000, 1), (4000, 10), (40_000, 1)]  # neurons, seconds


def build(
    root: Path, n_populations: int, n_neurons: int = 4000, seconds: int = 1, plain: bool = False
) -> Path:
    """Compile the network into a folder under `root`, unless it is there already."""
    shape = f"{n_neurons}-{n_populations}{'-plain' if plain else ''}"
    folder = root / f"{shape}-{seconds}s"
    if folder.exists():
        return folder
    if seconds != 1:  # most of the short run's object files will do
        shutil.copytree(build(root, n_populations, n_neurons, 1, plain), folder)
    gc.collect()  # frees the names of the last network's objects
    device.reinit()
    set_device("cpp_standalone", build_on_run=False)
    device.seed(1)
    neurons = NeuronGroup(
        n_neurons, EQUATIONS, "euler", threshold="v > -50*mV", reset="v = E_L", refractory=5 * ms
    )
    neurons.v = "-60*mV + rand() * 10*mV"
    n_excitatory = n_neurons * 4 // 5
    network = Network(neurons)
    for cells, effect in (
        (neurons[:n_excitatory], "g_e += 6*nS"),
        (neurons[n_excitatory:], "g_i += 67*nS"),
    ):
        synapses = Synapses(cells, neurons, on_pre=effect)
        synapses.connect(p=80 / n_neurons)
        network.add(synapses)
    if n_populations:
        size = n_excitatory // n_populations
        as_on_other_devices = mock.patch(
            "brianeeg.engine.reduction.has_range_sums", return_value=False
        )
        with as_on_other_devices if plain else nullcontext():
            monitor = EEGMonitor(
                [neurons[start : start + size] for start in range(0, n_excitatory, size)],
                excitatory="I_bg - g_e*v",
                inhibitory="g_i*(E_i - v)",
                at=ELECTRODES[:n_populations],
            )
        network.add(monitor)
    network.run(seconds * second, namespace=CONSTANTS)
    device.build(directory=str(folder), run=False)
    return folder


def start(folder: Path) -> psutil.Popen:
    """Start the binary in `folder`."""
    command = [str(folder / "main"), "--results_dir", "results/"]
    return psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)


def loop_seconds(folder: Path) -> float:
    """Run a binary, and return the time that Brian2 measured for its loop."""
    if start(folder).wait():
        raise RuntimeError(f"The binary in {folder} failed.")
    return float((folder / "results" / "last_run_info.txt").read_text().split()[0])


def peak_megabytes(folder: Path) -> float:
    """Run a binary, and return the most memory that it held."""
    process, peak = start(folder), 0
    while process.poll() is None:
        time.sleep(0.002)
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
    return peak / 1e6


def compare_times(root: Path, repeats: int) -> bool:
    """Print the time that each monitor adds, and tell whether that is within bounds."""
    folders = {label: build(root, **options) for label, options in TIMED.items()}
    rounds = [{label: loop_seconds(folders[label]) for label in TIMED} for _ in range(repeats)]
    print(f"{'':32}s per simulated s   added")
    added = {}
    for label in TIMED:
        added[label] = statistics.median(row[label] / row["no monitor"] for row in rounds) - 1
        seconds = statistics.median(row[label] for row in rounds)
        print(f"{label:32}{seconds:17.3f}{added[label]:8.1%}")
    return max(added["1 population"], added["8 populations"]) <= ALLOWED


def compare_memory(root: Path) -> bool:
    """Print the memory that a monitor adds, and tell whether it is far below a trace per neuron."""
    print("neurons  seconds  MB without  MB added  MB of two traces per cell at 1 kHz")
    extra = []
    for n_neurons, seconds in SIZES:
        peaks = [peak_megabytes(build(root, n, n_neurons, seconds)) for n in (0, 1)]
        extra.append(peaks[1] - peaks[0])
        traces = 2 * 0.8 * n_neurons * seconds * 1000 * 8 / 1e6
        print(f"{n_neurons:7}{seconds:9}{peaks[0]:12.1f}{extra[-1]:10.1f}{traces:10.0f}")
    return max(extra) < 3


def main() -> None:
    """Measure, and exit with 1 if a bound is missed."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["time", "memory"])
    parser.add_argument("--repeats", type=int, default=15)
    parser.add_argument("--builds", type=Path, help="keep the binaries here, and reuse them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = (options.builds or Path(scratch)).absolute()
        fast = options.only == "memory" or compare_times(root, options.repeats)
        small = options.only == "time" or compare_memory(root)
    raise SystemExit(not (fast and small))


if __name__ == "__main__":
    main()
