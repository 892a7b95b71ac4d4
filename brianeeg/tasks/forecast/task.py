"""The `Forecast` task."""

import time
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from brian2 import Hz, ms, second
from nibabel.affines import apply_affine
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, model_validator
from scipy.spatial.distance import cdist

from brianeeg.anatomy.head import Head, as_head
from brianeeg.common.errors import InputError
from brianeeg.common.parameters import (
    Frequency,
    Names,
    PositiveTime,
    Probability,
    Time,
    whole_steps,
)
from brianeeg.common.progress import say
from brianeeg.engine.simulation import Engine
from brianeeg.models import Model, MRINetwork
from brianeeg.models.in_head import InHead, describe_head, under
from brianeeg.recordings.read import as_read
from brianeeg.results import Result
from brianeeg.tasks.base import AnyModel, Findings, Task
from brianeeg.tasks.cost import SECONDS_PER_FLOP, Cost, recording_size, simulation_seconds
from brianeeg.tasks.forecast import filters, gradient, hidden, reservoir
from brianeeg.tasks.forecast.channels import check_places, choose_channels, locate, with_stand_ins
from brianeeg.tasks.forecast.network import MOST_STATES, Setup
from brianeeg.tasks.forecast.plan import Plan
from brianeeg.tasks.forecast.scoring import score
from brianeeg.tasks.forecast.series import Series, load_series
from brianeeg.tasks.forecast.trained import Forecasts, Job
from brianeeg.tasks.preprocessing import Preprocessing

# What the default method makes of an MRINetwork, where the user has not said otherwise.
_AS_RESERVOIR = {"cells": "graded", "plastic": False}
_FEWEST_CELLS_PER_CHANNEL = 4
_ONLY_FOR = {
    "input_gain": ("reservoir",),
    "learning_rate": ("gdr", "gdr-spikes"),
    "read": ("gdr", "gdr-spikes"),
    "baseline_alpha": ("gdr-spikes",),
    "spike_decay": ("gdr-spikes",),
}


