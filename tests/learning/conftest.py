"""One small network that carries every kind of online learner, run once on each backend."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from brian2 import (
    NeuronGroup,
    SpikeMonitor,
    StateMonitor,
    TimedArray,
    ms,
    mV,
    pA,
    prefs,
    second,
    uvolt,
)

from brianeeg import BrianEEGWarning
from brianeeg.engine.cuda import cuda_problem
from brianeeg.engine.simulation import Engine
from brianeeg.equations import SpikeFilter
from brianeeg.learning import FullFORCE, RLSReadout

# More neurons than one strip of the C++ matrix product, and a multiple of none of its tiles.
N, STEP, DURATION = 421, 0.25 * ms, 300 * ms
CELLS = """
dv/dt = (drive*(1 + 0.5*sin(rhythm*t)) - v + (I_in + I_low)/nS)/(10*ms) : volt
dI_syn/dt = -I_syn/(5*ms) : amp
wave = sin(v/mV + i) : 1
drive : volt (constant)
rhythm : hertz (constant)
I_in : amp
I_low : amp
"""


def sequential_rls(
    states, targets, learning, p0, forgetting=1.0, weights=None, signs=None, dale_step="rls"
):
    """The textbook rule. Returns the final weights, and each step's output before its update."""
    p = p0 * np.eye(n := states.shape[1])
    w = np.zeros((n, targets.shape[1])) if weights is None else weights.copy()
    outputs = np.empty_like(targets)
    for step, (x, y) in enumerate(zip(states, targets, strict=True)):
        outputs[step] = x @ w
        if learning[step]:
            gain = p @ x / (forgetting + x @ p @ x)
            change = np.outer(gain, outputs[step] - y)
            if dale_step == "gradient":  # the shortest change that does the same to the output
                change[:, :n] = np.linalg.lstsq(x[None], x[None] @ change[:, :n])[0]
            w -= change
            p = (p - np.outer(gain, x @ p)) / forgetting
            if signs is not None:
                w[:, :n] *= w[:, :n] * signs[:, None] >= 0
    return w, outputs


@pytest.fixture(scope="session")
def textbook():
    return sequential_rls


def make_cells(n, seed, dtype=None):
    cells = NeuronGroup(
        n,
        CELLS,
        threshold="v > 10*mV",
        reset="v = 0*mV; I_syn += 3*pA",
        method="euler",
        dt=STEP,
        dtype=dtype,
        namespace={},
    )
    rng = np.random.default_rng(seed)
    cells.drive = np.where(np.arange(n) % 20 == 3, 0, rng.uniform(10, 30, n)) * mV  # some silent
    cells.rhythm = rng.uniform(20, 200, n) / second
    return cells


@pytest.fixture
def cells():
    return make_cells(12, seed=0)


def waves(columns, dt=1 * ms, duration=DURATION, unit=1):
    times = np.arange(round(duration / dt))[:, None] * float(dt)
    values = np.sin(2 * np.pi * times * np.linspace(7, 31, columns or 1) + 1)
    return TimedArray((values if columns else values[:, 0]) * unit, dt=dt)


def readout_cases(rng):
    """Arguments by name. `part` picks a subgroup, and an `unseen` readout gets no monitor."""
    double = SpikeFilter(rise=2 * ms, decay=20 * ms)
    usual = {"target": waves(2), "dt": 1 * ms, "p0": 30.0}
    volts = {**usual, "states": "v", "scale": 10 * mV, "p0": 0.5}
    return {
        "spikes": {**usual, "states": double, "target": waves(0)},
        "forgetting": {**usual, "states": SpikeFilter.alpha(5 * ms), "forgetting": 0.99},
        "many outputs": {
            **usual,
            "states": SpikeFilter.exponential(10 * ms),
            "target": waves(37, dt=7.8125 * ms, duration=250 * ms, unit=uvolt),
            "learn": (20.1 * ms, 231 * ms),
            "part": slice(17, 200),
        },
        "feedback": {
            **usual,
            "states": double,
            "dt": STEP,
            "target": waves(2, dt=0.1 * ms),
            "feedback": ("I_in", rng.normal(size=(90, 2)) * pA),
            "weights": rng.normal(size=(90, 2)),
            "part": slice(100, 190),
        },
        "frozen": {"states": double, "weights": rng.normal(size=(N, 3))},
        "variable": {**volts, "forgetting": 0.99},
        "variable in blocks": {**volts, "forgetting": 0.99, "unseen": True},
        "subexpression": {
            **usual,
            "states": "wave",
            "target": waves(0),
            "learn": (50 * ms, None),
            "feedback": ("I_low", rng.normal(size=(33, 1)) * pA),
            "part": slice(300, 333),
        },
    }


