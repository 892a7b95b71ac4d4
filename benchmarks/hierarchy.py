"""The developing hierarchy at full size, side by side with plain Brian2.

    python benchmarks/hierarchy.py              about three minutes
    python benchmarks/hierarchy.py --memory     only the memory of a subject, over 3 and 30 trials

Both run FF with the very same synapses, at 1 ms on one thread. Times are those of the run loop. The
first trial, in which the young network is saturated, is timed apart from the later ones.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from balanced import other, peak_memory  # first, as it limits the threads

# isort: split
import numpy as np
from brian2 import SpikeMonitor, second

from brianeeg.engine.simulation import Engine
from brianeeg.models import HierarchicalNetwork
from brianeeg.stimuli import RepeatedMotif
from brianeeg.tasks import Evoke

N_TRIALS, TRIAL = 8, 1.5
LEAST_SPEED_UP, MOST_GB = 2.0, 2.0


def ours(n_trials: int, path: Path) -> dict:
    """Run the network, and save its wiring for the plain script."""
    engine, model = Engine(), HierarchicalNetwork()
    with engine.simulation(1) as run:
        circuit = model.build(seed=1)
        stimulus = RepeatedMotif(circuit.neurons, model.afferent_cells())
        counts = SpikeMonitor(circuit.neurons, record=False)
        run([circuit, stimulus], n_trials * TRIAL * second, late=[counts], late_from=TRIAL * second)
        links = {
            f"{name}_{end}": getattr(each, end)[:]
            for name, each in circuit.synapses.items()
            for end in "ij"
        }
        sizes = {"n_exc": len(circuit.excitatory), "n_afferent": len(model.afferent_cells())}
        np.savez(path, n_neurons=model.n_neurons, **sizes, **links)
        alive, spikes = circuit.neurons.alive[:].mean(), counts.count[:].sum()
    return {"total": engine.timings["simulation"], "alive": alive, "spikes": spikes}


def compare(path: Path) -> bool:
    """Print the table, and tell whether the bound holds."""
    birth, whole = ours(1, path)["total"], ours(N_TRIALS, path)
    mine = whole | {"birth": birth, "later": whole["total"] - birth}
    plain = other(sys.executable, "plain_hierarchy.py", path, N_TRIALS)
    later = (N_TRIALS - 1) * TRIAL
    print(f"{'':<14}{'first trial, s':>16}{'later, s per s':>16}{'alive':>8}{'Hz':>8}")
    for name, each in {"brianeeg": mine, "Plain Brian2": plain}.items():
        rate = each["spikes"] / later / each["alive"] / HierarchicalNetwork().n_neurons
        print(
            f"{name:<14}{each['birth']:>16.1f}{each['later'] / later:>16.2f}"
            f"{each['alive']:>8.3f}{rate:>8.2f}"
        )
    ratios = [plain[phase] / mine[phase] for phase in ("birth", "later")]
    print(f"{'Times faster':<14}{ratios[0]:>16.1f}{ratios[1]:>16.1f}")
    return ratios[1] >= LEAST_SPEED_UP and abs(mine["spikes"] / plain["spikes"] - 1) < 0.15


def memory() -> bool:
    """Measure a whole task with one subject, over Python and the binary."""
    for n_trials in (3, 30):
        with peak_memory() as peak:
            Evoke(size="paper", n_trials=n_trials, n_subjects=1).run(seed=1)
        print(f"{n_trials} trials: {peak[0]:.2f} GB")
    return peak[0] < MOST_GB


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--memory", action="store_true")
    with tempfile.TemporaryDirectory() as scratch:
        holds = memory() if parser.parse_args().memory else compare(Path(scratch) / "network.npz")
    raise SystemExit(not holds)