class Forecast(Task):
    """Predict later samples of EEG, and electrodes never seen (Saeedinia et al. 2021).

    It trains on the first 70% of a recording and scores the last 30%, beside persistence, a tuned
    linear model and two interpolations. Above 200 Hz the EEG is first decimated to about 125 Hz.
    No step looks ahead, and none looks at a hidden channel.

    Parameters
    ----------
    eeg : path, mne.io.Raw or mne.Epochs
        The recording. Epochs and clean pieces are joined end to end.
    model : Model or str
        The network. Under the default method an `MRINetwork` has graded cells and no STDP, unless
        it sets `cells` or `plastic` itself.
    head : Head or path, optional
        A head, its folder, a T1 or a FreeSurfer subject. By default the model's, or the template.
    channels : sequence of str, optional
        By default, every good EEG channel.
    hide : sequence of str
        Channels to withhold and predict from the others, or electrodes that were not recorded.
    horizon : Quantity, optional
        How far ahead to predict, rounded to working samples. By default, one.
    start, duration : Quantity, optional
        The stretch to use. By default all of it, up to 20 minutes.
    preprocessing : Preprocessing
        Filters and reference. Here the filters are causal, an average reference is that of the
        visible channels, and `resample` is refused.
    method : {"reservoir", "gdr", "gdr-spikes"}
        "reservoir" sends the EEG into the cells, and reads their membranes and the recent input
        by ridge regression. The others are the paper's gradient rule, on the EEG itself (cSNNr)
        or on spikes made of it (sSNNr); they go on learning from each sample once it is predicted.
    free_run : Quantity
        How long the network also runs on after training with no input. Zero skips this.
    output_filter : {"equiripple", "kaiser"}, optional
        The paper's low-pass, applied causally to the EEG and to every forecast before scoring.
    output_edge : Quantity
        The top of its pass band, lowered to 0.4 of the working rate if need be.
    input_gain : float
        Scales the currents that the EEG sends into the cells.
    learning_rate : float, optional
        That of `GDRReadout`. By default, such that an update just corrects the error of the
        observed cell with most neighbours.
    read : {"rule", "membrane"}
        What the gradient rule's output is; see `GDRReadout`.
    baseline_alpha, spike_decay
        For "gdr-spikes", alpha of the paper's Eq. 18 and sigma of its Eq. 19.

    Examples
    --------
    >>> result = Forecast("subject.edf", hide=["C3"], horizon=100 * ms).run()  # doctest: +SKIP
    >>> result.scores["rmse"] / result.scores["rmse_linear"]  # doctest: +SKIP
    """

    eeg: Any = Field(exclude=True)
    model: AnyModel = MRINetwork()
    head: Any = Field(default=None, exclude=True)
    channels: Annotated[Names, Field(min_length=1)] | None = None
    hide: Names = ()
    horizon: PositiveTime | None = None
    start: Time | None = None
    duration: PositiveTime | None = None
    preprocessing: Preprocessing = Preprocessing()
    method: Literal["reservoir", "gdr", "gdr-spikes"] = "reservoir"
    free_run: Time = 10 * second
    output_filter: Literal["equiripple", "kaiser"] | None = None
    output_edge: Frequency = 70 * Hz
    input_gain: PositiveFloat = 1.0
    learning_rate: PositiveFloat | None = None
    read: Literal["rule", "membrane"] = "rule"
    baseline_alpha: Probability = 0.5
    spike_decay: PositiveTime = 50 * ms

    def __init__(self, eeg: Any, **parameters: Any) -> None:
        super().__init__(**{"eeg": eeg, **parameters})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method != "reservoir" and not isinstance(self.model, MRINetwork):
            raise InputError(
                f"The method {self.method} needs the observed cells of an MRINetwork. Use that "
                "model, or the method reservoir."
            )
        self._refuse_unused(self.method, _ONLY_FOR)
        if self.preprocessing.resample is not None:
            raise InputError("Forecast chooses its own rate, causally. Leave out resample.")
        if self.output_edge < 1 * Hz:
            raise InputError(f"output_edge must be 1 Hz or more, but is {self.output_edge}.")
        if self.model.dt < 1 * ms and not whole_steps(1 * ms, self.model.dt):
            raise InputError(f"The model's dt must divide 1 ms, but is {self.model.dt}.")
        return self

    @classmethod
    def apply(cls, result: Result, eeg: Any, *, backend: str = "cpp") -> Result:
        """Forecast another recording with a trained model, and score all but its first second.

        Parameters
        ----------
        result : Result
            The result of a `Forecast`, fresh or loaded.
        eeg : path, mne.io.Raw or mne.Epochs
            It must have the model's visible channels, by name. Its rate is changed if need be.
        backend : {"cpp", "runtime", "cuda"}
        """
        from brianeeg.tasks.forecast.application import Apply

        return Apply.of(result, eeg).run(result.seed, backend=backend)

    def _run(self, seed: int, engine: Engine) -> Findings:
        eeg, reading = as_read(self.eeg)
        given_head = self.head if self.head is not None else getattr(self.model, "head", None)
        head = as_head(given_head)
        channels = choose_channels(eeg, reading, self.channels, self.hide, head)
        places = locate(eeg, reading, channels, head)
        model = self._model_for(len(channels.visible))
        in_head, personal = isinstance(model, InHead), given_head is not None
        series = load_series(
            eeg,
            reading,
            channels,
            start=None if self.start is None else float(self.start),
            duration=None if self.duration is None else float(self.duration),
            preprocessing=self.preprocessing,
        )
        plan = Plan.of(series, None if self.horizon is None else float(self.horizon))
        remarks = check_places(channels, places, in_head=in_head, personal=personal)
        self.replace(model=model)._check_size(series)
        for note in series.notes + [each for each in remarks if places]:
            say(note)

        training = series.seen[: series.split]
        learnt = {
            "visible": np.array(channels.visible),
            "hidden": np.array(channels.hidden, dtype=str),
            "offsets": training.mean(axis=0),
            "deviations": np.where(training.std(axis=0) > 0, training.std(axis=0), 1.0),
            "horizons": plan.horizons,
            "lag_edges": plan.edges,
        } | self._anatomy(model, head, series, places)
        setup = Setup(model, seed, series.sfreq, len(channels.visible), learnt.get("positions"))
        job = Job(
            series,
            plan,
            setup,
            signal=(series.seen - learnt["offsets"]) / learnt["deviations"],
            learnt=learnt,
            free_samples=self._free_samples(series),
        )
        findings = self._work(job, engine, (reservoir.train, gradient.train))
        findings.notes[:0] = series.notes + remarks
        findings.inputs["head"] = describe_head(given_head)
        return findings

    def _cost(self) -> Cost:
        seconds, sfreq, n_channels = recording_size(self.eeg)
        seconds = min(seconds, 1200) if self.duration is None else float(self.duration)
        n_samples, n_states = seconds * min(sfreq, 160), min(2 * self.model.n_neurons, MOST_STATES)
        n_features = 16 * n_channels + n_states * (self.method == "reservoir")
        flops = 4 * n_samples * n_features**2 + 100 * n_features**3
        return Cost(
            2 * simulation_seconds(self.model, seconds),
            self.model._bytes() + n_samples * (20 * n_states + 100 * n_channels),
            analysis=flops * SECONDS_PER_FLOP,
        )

    def _check_recording(self) -> None:
        head = as_head(self.head if self.head is not None else getattr(self.model, "head", None))
        choose_channels(*as_read(self.eeg), self.channels, self.hide, head)

    def _work(self, job: Job, engine: Engine, methods: tuple[Any, Any]) -> Findings:
        """Run the reservoir's or the gradient rule's function in `methods`, and score it."""
        started, before = time.perf_counter(), sum(engine.timings.values())
        forecasts: Forecasts = methods[self.method != "reservoir"](self, job, engine)
        simulating = sum(engine.timings.values()) - before
        engine.timings["readout"] = time.perf_counter() - started - simulating
        sfreq, model = job.series.sfreq, job.setup.model
        taps = None
        if self.output_filter:
            taps = filters.output_filter(self.output_filter, float(self.output_edge), sfreq)
        findings = score(job, forecasts, taps)
        for note in forecasts.notes:
            say(note)
        return replace(
            findings,
            arrays=job.learnt | findings.arrays,
            inputs={
                "eeg": job.series.description | {"horizon_samples": job.plan.horizon},
                "model": model._as_json(),
            },
        )

    def _model_for(self, n_channels: int) -> Model:
        """Fill in what the user left open."""
        if not isinstance(self.model, MRINetwork):
            return self.model
        usual: dict[str, Any] = dict(_AS_RESERVOIR) if self.method == "reservoir" else {}
        usual["n_neurons"] = max(self.model.n_neurons, _FEWEST_CELLS_PER_CHANNEL * n_channels)
        given = self.model.model_fields_set
        return self.model.replace(**{name: usual[name] for name in usual.keys() - given})

    def _anatomy(
        self, model: Model, head: Head, series: Series, places: dict[str, NDArray]
    ) -> dict[str, NDArray]:
        """Place the cells, and learn how the hidden channels follow from the visible ones."""
        visible, arrays = series.channels.visible, {}
        if isinstance(model, InHead):
            known = {name: places[name] for name in visible if name in places}
            arrays["electrode_positions"] = with_stand_ins(visible, known, head)
            arrays["positions"] = model._positions(head, arrays["electrode_positions"])
            arrays["scalp"] = head.scalp.vertices.astype(np.float32)
            arrays["brain"] = head.brain.vertices.astype(np.float32)
        if not series.channels.hidden:
            return arrays
        wanted = np.array([places[name] for name in series.channels.hidden])
        placed = np.array([name in places for name in visible])
        arrays["hidden_weights"] = np.zeros((len(visible), len(wanted)))
        arrays["hidden_weights"][placed] = hidden.through_sources(
            head,
            np.array([places[name] for name in visible if name in places]),
            wanted,
            np.cov(series.seen[: series.split, placed].T),
        )
        arrays["hidden_positions"] = apply_affine(np.linalg.inv(head.trans["trans"]), wanted / 1e3)
        if self.method != "reservoir":
            distances = cdist(under(head, wanted), arrays["positions"][len(visible) :])
            arrays["hidden_cells"] = len(visible) + distances.argmin(axis=1)
        return arrays

    def _free_samples(self, series: Series) -> int:
        return min(round(float(self.free_run) * series.sfreq), len(series.age) - series.split)

    def _check_size(self, series: Series) -> None:
        n_states = min(2 * self.model.n_neurons, MOST_STATES)
        # The binary's two copies of the states, or Python's one and the forecasts at each horizon.
        per_sample = 20 * n_states + 100 * series.seen.shape[1]
        self._check_memory(len(series.age) / series.sfreq, per_second=per_sample * series.sfreq)
