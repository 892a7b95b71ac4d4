"""The `Match` task."""

from typing import Annotated, Any, ClassVar, Literal, Self

from brian2 import Hz, second
from pydantic import Field, PositiveInt, model_validator

from brianeeg.anatomy.head import as_head
from brianeeg.common.errors import InputError, warn
from brianeeg.common.options import option
from brianeeg.common.parameters import Frequency, PositiveTime, Time
from brianeeg.common.progress import say
from brianeeg.engine.simulation import Engine
from brianeeg.models.base import model_as_json
from brianeeg.models.in_head import describe_head
from brianeeg.models.thalamocortical import ThalamocorticalNetwork
from brianeeg.results.report import Report
from brianeeg.tasks.base import Task
from brianeeg.tasks.cost import Cost, simulation_seconds
from brianeeg.tasks.fields import AnyHead, Recording, SomeChannels
from brianeeg.tasks.findings import Findings, combine
from brianeeg.tasks.match import summary
from brianeeg.tasks.match.columns import HIGHEST_FREQUENCY
from brianeeg.tasks.match.fitting import fit_network
from brianeeg.tasks.match.placing import electrodes_on, occipital_channels
from brianeeg.tasks.match.recording import (
    HIGHEST_FMIN_HZ,
    LOWEST_FMAX_HZ,
    SplitRecording,
    split_recording,
)
from brianeeg.tasks.match.report import REPORT
from brianeeg.tasks.match.separation import MOST_SOURCES
from brianeeg.tasks.match.trial import try_network

_LOWEST_FMIN_HZ = 1.0
_SHORTEST_SIMULATION = 4 * second
_FITTING_SECONDS = 60.0  # of network time, in the runs that correct the theory
_SECONDS_PER_SOURCE = 1.0  # of searching


