"""The `Fit` task."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from brian2 import ms
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Current, Names, PositiveTime, Time, whole_steps
from brianeeg.common.progress import say
from brianeeg.engine.simulation import Engine
from brianeeg.equations import SpikeFilter
from brianeeg.learning import rls
from brianeeg.models import ModularNetwork
from brianeeg.recordings.stretch import Stretch, select_stretch, units_per_volt
from brianeeg.results import Result
from brianeeg.tasks.base import AnyModel, Findings, Task
from brianeeg.tasks.cost import SECONDS_PER_FLOP, Cost, recording_size, simulation_seconds
from brianeeg.tasks.fit import closed_loop, open_loop
from brianeeg.tasks.fit.timeline import TRAINING_SHARE, Timeline
from brianeeg.tasks.fit.training import pool
from brianeeg.tasks.preprocessing import Preprocessing

if TYPE_CHECKING:
    import mne

# The first is the authors' 2200 in network time, 2200 / 0.1527^2. Weights that act on the network
# must stay smaller, or it runs away once they are frozen.
_P0 = {"modified-full-force": 94_350.0, "force": 1000.0, "full-force": 10.0}
_ONLY_FOR = {
    "target_network": ("modified-full-force",),
    "feedback": ("force", "full-force"),
    "dale": ("full-force",),
}
_FEWEST_TIMES = 10
_USUAL_SECONDS = 3.0
_FLOPS_PER_WEIGHT_PAIR = 2
_SIGNAL_COPIES = 8  # of the interpolated EEG: the target, each scored output, and temporaries


class Fit(Task):
    """Train a readout of a spiking network to reproduce a stretch of EEG (Ioannides et al. 2022).

    The EEG is interpolated to one sample per ms of network time, which passes `slowdown` times
    more slowly than the EEG's. `start`, `duration` and `continuation` are times of the EEG; all
    other times are the network's.

    Parameters
    ----------
    eeg : path, mne.io.Raw or mne.Epochs
        The recording. Pass anything that needs a rate or a unit through `brianeeg.read_eeg`.
    model : Model or str
        The network, or a name for `brianeeg.models.load_model`.
    channels : sequence of str, optional
        Channels to fit, all at once. By default, every EEG channel.
    epoch : int, optional
        Epoch to fit, counted from 0. By default, the first clean one.
    start, duration : Quantity, optional
        The stretch to fit. By default the whole epoch, or the first clean 3 s.
    preprocessing : Preprocessing
        Filters, reference and resampling. By default, none.
    method : {"modified-full-force", "force", "full-force"}
        The paper's method trains a readout alone. FORCE also feeds it back into the cells, and
        full-FORCE learns recurrent weights from a teacher network in place of that feedback.
    spike_filter : SpikeFilter
        Turns spikes into the states that are read out, in spikes per ms.
    update_interval : Quantity
        Time between updates of the weights, in whole ms.
    p0 : float
        P starts as this times the identity: the inverse of a ridge penalty. By default 94,350
        for the paper's method, 1,000 for FORCE and 10 for full-FORCE.
    forgetting : float
        Weight that each update leaves to the past; 1 forgets nothing.
    passes : int
        Times that training goes over the stretch.
    target_network : bool
        Give modified-full-FORCE the second network of the paper's Algorithm 2.
    feedback : Quantity, optional
        For FORCE and full-FORCE, the largest current that a signal of one SD sends into a cell.
        By default, a size that suits the model.
    dale : bool
        For full-FORCE, keep the learnt weights of each cell to that cell's sign.
    settle : Quantity
        Time that the network runs before the EEG begins; rounded up to whole update intervals.
    slowdown : float
        Seconds of network time to a second of EEG.
    continuation : Quantity
        Time to run on freely past the end, with the final weights.

    Examples
    --------
    >>> from brianeeg.datasets import demo_eeg
    >>> result = Fit(demo_eeg(), channels=["PG3"]).run(seed=1)  # doctest: +SKIP
    >>> result.scores["rmse_frozen"] < result.scores["rmse_heldout"]  # doctest: +SKIP
    True
    """

    eeg: Any = Field(exclude=True)
    model: AnyModel = ModularNetwork()
    channels: Annotated[Names, Field(min_length=1)] | None = None
    epoch: NonNegativeInt | None = None
    start: Time | None = None
    duration: PositiveTime | None = None
    preprocessing: Preprocessing = Preprocessing()
    method: Literal["modified-full-force", "force", "full-force"] = "modified-full-force"
    # The authors step a filter of 2 and 20 ms by 0.1527 ms for each ms of network time.
    spike_filter: SpikeFilter = SpikeFilter(rise=13.1 * ms, decay=131 * ms)
    update_interval: PositiveTime = 2 * ms
    p0: PositiveFloat = Field(default_factory=lambda given: _P0[given["method"]])
    forgetting: Annotated[float, Field(gt=0, le=1)] = 1.0
    passes: PositiveInt = 1
    target_network: bool = False
    feedback: Current | None = None
    dale: bool = False
    settle: Time = 1000 * ms
    slowdown: PositiveFloat = 6.4
    continuation: Time = 0 * ms

    def __init__(self, eeg: Any, **parameters: Any) -> None:
        super().__init__(**{"eeg": eeg, **parameters})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not whole_steps(self.update_interval, ms):
            raise InputError(f"update_interval must be whole ms, but is {self.update_interval}.")
        if not whole_steps(1 * ms, self.model.dt):
            raise InputError(f"The model's dt must divide 1 ms, but is {self.model.dt}.")
        self._refuse_unused(self.method, _ONLY_FOR)
        return self

    @classmethod
    def replay(
        cls, result: Result, *, weights: Literal["final", "online"] = "final"
    ) -> "mne.io.RawArray":
        """Recompute the model's signal from the spikes that a result stores, with no simulation.

        Parameters
        ----------
        result : Result
            The result of a `Fit`, fresh or loaded.
        weights : {"final", "online"}
            "final" gives ``result.signals["model"]`` again. "online" is the paper's replay: each
            moment has the weights that the first pass had then, so it repeats the training error.
        """
        import mne

        cls._check_result(result, "replayed")
        if weights not in ("final", "online"):
            raise InputError(f'weights must be "final" or "online", but is {weights!r}.')
        fit, recorded = cls(**result.parameters), result.signals["target"]
        timeline = fit._timeline(result.parameters["eeg"]["sfreq"], recorded.n_times)
        per_volt = units_per_volt(recorded.get_channel_types())
        offsets = result.arrays["offsets"][:, np.newaxis]
        states = open_loop.filtered_spikes(fit, timeline, result.arrays)
        output = states.read_out(result.arrays["weights"])
        if weights == "online":
            if fit.method != "modified-full-force":
                raise InputError(
                    f"Under {fit.method} the spikes of training differ from the stored ones, so "
                    'only weights="final" can be replayed.'
                )
            target = timeline.to_network(recorded.get_data() * per_volt - offsets)
            _, passes = open_loop.learn(fit, states, target, timeline, n_passes=1)
            output[timeline.scored] = passes[0].output
        data = (timeline.to_recording(output) + offsets) / per_volt
        return mne.io.RawArray(data, recorded.info.copy(), verbose="error")

    def _run(self, seed: int, engine: Engine) -> Findings:
        stretch = self._stretch()
        timeline = self._timeline(stretch.sfreq, stretch.data.shape[1])
        self._check_size(timeline, len(stretch.channels))
        for note in stretch.notes:
            say(note)

        # The readout has no bias. Taking the offset from the early part keeps the rest unseen.
        early = stretch.data[:, : round(TRAINING_SHARE * timeline.n_times)]
        offsets = early.mean(axis=1, keepdims=True)
        target = timeline.to_network(stretch.data - offsets)
        method = open_loop if self.method == "modified-full-force" else closed_loop
        training = method.train(self, target, timeline, seed, engine)

        errors = training.errors(target, timeline)
        _check_converged(errors)
        window = timeline.scored.start / 1000, timeline.scored.stop / 1000
        activity_scores, activity_arrays, flags = training.activity.summarise(*window, seed)
        if training.activity_in_training:
            scores, _ = training.activity_in_training.measure(*window, seed)
            activity_scores |= {f"training_{name}": value for name, value in scores.items()}
        signals = {
            "target": stretch.to_raw(stretch.data),
            "model": stretch.to_raw(timeline.to_recording(training.frozen) + offsets),
        }
        if (free := timeline.to_recording(training.frozen, free=True)).size:
            signals["continuation"] = stretch.to_raw(free + offsets)
        return Findings(
            unit=stretch.unit,
            scores={name: pool(name, values) for name, values in errors.items()} | activity_scores,
            arrays={
                "channels": np.array(stretch.channels),
                "offsets": offsets[:, 0],
                **errors,
                **activity_arrays,
                **training.arrays,
            },
            signals=signals,
            notes=stretch.notes + flags,
            inputs={"eeg": self._describe_stretch(stretch)},
        )

    def _cost(self) -> Cost:
        seconds, _, n_channels = recording_size(self.eeg)
        seconds = min(seconds, _USUAL_SECONDS) if self.duration is None else float(self.duration)
        n_neurons, is_open = self.model.n_neurons, self.method == "modified-full-force"
        duration = float(self.settle) + self.slowdown * seconds
        n_updates = self.passes * self.slowdown * seconds / float(self.update_interval)
        n_runs, matrices = (2, 1) if is_open else (4, 5 if self.method == "full-force" else 1)
        learning = _FLOPS_PER_WEIGHT_PAIR * n_neurons**2 * n_updates * SECONDS_PER_FLOP
        signals = 8000 * _SIGNAL_COPIES * duration * len(self.channels or range(n_channels))
        return Cost(
            n_runs * simulation_seconds(self.model, duration),
            self.model._bytes() + 8 * matrices * n_neurons**2 + signals,
            analysis=learning * (1 if is_open else 2 * matrices),
        )

    def _check_recording(self) -> None:
        self._stretch()

    def _stretch(self) -> Stretch:
        return select_stretch(
            self.eeg,
            channels=None if self.channels is None else list(self.channels),
            epoch=self.epoch,
            start=None if self.start is None else float(self.start),
            duration=None if self.duration is None else float(self.duration),
            **self.preprocessing._arguments(),
        )

    def _timeline(self, sfreq: float, n_times: int) -> Timeline:
        if sfreq > 1000 * self.slowdown:
            raise InputError(
                f"At {sfreq:g} Hz the EEG has more than one sample per ms of network time. "
                f"Use --resample, or raise slowdown to {sfreq / 1000:g} or more."
            )
        every = round(self.update_interval / ms)
        timeline = Timeline(
            sfreq=sfreq,
            n_times=int(n_times),
            slowdown=self.slowdown,
            settle=every * int(np.ceil(self.settle / ms / every - 1e-6)),
            free=int(np.ceil(self.slowdown * self.continuation / ms - 1e-6)),
            every=every,
        )
        if n_times < _FEWEST_TIMES or timeline.length < _FEWEST_TIMES * timeline.every:
            raise InputError(
                f"{n_times} samples are too few: a fit needs {_FEWEST_TIMES} samples and "
                f"{_FEWEST_TIMES} updates. Use a longer --duration, or a shorter update_interval."
            )
        return timeline

    def _check_size(self, timeline: Timeline, n_channels: int) -> None:
        rls.check_memory(self.model.n_neurons)
        has_teacher = self.method == "full-force"
        # Full-FORCE's weights are as large as P, and Python holds copies beside the binary's.
        matrices = 8 * self.model.n_neurons**2 * (5 if has_teacher else 1)
        second_network = self.model._bytes() if has_teacher or self.target_network else 0
        n_samples = timeline.settle + self.passes * timeline.length + timeline.free
        self._check_memory(
            n_samples / 1000,
            fixed=matrices + second_network,
            per_second=1000 * 8 * _SIGNAL_COPIES * n_channels,
        )


def _check_converged(errors: dict[str, NDArray]) -> None:
    """Stop if training did far worse than never learning at all, which no stable fit does."""
    worst = np.max(errors["rmse_online"] / errors["rmse_mean"])
    if not worst < 100:
        raise rls.DivergenceError(f"the error in training is {worst:.3g} times the signal's SD")
