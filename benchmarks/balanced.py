"""The balanced network at full size, side by side with plain Brian2 and with NEST.

    python benchmarks/balanced.py                  about two minutes
    python benchmarks/balanced.py --nest PYTHON    also NEST, from an environment that has it
    python benchmarks/balanced.py --whole          only the memory of a whole task; an hour

The input is that of `brianeeg decode`: frozen patterns of 8,000 trains at 14 Hz. All 1,000 symbols
of a sequence of 10,100 are stored, and the first few are shown. The plain script gets the very same
synapses and input spikes. Times are those of the run loop, on one thread. Memory is the peak of
Python and the binary together.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import json
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
from brian2 import SpikeMonitor, ms, second

from brianeeg.engine.simulation import Engine
from brianeeg.models import BalancedNetwork
from brianeeg.monitors.states import StateSampler
from brianeeg.stimuli import SymbolPatterns
from brianeeg.tasks import Decode

HERE = Path(__file__).parent
N_NEURONS, N_SYMBOLS, SYMBOL = 10_000, 1000, 0.2
NEST_SECONDS = 0.2
LEAST_SPEED_UP, MOST_SIMULATION_GB, MOST_TASK_GB = 2.5, 2.0, 6.0


@contextmanager
def peak_memory() -> Iterator[list[float]]:
    """Yield a list whose one entry follows the peak of this process and its children, in GB."""
    peak, done, us = [0.0], threading.Event(), psutil.Process()

    def watch() -> None:
        while not done.wait(0.2):
            with suppress(psutil.Error):
                # A child that has yet to start its own program would count our memory twice.
                others = [p for p in us.children(recursive=True) if p.exe() != us.exe()]
                peak[0] = max(peak[0], sum(p.memory_info().rss for p in (us, *others)) / 1e9)

    threading.Thread(target=watch).start()
    try:
        yield peak
    finally:
        done.set()


def ours(seconds: float, path: Path) -> tuple[dict, float]:
    """Run the network and save it for the others. Return the outcome, and the peak memory."""
    engine, sequence = Engine(), np.random.default_rng(1).permutation(10_100) % N_SYMBOLS
    with engine.simulation(0) as run:
        with peak_memory() as peak:
            circuit = BalancedNetwork(drive="none").build(seed=1)
            arrays = {"v": np.array(circuit.neurons.v_[:]), "duration": seconds}
            stimulus = SymbolPatterns(circuit.neurons, sequence, seed=1)
            spikes = SpikeMonitor(circuit.neurons)
            sampler = StateSampler(circuit.neurons, dt=200 * ms)
            run([circuit, stimulus, sampler, spikes], seconds * second)
        for name, synapses in circuit.synapses.items():
            arrays |= {f"{name}_i": synapses.i[:], f"{name}_j": synapses.j[:]}
            arrays |= {f"{name}_w": synapses.w_[:], f"{name}_delay": synapses.delay_[:]}
        synapses = stimulus.synapses
        shown = [stimulus.pattern(symbol) for symbol in sequence[: int(np.ceil(seconds / SYMBOL))]]
        np.savez(
            path,
            **arrays,
            input_i=synapses.i[:],
            input_j=synapses.j[:],
            input_w=synapses.input_weight_[:],
            n_inputs=len(stimulus.inputs),
            inputs=np.concatenate([inputs for inputs, _ in shown]),
            times=np.concatenate([t / second + SYMBOL * n for n, (_, t) in enumerate(shown)]),
        )
        return {"seconds": engine.timings["simulation"], "times": spikes.t_[:]}, peak[0]


def other(python: str, script: str, *arguments: object) -> dict:
    """Run one of the other scripts, and return the outcome that it prints."""
    command = [python, str(HERE / script), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def show(name: str, outcome: dict, seconds: float, our_cost: float) -> tuple[float, float]:
    """Print a line of the table. Return its cost relative to ours, and its rate."""
    cost, times = outcome["seconds"] / seconds, np.array(outcome["times"])
    rate = len(times) / N_NEURONS / seconds
    early = np.sum(times < NEST_SECONDS) / N_NEURONS / NEST_SECONDS
    print(
        f"{name:<22}{seconds:>6.1f}{cost:>12.3f}{cost / our_cost:>8.1f}{rate:>8.3f}{early:>14.3f}"
    )
    return cost / our_cost, rate


def compare(seconds: float, nest_python: str | None, folder: Path) -> bool:
    """Print the table, and tell whether the bounds hold."""
    path = folder / "network.npz"
    outcome, gigabytes = ours(seconds, path)
    cost = outcome["seconds"] / seconds
    print(f"{'':<22}{'run, s':>6}{'s per s':>12}{'ratio':>8}{'Hz':>8}{'Hz, first 0.2':>14}")
    _, our_rate = show("brianeeg", outcome, seconds, cost)
    plain = other(sys.executable, "plain_balanced.py", path)
    speed_up, plain_rate = show("Plain Brian2", plain, seconds, cost)
    if nest_python:
        outcome = other(nest_python, "nest_balanced.py", path, NEST_SECONDS)
        show("NEST, adaptive steps", outcome, NEST_SECONDS, cost)
    else:
        print("NEST is left out: pip install nest-simulator, here or where --nest points.")
    print(f"Memory of our simulation, with {N_SYMBOLS:,} symbols: {gigabytes:.2f} GB")
    is_same = abs(our_rate / plain_rate - 1) < 0.05
    return speed_up >= LEAST_SPEED_UP and is_same and gigabytes < MOST_SIMULATION_GB


def whole_task(symbol_duration: str) -> bool:
    """Run the largest condition of the paper, and tell whether it keeps to its memory."""
    with peak_memory() as peak:
        result = Decode(size="paper", n_symbols=N_SYMBOLS, symbol_duration=symbol_duration).run(
            seed=1
        )
    print(result, result.timings, f"Memory of the whole task: {peak[0]:.2f} GB", sep="\n")
    return peak[0] < MOST_TASK_GB


def main() -> None:
    """Measure, and exit with 1 if a bound is missed."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=5.0, help="simulated time")
    parser.add_argument("--nest", metavar="PYTHON", default=find_spec("nest") and sys.executable)
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("--symbol", default="200 ms", help="with --whole; shorter is quicker")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        holds = (
            whole_task(options.symbol)
            if options.whole
            else compare(options.seconds, options.nest, Path(scratch))
        )
    raise SystemExit(not holds)


if __name__ == "__main__":
    main()