def attach_readouts(rng):
    """Return Brian2 objects, and a function that gathers each readout's record after the run."""
    cells = make_cells(N, seed=1, dtype={"I_low": np.float32})
    spikes = SpikeMonitor(cells)
    states = StateMonitor(cells, ["v", "wave", "I_in", "I_low"], record=True)
    cases, readouts, monitors = readout_cases(rng), {}, {}
    for name, case in cases.items():
        case["part"], unseen = case.get("part", slice(0, N)), case.pop("unseen", False)
        arguments = {key: value for key, value in case.items() if key != "part"}
        source = cells if case["part"] == slice(0, N) else cells[case["part"]]
        readouts[name] = RLSReadout(source, **arguments)
        if not unseen:
            monitors[name] = StateMonitor(readouts[name], ["output", "error"], record=True)
    slow_monitor = StateMonitor(readouts["spikes"], "output", record=True, dt=2.5 * ms)

    def gather():
        records = {}
        for name, case in cases.items():
            if isinstance(case["states"], str):
                x = getattr(states, case["states"]).T / case.get("scale", 1)
            else:
                x = filtered(spikes, case["states"], N, states.t)
            record = record_of(case, readouts[name], monitors.get(name), x[:, case["part"]])
            if "feedback" in case:
                record.fed = getattr(states, case["feedback"][0]).T.copy()
            records[name] = record
        records["spikes"].sampled_output = slow_monitor.output.T.copy()
        return records

    return [cells, spikes, states, slow_monitor, *readouts.values(), *monitors.values()], gather


def attach_full_force(rng):
    """Two students and their teachers, all as subgroups of one group, and one frozen student."""
    n = 45
    cells = make_cells(7 * n, seed=2)
    spikes, states = SpikeMonitor(cells), StateMonitor(cells, ["I_syn", "I_in"], record=True)
    spike_filter = SpikeFilter(rise=2 * ms, decay=10 * ms)
    taught = {
        "teacher_synaptic": "2*I_syn",
        "target": waves(2),
        "encoders": rng.normal(size=(n, 2)) * pA,
        "dt": 1 * ms,
        "p0": 10.0,
    }
    hint = waves(3, dt=2 * ms), rng.normal(size=(n, 3)) * pA
    cases = {
        "plain": {**taught, "student_synaptic": "I_syn", "hint": hint, "forgetting": 0.995},
        "dale": {**taught, "dale": np.arange(n) % 3 - 1, "learn": (10 * ms, 200 * ms)},
        "frozen": {
            "weights": rng.normal(size=(n, 2)),
            "recurrent_weights": rng.normal(size=(n, n)) * pA,
            "hint": hint,
        },
    }
    cases["gradient"] = {**cases["dale"], "dale_step": "gradient"}
    parts = [slice(start, start + n) for start in range(0, 7 * n, n)]
    roles = {
        "plain": parts[:2],
        "dale": parts[2:4],
        "frozen": (parts[4], None),
        "gradient": parts[5:],
    }
    rules = {
        name: FullFORCE(
            cells[student], teacher and cells[teacher], spike_filter, current="I_in", **cases[name]
        )
        for name, (student, teacher) in roles.items()
    }
    monitors = {
        name: StateMonitor(rule, ["output", "error"], record=True) for name, rule in rules.items()
    }

    def gather():
        x, records = filtered(spikes, spike_filter, len(cells), states.t), {}
        for name, (student, teacher) in roles.items():
            record = record_of(cases[name], rules[name], monitors[name], x[:, student])
            record.recurrent_weights = rules[name].recurrent_weights
            record.student, record.teacher = student, teacher
            record.synaptic, record.inputs = states.I_syn_.T.copy(), states.I_in_.T.copy()
            record.hint = sampled(hint[0]) @ np.asarray(hint[1]).T if "hint" in cases[name] else 0
            records[name] = record
        return records

    return [cells, spikes, states, *rules.values(), *monitors.values()], gather


