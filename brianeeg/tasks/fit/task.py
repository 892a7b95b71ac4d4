"""The `Fit` task."""

from typing import Annotated, Any, Literal, Self

import mne
from brian2 import ms
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Current, PositiveTime, Time, whole_steps
from brianeeg.common.progress import say
from brianeeg.engine.simulation import Engine
from brianeeg.equations import SpikeFilter
from brianeeg.models import ModularNetwork
from brianeeg.recordings.stretch import Stretch
from brianeeg.results import Result
from brianeeg.tasks.base import Task
from brianeeg.tasks.checks import (
    check_result,
    check_step_divides_ms,
    refuse_unused,
    stored_parameters,
)
from brianeeg.tasks.cost import Cost, recording_size
from brianeeg.tasks.fields import AnyModel, Recording, SomeChannels
from brianeeg.tasks.findings import Findings
from brianeeg.tasks.fit import closed_loop, open_loop
from brianeeg.tasks.fit.estimate import check_size, estimate_cost
from brianeeg.tasks.fit.replay import replay_signal
from brianeeg.tasks.fit.report import REPORT
from brianeeg.tasks.fit.scoring import score
from brianeeg.tasks.fit.timeline import Timeline, early_means
from brianeeg.tasks.fit.training import LearningRule
from brianeeg.tasks.preprocessing import Preprocessing, read_stretch

# The first is the authors' 2200 in network time, 2200 / 0.1527^2. Weights that act on the network
# must stay smaller, or it runs away once they are frozen.
_P0 = {"modified-full-force": 94_350.0, "force": 1000.0, "full-force": 10.0}
_ONLY_FOR = {
    "target_network": ("modified-full-force",),
    "feedback": ("force", "full-force"),
    "dale": ("full-force",),
}
_USUAL_SECONDS = 3.0