class Match(Task):
    """Fit a spiking network whose own activity looks like one person's resting EEG.

    The recording is separated into sources. Each source gets one column of a
    `ThalamocorticalNetwork`, which is placed in the head as a patch of dipoles. The fitted network
    then runs with new wiring and noise. Its EEG is scored against the part of the recording that
    the fit has not seen.

    To get the fitted network, call `load_model` with the result or its folder.

    Parameters
    ----------
    eeg : path, mne.io.Raw or mne.Epochs
        A resting recording in volts, with three or more electrodes that have positions. It needs 40
        s, and two minutes or more are better.
    holdout : float, default 0.5
        The share at the end of the recording that is scored, and never fitted. With 0, all of it is
        fitted, and the scores are not held out.
    head : Head or path, optional
        A head, its folder, a T1 image or a FreeSurfer subject. By default, the template.
    conductor : {"sphere", "bem"}, default "sphere"
        The model of the head's tissues: see `Head.conductor`.
    channels : sequence of str, optional
        The channels to use. By default, every scalp electrode that is not flat, loose or marked
        bad.
    start : Quantity, default 0 s
        Where the part of the recording to use begins.
    duration : Quantity, optional
        How long that part is. By default all the rest, up to 20 minutes.
    n_sources : int, optional
        The most sources to find. By default as many as the recording has independent channels (its
        rank), up to 16.
    fmin, fmax : Quantity, default 2 Hz and 30 Hz
        The band that is fitted and scored. It may start at 1 to 6 Hz, and end at 16 to 40 Hz.
    reject : bool, default True
        Leave out windows with artefacts, and loose electrodes. Stretches that are flat or marked
        bad are always left out.
    calibrate : bool, default True
        The search for parameters is guided by a linear approximation of the columns. If True, runs
        of the spiking columns correct that approximation. If False, a match is quicker and less
        close. Either way, the scores are those of the spiking network.
    simulated : Quantity, default 90 s
        How long the fitted network runs to be scored. A shorter run has noisier spectra, and so
        scores worse.

    Examples
    --------
    This checks a recording of noise. ``task.run()`` would then match it, in about a minute.

    >>> import numpy as np
    >>> from brianeeg import read_eeg
    >>> microvolts = np.random.default_rng(0).normal(0, 10, (4, 3000))
    >>> eeg = read_eeg(microvolts, sfreq=100, unit="uV", names=["TP9", "AF7", "AF8", "TP10"])
    >>> task = Match(eeg, holdout=0)  # 30 s are too few to hold half of them out
    >>> task.check_inputs()
    """

    report: ClassVar[Report] = REPORT

    eeg: Recording
    holdout: Annotated[float, Field(ge=0, lt=1)] = 0.5
    head: AnyHead = None
    conductor: Literal["sphere", "bem"] = "sphere"
    channels: SomeChannels | None = None
    start: Time = 0 * second
    duration: PositiveTime | None = None
    n_sources: PositiveInt | None = None
    fmin: Frequency = 2 * Hz
    fmax: Frequency = 30 * Hz
    reject: bool = True
    calibrate: bool = True
    simulated: PositiveTime = 90 * second

    def __init__(self, eeg: Any, **parameters: Any) -> None:
        super().__init__(**{"eeg": eeg, **parameters})

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, low, high in (
            ("fmin", _LOWEST_FMIN_HZ, HIGHEST_FMIN_HZ),
            ("fmax", LOWEST_FMAX_HZ, HIGHEST_FREQUENCY),
        ):
            if not low <= float(getattr(self, name)) <= high:
                raise InputError(f"{option(name)} must lie from {low:g} to {high:g} Hz.")
        if self.simulated < _SHORTEST_SIMULATION:
            raise InputError(f"{option('simulated')} must be 4 s or more, to give a spectrum.")
        return self

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Fit the first part of the recording, and score on the second. ``run`` calls this."""
        recording = self._split()
        for note in recording.notes:
            say(note)
        head = as_head(self.head)
        electrodes = electrodes_on(head, recording.info, recording.standard_names)
        occipital = occipital_channels(head, electrodes)
        network = fit_network(
            recording.fitted,
            head,
            electrodes,
            sfreq=recording.info["sfreq"],
            seed=seed,
            engine=engine if self.calibrate else None,
            n_sources=self.n_sources,
            conductor=self.conductor,
        )
        trial = try_network(network.model, recording, float(self.simulated), seed, engine)

        scalp = summary.scalp_findings(recording, trial, occipital)
        for note in scalp.notes:
            (warn if note.startswith(summary.POOR) else say)(note)
        alpha_source = network.sources.strongest(occipital, recording.fitted.in_alpha)
        return combine(
            scalp,
            summary.source_findings(network, trial, recording.fitted, head),
            summary.firing_findings(network.model, trial.run, alpha_source),
            Findings({}, notes=recording.notes),
            unit="uV",
            inputs={
                "eeg": recording.description,
                "head": describe_head(self.head) or "template",
                "model": model_as_json(network.model),
            },
        )

    def check_inputs(self) -> None:
        """Raise an `InputError` if the recording cannot be matched. Nothing is simulated."""
        self._split()

    def estimate(self) -> Cost:
        """Estimate the time and memory for as many sources as there may be, as a `Cost`."""
        usual = ThalamocorticalNetwork()
        n_sources = self.n_sources or MOST_SOURCES
        size = n_sources / len(usual.columns)
        seconds = float(self.simulated) * (1.3 * size + 1) + _FITTING_SECONDS * size
        return Cost(
            simulation_seconds(usual, seconds),
            max(size, 1) * usual.estimate_bytes(),
            analysis=_SECONDS_PER_SOURCE * n_sources,
        )

    def _split(self) -> SplitRecording:
        return split_recording(
            self.eeg,
            holdout=self.holdout,
            channels=self.channels,
            start=float(self.start),
            duration=None if self.duration is None else float(self.duration),
            band=(float(self.fmin), float(self.fmax)),
            reject=self.reject,
        )
