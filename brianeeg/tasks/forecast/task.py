"""The `Forecast` task."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

from brian2 import Hz, ms, second
from pydantic import PositiveFloat, model_validator

from brianeeg.anatomy.head import as_head
from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.common.parameters import Formerly, Frequency, Names, PositiveTime, Probability, Time
from brianeeg.common.progress import say
from brianeeg.engine.simulation import Engine
from brianeeg.models import MRINetwork
from brianeeg.models.base import model_as_json
from brianeeg.models.in_head import InHead, describe_head
from brianeeg.recordings.read import as_read, read_as_before
from brianeeg.results import Result
from brianeeg.tasks.base import Task, run_on
from brianeeg.tasks.checks import (
    check_result,
    check_step_divides_ms,
    refuse_unused,
    stored_parameters,
)
from brianeeg.tasks.cost import Cost, recording_size, timed
from brianeeg.tasks.fields import AnyHead, AnyModel, Recording, SomeChannels
from brianeeg.tasks.findings import Findings, combine
from brianeeg.tasks.forecast import filters, gradient, reservoir
from brianeeg.tasks.forecast.application import adapt_inputs, read_like_training
from brianeeg.tasks.forecast.channels import check_places, choose_channels, locate
from brianeeg.tasks.forecast.estimate import check_size, estimate_cost
from brianeeg.tasks.forecast.forecaster import Forecaster, GradientRule, Reservoir
from brianeeg.tasks.forecast.memory import choose_memory_times
from brianeeg.tasks.forecast.network import Setup
from brianeeg.tasks.forecast.placement import complete_model, learn_hidden, place_network
from brianeeg.tasks.forecast.plan import Plan
from brianeeg.tasks.forecast.problem import Forecasts, Problem, learn_inputs
from brianeeg.tasks.forecast.report import REPORT
from brianeeg.tasks.forecast.scoring import score
from brianeeg.tasks.forecast.series import LONGEST_DEFAULT_SECONDS, load_series
from brianeeg.tasks.preprocessing import Preprocessing, in_si_units

_ONLY_FOR = {
    "eeg_scale": ("gdr", "gdr-spikes"),
    "learning_rate": ("gdr", "gdr-spikes"),
    "read": ("gdr", "gdr-spikes"),
    "baseline_alpha": ("gdr-spikes",),
    "spike_decay": ("gdr-spikes",),
}


def _former_eeg_scale(stored: dict[str, Any]) -> str:
    return "shared" if stored["method"] == "reservoir" else "per-channel"


class Forecast(Task):
    """Predict later samples of EEG, and electrodes that were withheld (Saeedinia et al. 2021).

    The task trains on the first 70% of a recording, and is scored on the last 30%. Its errors stand
    beside those of simpler methods: repeating the last sample, two tuned linear models, and two
    interpolations between electrodes.

    A recording above 200 Hz is first brought down to about 125 Hz, which is called the working
    rate. No step looks ahead in time, and none looks at a hidden channel.

    Parameters
    ----------
    eeg : path, mne.io.Raw or mne.Epochs
        The recording. Epochs and clean pieces are joined end to end.
    model : Model or str, optional
        The network, or a name for `load_model`; by default an `MRINetwork`. Under the default
        method, that model gets ``cells="graded"`` and ``plastic=False``, unless you set them.
    head : Head or path, optional
        A head, its folder, a T1 or a FreeSurfer subject. By default the model's, or the template.
    channels : sequence of str, optional
        The channels to use. By default, every good EEG channel.
    hide : sequence of str, optional
        Channels to withhold and predict from the others, or electrodes that were not recorded.
    horizon : Quantity, optional
        How far ahead to predict, rounded to whole samples at the working rate. By default, one
        sample.
    start, duration : Quantity, optional
        The stretch to use. By default all of it, up to 20 minutes.
    preprocessing : Preprocessing, optional
        Filters and reference; by default none. Here the filters use only past samples, an average
        reference is that of the channels that are not hidden, and ``resample`` is refused.
    method : {"reservoir", "gdr", "gdr-spikes"}, default "reservoir"
        "reservoir" sends the EEG into the cells. Ridge regression then predicts it from their
        membrane potentials and the recent input. The other two are the paper's gradient descent
        rule (`GDRReadout`): "gdr" on the EEG itself (its cSNNr), and "gdr-spikes" on spikes made
        from the EEG (its sSNNr). These two go on learning from each sample once it is predicted.
    free_run : Quantity, default 10 s
        How long the network also runs on after training with no input. Zero skips this.
    output_filter : {"equiripple", "kaiser"}, optional
        The paper's low-pass filter. It is applied to the EEG and to every forecast before scoring,
        and uses only past samples. By default there is none.
    output_edge : Quantity, default 70 Hz
        The top of that filter's pass band, lowered to 0.4 of the working rate if need be.
    input_gain : float, default 1
        Scales the currents that the EEG sends into the cells.
    learning_rate : float, optional
        The learning rate of `GDRReadout`. By default, one update just corrects the error of the
        observed cell that has most neighbours.
    read : {"rule", "membrane"}, default "rule"
        What the output of the gradient rule is: see `GDRReadout`.
    baseline_alpha : float, default 0.5
        For "gdr-spikes", the ``alpha`` of `baseline_encode` (the paper's Eq. 18).
    spike_decay : Quantity, default 50 ms
        For "gdr-spikes", the time constant of `decaying_hold` (sigma in the paper's Eq. 19).
    eeg_scale : {"shared", "per-channel"}, default "shared"
        How the gradient rule scales the EEG. Under "shared", all channels have one scale, at which
        the median channel's mean step sends 2 pA into its cell and makes it fire. Under
        "per-channel", one standard deviation of each channel stands for 5 mV, which leaves the
        cells silent.
    linear_memory : Quantity, optional
        The longest time constant of the second linear baseline. By default 2 s, or the slowest
        recovery of graded cells if that is longer. Zero leaves this baseline out.

    Examples
    --------
    >>> from brianeeg.datasets import demo_eeg
    >>> from brianeeg.models import ModularNetwork
    >>> task = Forecast(demo_eeg(), model=ModularNetwork(n_neurons=200), free_run="0 s")
    >>> scores = task.run(seed=1).scores
    >>> scores["rmse"] < scores["rmse_mean"]
    True
    """

    report = REPORT
    revision: ClassVar[int] = 2

    eeg: Recording
    model: AnyModel = MRINetwork()
    head: AnyHead = None
    channels: SomeChannels | None = None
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
    eeg_scale: Annotated[Literal["shared", "per-channel"], Formerly(_former_eeg_scale)] = "shared"
    linear_memory: Annotated[Time | None, Formerly("0 s")] = None

    def __init__(self, eeg: Any, **parameters: Any) -> None:
        super().__init__(**{"eeg": eeg, **parameters})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method != "reservoir" and not isinstance(self.model, MRINetwork):
            raise InputError(
                f"The method {self.method} needs the observed cells of an MRINetwork. Use that "
                "model, or the method reservoir."
            )
        refuse_unused(self, self.method, _ONLY_FOR)
        if self.preprocessing.resample is not None:
            raise InputError(
                f"Forecast chooses its own rate, causally. "
                f"Leave out {option('preprocessing.resample')}."
            )
        if self.output_edge < 1 * Hz:
            raise InputError(
                f"{option('output_edge')} must be 1 Hz or more, but is {self.output_edge}."
            )
        if self.model.dt < 1 * ms:
            check_step_divides_ms(self.model)
        return self

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Put the network into the head, train it, and score its forecasts. ``run`` calls this."""
        eeg, reading = as_read(self.eeg)
        head = as_head(self._given_head)
        channels = choose_channels(eeg, reading, self.channels, self.hide, head)
        places = locate(eeg, reading, channels, head)
        series = load_series(eeg, reading, channels, **self._stretch())
        plan = Plan.of(series, in_si_units(self.horizon))

        model = complete_model(self.model, self.method, len(channels.visible))
        in_head, personal = isinstance(model, InHead), self._given_head is not None
        remarks = check_places(channels, places, in_head=in_head, personal=personal)
        check_size(model, series)
        # Where no channel has a place, the remark has already come as a warning.
        for note in series.notes + remarks if places else series.notes:
            say(note)

        placement = place_network(model, head, channels.visible, places)
        read_from = None if self.method == "reservoir" else placement
        hidden = learn_hidden(head, series, places, read_from)
        setup = Setup.of(model, seed, series, placement)
        memory_times = choose_memory_times(self.linear_memory, model, len(channels.visible))
        problem = Problem(series, plan, setup, learn_inputs(series, plan, memory_times), hidden)
        with timed(engine, "readout"):
            learnt, forecasts = self._train(problem, engine)

        forecaster = Forecaster(problem.inputs, placement, hidden, learnt)
        about = Findings({}, notes=series.notes + remarks)
        about.inputs["head"] = describe_head(self._given_head)
        return self._findings(problem, forecaster, forecasts, about)

    def estimate(self) -> Cost:
        """Estimate the time and memory of the simulations and the regressions, as a `Cost`."""
        seconds, sfreq, n_channels = recording_size(self.eeg)
        seconds = in_si_units(self.duration) or min(seconds, LONGEST_DEFAULT_SECONDS)
        return estimate_cost(self.model, self.method, seconds, sfreq, n_channels)

    def check_inputs(self) -> None:
        """Raise an `InputError` for a channel that neither the recording nor the head has."""
        choose_channels(*as_read(self.eeg), self.channels, self.hide, as_head(self._given_head))

    @classmethod
    def apply(
        cls,
        result: Result,
        eeg: Any,
        *,
        start: Any = None,
        duration: Any = None,
        backend: str = "cpp",
        threads: int = 1,
    ) -> Result:
        """Forecast another recording with a model that is trained already.

        All but the first second of the recording is scored.

        Parameters
        ----------
        result : Result
            The result of a `Forecast`, fresh or loaded.
        eeg : path, mne.io.Raw or mne.Epochs
            The new recording. It must have the channels that the model takes as input, by name. Its
            sampling rate is changed if need be.
        start, duration : Quantity or str, optional
            The stretch to use. By default all of it, up to 20 minutes.
        backend : str, default "cpp"
            How the network is simulated: see `Task.run`.
        threads : int, default 1
            Threads for the simulation.

        Returns
        -------
        Result
            The forecasts and their scores. It can be applied in turn.
        """
        check_result(result, "Forecast", "applied")
        eeg = read_as_before(eeg, result.parameters.get("reading", {}))[0]
        new = {"eeg": eeg, "head": None, "start": start, "duration": duration}
        task, engine = cls(**stored_parameters(result, cls) | new), Engine(backend, threads=threads)
        return run_on(task, engine, result.seed, lambda: task._apply(result, engine))

    def _apply(self, trained: Result, engine: Engine) -> Findings:
        """Do as `compute`, with the forecaster that `trained` holds."""
        forecaster = Forecaster.from_arrays(trained.arrays, self.method)
        series, plan = read_like_training(self.eeg, trained, forecaster.inputs, **self._stretch())
        check_size(self.model, series)
        inputs, remarks = adapt_inputs(forecaster.inputs, series)
        for note in series.notes + remarks:
            say(note)

        setup = Setup.of(self.model, trained.seed, series, forecaster.placement)
        problem, learnt = Problem(series, plan, setup, inputs, forecaster.hidden), forecaster.learnt
        with timed(engine, "readout"):
            if isinstance(learnt, Reservoir):
                forecasts = reservoir.apply(problem, learnt, self.input_gain, engine)
            else:
                forecasts = gradient.apply(problem, learnt, self._rule_options(), engine)

        before = trained.parameters
        origin = {"head": before["head"], "trained_on": before.get("trained_on", before["eeg"])}
        about = Findings({}, notes=series.notes + remarks, inputs=origin)
        return self._findings(problem, replace(forecaster, inputs=inputs), forecasts, about)

    def _train(
        self, problem: Problem, engine: Engine
    ) -> tuple[Reservoir | GradientRule, Forecasts]:
        n_free = min(round(float(self.free_run) * problem.series.sfreq), len(problem.scored_times))
        if self.method == "reservoir":
            return reservoir.train(problem, self.input_gain, n_free, engine)
        return gradient.train(problem, self._rule_options(), n_free, engine)

    def _findings(
        self, problem: Problem, forecaster: Forecaster, forecasts: Forecasts, about: Findings
    ) -> Findings:
        series, taps = problem.series, None
        if self.output_filter:
            taps = filters.output_filter(self.output_filter, float(self.output_edge), series.sfreq)
        for note in forecasts.notes:
            say(note)
        return combine(
            about,
            Findings({}, forecaster.to_arrays()),
            score(problem, forecasts, taps),
            unit=series.unit,
            inputs={
                "eeg": series.description | {"horizon_samples": problem.plan.horizon},
                "model": model_as_json(problem.setup.model),
            },
        )

    @property
    def _given_head(self) -> Any:
        return self.head if self.head is not None else getattr(self.model, "head", None)

    def _stretch(self) -> dict[str, Any]:
        start, duration = in_si_units(self.start), in_si_units(self.duration)
        return {"start": start, "duration": duration, "preprocessing": self.preprocessing}

    def _rule_options(self) -> gradient.RuleOptions:
        return gradient.RuleOptions(
            on_spikes=self.method == "gdr-spikes",
            eeg_scale=self.eeg_scale,
            input_gain=self.input_gain,
            learning_rate=self.learning_rate,
            read=self.read,
            baseline_alpha=self.baseline_alpha,
            spike_decay=self.spike_decay,
        )