class Fit(Task):
    """Train a readout of a spiking network to reproduce a stretch of EEG (Ioannides et al. 2022).

    A readout is a weighted sum of the cells' filtered spikes. Its weights are learnt by recursive
    least squares. The network stores this stretch, and does not predict what follows: use
    `Forecast` for that.

    The EEG is played to the network ``slowdown`` times more slowly than it was recorded, at one
    interpolated sample per ms. ``start``, ``duration`` and ``continuation`` are times of the EEG.
    All other times are the network's.

    Parameters
    ----------
    eeg : path, mne.io.Raw or mne.Epochs
        The recording. If it lacks a sampling rate or a unit, pass it through `read_eeg` first.
    model : Model or str, optional
        The network, or a name for `load_model`. By default, a `ModularNetwork`.
    channels : sequence of str, optional
        Channels to fit, all at once. By default, every EEG channel.
    epoch : int, optional
        Epoch to fit, counted from 0. By default, the first clean one.
    start, duration : Quantity, optional
        The stretch to fit. By default the whole epoch, or the first clean 3 s.
    preprocessing : Preprocessing, optional
        Filters, reference and resampling. By default, none.
    method : {"modified-full-force", "force", "full-force"}, default "modified-full-force"
        "modified-full-force" is the paper's method, and trains a readout alone. "force" also feeds
        its output back into the cells (`RLSReadout`). "full-force" learns recurrent weights from a
        teacher network, in place of that feedback (`FullFORCE`).
    spike_filter : SpikeFilter, optional
        Smooths each cell's spikes into the rate that is read out, in spikes per ms. By default it
        rises in 13.1 ms and decays in 131 ms, as in the authors' code.
    update_interval : Quantity, default 2 ms
        Time between updates of the weights, in whole ms.
    p0 : float, optional
        The inverse of the ridge penalty: a larger value learns faster, and allows larger weights.
        By default 94,350 for the paper's method, 1,000 for FORCE and 10 for full-FORCE.
    forgetting : float, default 1
        The factor by which each update discounts all earlier samples. At 1 nothing is forgotten.
    passes : int, default 1
        How many times training goes over the stretch.
    target_network : bool, default False
        Give modified-full-FORCE the second network of the paper's Algorithm 2.
    feedback : Quantity, optional
        For FORCE and full-FORCE, the largest current that a signal of one standard deviation sends
        into a cell. By default, a size that suits the model.
    dale : bool, default False
        For full-FORCE, enforce Dale's law: the learnt synapses of an excitatory cell only excite,
        and those of an inhibitory cell only inhibit.
    settle : Quantity, default 1000 ms
        Time that the network runs before the EEG begins; rounded up to whole update intervals.
    slowdown : float, default 6.4
        Seconds of network time for each second of EEG.
    continuation : Quantity, default 0 ms
        How long the network runs on past the end of the stretch, with the final weights.

    Examples
    --------
    >>> from brianeeg.datasets import demo_eeg
    >>> task = Fit(demo_eeg(), model=ModularNetwork(n_neurons=300), duration="300 ms")
    >>> scores = task.run(seed=1).scores
    >>> scores["rmse_frozen"] < scores["rmse_heldout"]  # it stores the EEG, and predicts none
    True
    """

    report = REPORT
    revision = 2

    eeg: Recording
    model: AnyModel = ModularNetwork()
    channels: SomeChannels | None = None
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
        check_step_divides_ms(self.model)
        refuse_unused(self, self.method, _ONLY_FOR)
        return self

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Read the stretch, train the network on it, and score the output. ``run`` calls this."""
        stretch, rule = self._stretch(), self._rule()
        timeline = self._timeline(stretch.sfreq, stretch.data.shape[1])
        check_size(self.model, rule, timeline, len(stretch.channels))
        for note in stretch.notes:
            say(note)

        offsets = early_means(stretch.data)
        target = timeline.to_network(stretch.data - offsets)
        train = closed_loop.train if rule.acts_on_network else open_loop.train
        training = train(self.model, rule, target, timeline, seed, engine)
        return score(training, target, offsets, stretch, timeline, seed)

    def estimate(self) -> Cost:
        """Estimate the time and memory of the simulations and the learning, as a `Cost`."""
        seconds, _, n_recorded = recording_size(self.eeg)
        seconds = min(seconds, _USUAL_SECONDS) if self.duration is None else float(self.duration)
        n_channels = len(self.channels) if self.channels else n_recorded
        idle, training = float(self.settle + self.continuation), self.slowdown * seconds
        return estimate_cost(self.model, self._rule(), idle, training, n_channels)

    def check_inputs(self) -> None:
        """Raise an `InputError` if the recording lacks the channels or times that are asked for."""
        self._stretch()

    @classmethod
    def replay(
        cls, result: Result, *, weights: Literal["final", "online"] = "final"
    ) -> mne.io.RawArray:
        """Recompute the model's signal from the spikes that a result stores, with no simulation.

        Parameters
        ----------
        result : Result
            The result of a `Fit`, fresh or loaded.
        weights : {"final", "online"}, default "final"
            "final" gives ``result.signals["model"]`` again. "online" is the paper's replay. Each
            moment then has the weights that the first pass of training had at that moment, so it
            repeats the training error.

        Returns
        -------
        mne.io.RawArray
            The model's signal, with the channels and sampling rate of the fitted stretch.
        """
        check_result(result, "Fit", "replayed")
        if weights not in ("final", "online"):
            raise InputError(f'weights= must be "final" or "online", but is {weights!r}.')
        fit = cls(**stored_parameters(result, cls))
        timeline = fit._timeline(
            result.parameters["eeg"]["sfreq"], result.signals["target"].n_times
        )
        return replay_signal(result, fit.model, fit._rule(), timeline, online=weights == "online")

    def _rule(self) -> LearningRule:
        return LearningRule(
            method=self.method,
            spike_filter=self.spike_filter,
            update_interval=self.update_interval,
            p0=self.p0,
            forgetting=self.forgetting,
            passes=self.passes,
            target_network=self.target_network,
            feedback=self.model.default_input_current() if self.feedback is None else self.feedback,
            dale=self.dale,
        )

    def _stretch(self) -> Stretch:
        return read_stretch(
            self.eeg,
            self.channels,
            epoch=self.epoch,
            start=self.start,
            duration=self.duration,
            steps=self.preprocessing,
        )

    def _timeline(self, sfreq: float, n_times: int) -> Timeline:
        times = self.settle, self.continuation, self.update_interval
        return Timeline.of(sfreq, int(n_times), self.slowdown, *times)
