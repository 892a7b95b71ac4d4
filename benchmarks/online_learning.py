"""Time FORCE learning at 2,000 neurons against NumPy, ReservoirPy and plain Brian2, on one thread.

Run: python benchmarks/online_learning.py [--quick] [--updates]
In full, plain Brian2 takes several minutes. --quick shortens the task from 15 s to 0.6 s, which
leaves little but the cost of building.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import contextlib
import subprocess
import tempfile
import time
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from brian2 import Network, Quantity, prefs, second
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from brian2.devices.device import Device, RuntimeDevice
from sine_task import P0, UPDATE, N, in_plain_brian2, rank_one_update, with_readout

from brianeeg.engine.isolation import activate, isolated


@contextlib.contextmanager
def on(device: Device) -> Iterator[Device]:
    """Use `device` as a script of its own would."""
    with isolated():
        prefs["devices.cpp_standalone.extra_make_args_unix"] = ["-j1"]
        activate(device)
        yield device


def numpy_update() -> float:
    """Return the seconds of one rank-one update."""
    p, weights, r = P0 * np.eye(N), np.zeros(N), np.random.default_rng(0).random(N) / 20
    return min(timeit.repeat(lambda: rank_one_update(p, weights, r, 0.1), number=10, repeat=3)) / 10


def reservoirpy_update() -> float | None:
    """Return the seconds of one update of ReservoirPy's RLS node, or None if it is missing."""
    try:
        from reservoirpy.nodes import RLS
    except ImportError:
        return None
    node, states = RLS(alpha=1 / P0), np.random.default_rng(0).random((10, N)) / 20
    return (
        min(timeit.repeat(lambda: node.partial_fit(states, np.ones((10, 1))), number=1, repeat=3))
        / 10
    )


def multiply_rate() -> float:
    """Return the floating-point operations per second of this core's BLAS."""
    square = np.random.default_rng(0).random((N, N))
    return 2 * N**3 / min(timeit.repeat(lambda: square @ square, number=1, repeat=3))


def readout_seconds(network: Network) -> float:
    """Add up all that the readout did: updates, and output and feedback on every step."""
    return sum(float(spent) for name, spent in network.profiling_info if "rlsreadout" in name)


def runtime_update(n_updates: int) -> float:
    """Return the seconds per closed-loop update on the runtime device."""
    with on(RuntimeDevice()):
        prefs["codegen.target"] = "numpy"
        network = with_readout((0 * second, n_updates * UPDATE), n_updates * UPDATE)
        network.run(n_updates * UPDATE, profile=True)
        return readout_seconds(network) / n_updates


def compiled_update(n_updates: int, folder: Path, *, learning: bool) -> tuple[float, int]:
    """Return the seconds per closed-loop update in a standalone build, and its peak memory."""
    duration = n_updates * UPDATE
    with on(CPPStandaloneDevice()) as device:
        network = with_readout((0 * second, duration * learning), duration)
        network.run(duration, profile=True)
        device.build(str(folder), run=False)
        spent = []
        for _ in range(3 if learning else 1):  # the best of three, as for NumPy and ReservoirPy
            device.run()
            spent.append(readout_seconds(network))
        seconds = min(spent) / n_updates
    binary, peak = psutil.Popen([folder / "main"], cwd=folder, stdout=subprocess.DEVNULL), 0
    while binary.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, binary.memory_info().rss)
        time.sleep(0.005)
    return seconds, peak


def whole_task(phase: Quantity, folder: Path | None) -> tuple[float, float]:
    """Return the seconds of the simulation, and of the script: in `folder`, or in plain Brian2."""
    started, learn = time.perf_counter(), (phase, 2 * phase)
    with on(CPPStandaloneDevice() if folder else RuntimeDevice()) as device:
        network = with_readout(learn, 3 * phase) if folder else in_plain_brian2(learn)
        network.run(3 * phase)
        if folder:
            device.build(str(folder))
        simulation = device.timers["run_binary"] if folder else device._last_run_time
    return simulation, time.perf_counter() - started


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--updates", action="store_true", help="leave out the whole task")
    options = parser.parse_args()
    quick = options.quick
    n_updates, phase = (256, 0.2 * second) if quick else (1280, 5 * second)

    with tempfile.TemporaryDirectory() as scratch:
        profiled, task = Path(scratch, "profiled"), Path(scratch, "task")
        _, memory_frozen = compiled_update(n_updates, profiled, learning=False)
        compiled, memory = compiled_update(n_updates, profiled, learning=True)
        baseline, rate = numpy_update(), multiply_rate()
        updates = {
            "NumPy, rank one": baseline,
            "ReservoirPy": reservoirpy_update(),
            "RLSReadout, runtime": runtime_update(n_updates),
            "RLSReadout, cpp_standalone": compiled,
        }
        print(f"{'Closed-loop update':<36}{'ms':>8}{'speed-up':>10}{'of matmul rate':>16}")
        for name, spent in updates.items():
            if spent is None:
                print(f"{name:<36}  not installed: pip install reservoirpy")
            else:
                share = N**2 / spent / rate
                print(f"{name:<36}{1e3 * spent:8.2f}{baseline / spent:10.1f}{share:16.1%}")
        print(f"An update counts as N^2 operations; matmul does {rate / 1e9:.0f} billion a second.")
        print(f"Learning adds {(memory - memory_frozen) / (8 * N**2):.2f} times P to the memory.\n")

        if options.updates:
            return
        first, again = whole_task(phase, task), whole_task(phase, task)
        whole_task(UPDATE, None)  # fills Cython's cache
        plain = whole_task(phase, None)
    print(f"{f'Sine task of {3 * phase}':<36}{'plain, s':>10}{'ours, s':>10}{'speed-up':>10}")
    for name, theirs, ours in (
        ("Simulation", plain[0], again[0]),
        ("Whole script, compiled before", plain[1], again[1]),
        ("Whole script, ours yet to compile", plain[1], first[1]),
    ):
        print(f"{name:<36}{theirs:10.1f}{ours:10.1f}{theirs / ours:10.1f}")


if __name__ == "__main__":
    main()