def attach_bounded():
    """A readout that forgets quickly, with inputs that are silent for long and then wake up."""
    cells = NeuronGroup(6, "x = sin((i + 1)*t/ms)*int(i < 3 or t > 280*ms) : 1", dt=STEP)
    case = {"target": waves(1), "dt": STEP, "p0": 1.0, "forgetting": 0.9}
    readout = RLSReadout(cells, "x", **case)
    states, monitor = (
        StateMonitor(cells, "x", True),
        StateMonitor(readout, ["output", "error"], True),
    )
    return [cells, readout, states, monitor], lambda: record_of(case, readout, monitor, states.x.T)


def filtered(spikes, spike_filter, n, times):
    """Sum the filter's closed-form response to each spike, which arrives one step after it."""
    x = np.zeros((n, len(times)))
    response = np.asarray(spike_filter.response(np.arange(len(times)) * STEP))
    steps = np.round(spikes.t_[:] / float(STEP)).astype(int) + 1
    for cell, step in zip(spikes.i[:].tolist(), steps.tolist(), strict=True):
        x[cell, step:] += response[: len(times) - step]
    return x.T


def sampled(table):
    """Hold each value of a TimedArray until the next, and the last for ever."""
    steps = np.arange(round(DURATION / STEP))
    rows = np.minimum((steps * float(STEP) / table.dt + 1e-9).astype(int), len(table.values) - 1)
    return table.values.reshape(len(table.values), -1)[rows]


def record_of(case, learner, monitor, states):
    """Copy what was recorded: from Brian2 2.10 on, a monitor's arrays are freed with it."""
    steps = np.arange(len(states))
    learning = np.zeros(len(steps), dtype=bool)
    targets = np.zeros((len(steps), len(learner)))
    if "target" in case:
        start, stop = case.get("learn", (0 * ms, None))
        times = steps * STEP + 1e-9 * ms
        learning = (steps % round(case["dt"] / STEP) == 0) & (times >= start)
        learning &= times < (stop or DURATION)
        targets = sampled(case["target"])
    return SimpleNamespace(
        case=case,
        states=np.array(states),
        targets=targets,
        learning=learning,
        weights=learner.weights,
        last_output=learner.output_[:],
        output=None if monitor is None else monitor.output.T.copy(),
        error=None if monitor is None else monitor.error.T.copy(),
    )


BACKENDS = [
    "runtime",
    "cpp",
    "cuda on the host",
    pytest.param("cuda", marks=pytest.mark.slow(part="cuda")),
]


@pytest.fixture(scope="session")
def simulation():
    """Like `Engine.simulation`, but it can also run the CUDA kernels as loops on the host."""

    @contextmanager
    def simulate(backend):
        if backend == "cuda" and (problem := cuda_problem()):
            pytest.skip(problem)
        emulates = backend == "cuda on the host"
        with Engine("cpp" if emulates else backend).simulation(noise_seed=1) as run:
            if emulates:
                # No GPU runs what this optimiser makes, so it need not try hard.
                prefs["codegen.cpp.extra_compile_args"] += ["-DBRIANEEG_EMULATE_CUDA", "-O1"]
            yield run

    return simulate


@pytest.fixture(scope="session", params=BACKENDS)
def learnt(request, simulation):
    """What every learner of the test network did, on one backend."""
    with simulation(request.param) as run:
        rng = np.random.default_rng(3)
        readouts, gather_readouts = attach_readouts(rng)
        rules, gather_rules = attach_full_force(rng)
        bounded, gather_bounded = attach_bounded()
        # One target is short on purpose, to show that its last row is held.
        with pytest.warns(BrianEEGWarning, match="target ends at 250. ms"):
            run([*readouts, *rules, *bounded], DURATION)
        return SimpleNamespace(
            readouts=gather_readouts(), full_force=gather_rules(), bounded=gather_bounded()
        )
