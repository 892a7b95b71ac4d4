"""FORCE and full-FORCE: learning changes what the network does, so it runs inside the simulation.

Each score then needs a run of its own: one to train, one that stops learning at 70%, and two with
the final weights.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import BrianObject, Quantity, StateMonitor, TimedArray, ms
from numpy.typing import NDArray

from brianeeg.common.seeds import child_seed, generator
from brianeeg.engine.simulation import Engine
from brianeeg.learning import FullFORCE, RLSReadout
from brianeeg.models import Circuit, Model
from brianeeg.tasks.activity import Activity, ActivityRecorder
from brianeeg.tasks.fit.timeline import Timeline
from brianeeg.tasks.fit.training import LearningRule, Training

_SYNAPTIC = "I_exc + I_inh"


def train(
    model: Model, rule: LearningRule, target: NDArray, timeline: Timeline, seed: int, engine: Engine
) -> Training:
    """Fit `target` (samples, channels) with feedback, or with learnt recurrent weights."""
    early = target[: timeline.split]
    # Channels add up in each cell, so each gets a share that keeps the total the same.
    spread = early.std(axis=0) * np.sqrt(target.shape[1])
    directions = generator(seed, "encoders").uniform(-1, 1, (model.n_neurons, len(spread)))
    loop = _Loop(model, rule, timeline, seed, engine, encoders=rule.feedback * directions / spread)

    n_heldout = timeline.length - timeline.split
    trained, stopped_early = engine.each(
        lambda: loop.learn(np.tile(target, (rule.passes, 1)), n_frozen=0),
        lambda: loop.learn(np.tile(early, (rule.passes, 1)), n_frozen=n_heldout),
    )
    frozen, fresh = engine.each(
        lambda: loop.apply(trained.learnt, child_seed(seed, "noise")),
        lambda: loop.apply(trained.learnt, child_seed(seed, "fresh_noise")),
    )
    return Training(
        online=trained.output[timeline.scored],
        frozen=frozen.output,
        fresh=fresh.output[timeline.scored],
        heldout=stopped_early.output[-n_heldout:],
        activity=frozen.activity,
        activity_in_training=trained.activity,
        arrays={"encoders": np.asarray(loop.encoders)}
        | {name: np.asarray(values) for name, values in trained.learnt.items()},
    )


@dataclass(frozen=True)
class _Run:
    output: NDArray
    activity: Activity
    learnt: dict[str, Any]


@dataclass(frozen=True)
class _Loop:
    """The same network and encoders, run with or without learning."""

    model: Model
    rule: LearningRule
    timeline: Timeline
    seed: int
    engine: Engine
    encoders: Quantity

    def learn(self, target: NDArray, n_frozen: int) -> _Run:
        """Settle, learn `target`, and go on for `n_frozen` samples without learning."""
        model, rule, settle = self.model, self.rule, self.timeline.settle
        padded = np.pad(target, ((settle, n_frozen), (0, 0)))
        with self.engine.simulation(child_seed(self.seed, "noise"), "Learning") as run:
            circuit = model.build(self.seed)
            options: dict[str, Any] = {
                "target": TimedArray(padded, dt=1 * ms),
                "learn": (settle * ms, (settle + len(target)) * ms),
                "dt": rule.update_interval,
                "p0": rule.p0,
                "forgetting": rule.forgetting,
                "keep_P": False,
            }
            teachers = []
            if rule.has_teacher:
                teachers.append(model.build(self.seed))
                options |= {
                    "teacher": teachers[0].neurons,
                    "teacher_synaptic": _SYNAPTIC,
                    "student_synaptic": _SYNAPTIC,
                    "encoders": self.encoders,
                    "dale": circuit.wiring.signs() if rule.dale else None,
                    "dale_step": "gradient",
                }
            return self._run(run, circuit, teachers, options, len(padded))

    def apply(self, learnt: dict[str, Any], noise_seed: int) -> _Run:
        """Run with fixed weights, over the EEG and its continuation."""
        with self.engine.simulation(noise_seed) as run:
            circuit = self.model.build(self.seed)
            # The weights were zero while the network settled for training. Holding their current
            # back until then starts the EEG from the state that it started from in training.
            first_step = round(self.timeline.settle * ms / self.model.dt)
            circuit.neurons.run_regularly(
                f"I_ext *= int(t_in_timesteps >= {first_step})", when="after_start"
            )
            n_samples = self.timeline.scored.stop + self.timeline.free
            return self._run(run, circuit, [], learnt, n_samples)

    def _run(
        self, run: Any, circuit: Circuit, others: list[Circuit], given: dict[str, Any], n: int
    ) -> _Run:
        learner: BrianObject
        if self.rule.method == "force":
            feedback = ("I_ext", self.encoders)
            learner = RLSReadout(
                circuit.neurons, self.rule.spike_filter, feedback=feedback, **given
            )
            names = ["weights"]
        else:
            given = {"teacher": None, "spike_filter": self.rule.spike_filter, **given}
            learner = FullFORCE(circuit.neurons, current="I_ext", **given)
            names = ["weights", "recurrent_weights"]
        output = StateMonitor(learner, "output", record=True, dt=1 * ms)
        recorder = ActivityRecorder(circuit)
        run([circuit, *others, learner, output, *recorder.objects], n * ms)
        learnt = {name: getattr(learner, name) for name in names}  # raises if learning diverged
        return _Run(np.array(output.output_).T, recorder.read(), learnt)
