"""Compare full-FORCE with FORCE on a 5 Hz sine, at equal size and under noise.

Run: python benchmarks/full_force.py
Both get the same 1,000 neurons, encoders, p0 and 4 s of learning, and then run free for 2 s. The
noise is a current drawn anew each ms for each neuron, throughout; the teacher gets none.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
from brian2 import StateMonitor, TimedArray, ms, pA, second

from brianeeg import RLSReadout, SpikeFilter
from brianeeg.engine.simulation import Engine
from brianeeg.learning import FullFORCE
from brianeeg.models import RandomNetwork

MODEL = RandomNetwork(n_neurons=1000, dt=0.1 * ms)
SEEDS = (11, 12, 13)
NOISES_PA = (0, 1000, 3000)
METHODS = ("FORCE", "full-FORCE", "full-FORCE, Dale", "Dale by gradient")
PERIOD = np.sin(2 * np.pi * np.arange(200) / 200)


def free_run(method: str, noise_pa: float, seed: int) -> np.ndarray:
    """Train, and return the output with learning off, for each ms."""
    n = MODEL.n_neurons
    encoders = np.random.default_rng(seed).uniform(-5000, 5000, n) * pA
    target = TimedArray(np.tile(PERIOD, 25), dt=1 * ms, name="sine")
    lesson = {"target": target, "dt": 2 * ms, "p0": 2.0, "learn": (1 * second, 5 * second)}
    lesson["keep_P"] = False
    with Engine().simulation(seed) as run:
        circuits = [MODEL.build(seed) for _ in range(1 if method == "FORCE" else 2)]
        neurons = circuits[0].neurons
        # As an array, the level is data, and all levels share one build.
        neurons.namespace.update(bias=MODEL.bias, level=TimedArray([noise_pa] * 2 * pA, 1 * ms))
        neurons.run_regularly("I_drive = bias + level(t)*randn()", dt=1 * ms)
        if method == "FORCE":
            rule = RLSReadout(neurons, SpikeFilter(), feedback=("I_ext", encoders), **lesson)
        else:
            rule = FullFORCE(
                neurons,
                circuits[1].neurons,
                SpikeFilter(),
                current="I_ext",
                teacher_synaptic="I_exc + I_inh",
                student_synaptic="I_exc + I_inh",
                encoders=encoders,
                dale=np.where(np.arange(n) < n // 2, 1, -1) if "Dale" in method else None,
                dale_step="gradient" if "gradient" in method else "rls",
                **lesson,
            )
        monitor = StateMonitor(rule, "output", record=True, dt=1 * ms)
        run([*circuits, rule, monitor], 7 * second)
        return monitor.output[0][5000:]


def error(output: np.ndarray) -> float:
    """Return the RMSE against the sine, whose phase is fitted anew to each 400 ms."""
    shifted = np.array([np.roll(np.tile(PERIOD, 2), shift) for shift in range(len(PERIOD))])
    squares = (output.reshape(-1, 1, 400) - shifted) ** 2
    return float(np.sqrt(squares.mean(axis=2).min(axis=1).mean()))


if __name__ == "__main__":
    print(
        f"Free-run RMSE, median (range) of {len(SEEDS)} seeds. Silence scores {PERIOD.std():.2f}."
    )
    print(f"{'Noise SD':<18}" + "".join(f"{f'{noise} pA':>24}" for noise in NOISES_PA))
    for name in METHODS:
        rows = [[error(free_run(name, noise, seed)) for seed in SEEDS] for noise in NOISES_PA]
        cells = (f"{np.median(row):.3f} ({min(row):.3f}-{max(row):.3f})" for row in rows)
        print(f"{name:<18}" + "".join(f"{cell:>24}" for cell in cells), flush=True)
