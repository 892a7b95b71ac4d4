"""The `Simulate` task."""

from typing import Literal, Self

from brian2 import Hz, Quantity, ms, second
from pydantic import Field, PositiveFloat, model_validator

from brianeeg.anatomy.head import as_head
from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.common.parameters import Frequency, Names, PositiveTime, Time
from brianeeg.engine.simulation import Engine
from brianeeg.models import Model, ModularNetwork, ThalamocorticalNetwork
from brianeeg.models.in_head import describe_head
from brianeeg.tasks.base import Task
from brianeeg.tasks.cost import SPIKE_BYTES_PER_SECOND, Cost, check_run_fits, simulation_seconds
from brianeeg.tasks.fields import AnyHead, AnyModel, Recording, SomeChannels
from brianeeg.tasks.findings import Findings, combine
from brianeeg.tasks.simulate.columns import SECONDS_OF_SPIKES, simulate_columns
from brianeeg.tasks.simulate.report import REPORT
from brianeeg.tasks.simulate.scalp import real_spectra, scalp_findings
from brianeeg.tasks.simulate.simulation import Dipoles, Sampling, run_in_head

_USUAL_CHANNELS = 19
_BYTES_PER_SAMPLE = 32


def _usual_sfreq(model: Model) -> Quantity:
    if isinstance(model, ThalamocorticalNetwork):
        return model.sfreq * Hz
    return min(250 * Hz, 1 / model.dt)


class Simulate(Task):
    """Run a model freely in a head, and record its scalp EEG.

    Each module of the model becomes one dipole, 10 mm deep under an electrode and pointing at the
    scalp. Network time is EEG time here. A `BalancedNetwork` under one of its noise drives also
    gets the indices of regularity, synchrony and balance, over the last 10 s at most.

    A `ThalamocorticalNetwork` brings its own dipoles and gains, so `at`, `proxy`, `external_rate`
    and `scale` do not apply to it. One that `Match` has fitted also brings the head, channels and
    sampling rate of its recording.

    Parameters
    ----------
    model : Model or str
        The network, or a name or folder for `brianeeg.models.load_model`.
    duration, settle : Quantity
        Time to record, and time to run before that.
    head : Head or path, optional
        A head, its folder, a T1 image or a FreeSurfer subject. By default, the template.
    channels : sequence of str, optional
        Electrodes to record. By default those of the 10-20 system.
    sfreq : Quantity
        The sampling rate. By default 250 Hz, or that of the model's steps if it is lower.
    at : sequence of str, optional
        The electrode above each module. By default they are spread over the scalp.
    proxy, external_rate
        How synaptic currents become a signal; see `brianeeg.EEGMonitor`.
    conductor : {"sphere", "bem"}
        The model of the head's tissues.
    scale : float, optional
        Real cells that each simulated one stands for. Point neurons fix no amplitude, so by default
        it is whatever makes the dipoles vary by 10 nA m. Set it to compare amplitudes across runs.
    eeg : path, mne.io.Raw or mne.Epochs, optional
        A real recording, whose spectrum the report shows beside the model's.

    Examples
    --------
    >>> task = Simulate(model=ModularNetwork(n_neurons=200), duration="1 s", channels=["Cz", "Oz"])
    >>> raw = task.run(seed=1).signals["model"]
    >>> raw.ch_names, raw.info["sfreq"]
    (['Cz', 'Oz'], 250.0)
    """

    report = REPORT

    model: AnyModel = ModularNetwork()
    duration: PositiveTime = 10 * second
    settle: Time = 1000 * ms
    head: AnyHead = None
    channels: SomeChannels | None = None
    sfreq: Frequency = Field(default_factory=lambda given: _usual_sfreq(given["model"]))
    at: Names | None = None
    proxy: Literal["erws1", "erws1_noncausal", "erws2", "erws2_noncausal", "rws"] = "erws1"
    external_rate: Frequency | None = None
    conductor: Literal["sphere", "bem"] = "sphere"
    scale: PositiveFloat | None = None
    eeg: Recording = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.model, ThalamocorticalNetwork):
            for name in ("at", "proxy", "external_rate", "scale"):
                value = getattr(self, name)
                if value is not None and not (name == "proxy" and value == "erws1"):
                    raise InputError(
                        "A ThalamocorticalNetwork has its own dipoles, whose places and gains are "
                        f"its sources. Leave out {option(name)}."
                    )
        return self

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Place the modules in the head, run the model, and scale and score its EEG."""
        sampling = Sampling.of(self.sfreq, self.settle, self.duration)
        n_channels = len(self.channels) if self.channels else _USUAL_CHANNELS
        per_second = _BYTES_PER_SAMPLE * float(self.sfreq) * n_channels
        seconds, with_spikes = float(self.settle + self.duration), self._seconds_of_spikes()
        later = per_second * (seconds - with_spikes)
        check_run_fits(self.model, with_spikes, fixed=later, per_second=per_second)
        inputs = {"head": describe_head(self.head) or "template"}
        if isinstance(self.model, ThalamocorticalNetwork):
            real = real_spectra(self.eeg)
            columns = simulate_columns(
                self.model,
                sampling,
                seed,
                engine,
                channels=self.channels,
                head=self.head,
                conductor=self.conductor,
            )
            if self.model.sensors:
                inputs = {"head": "that of the match"}
            return combine(real, columns, unit="uV", inputs=inputs)

        head = as_head(self.head)
        channels = head.info(self.channels, float(self.sfreq)).ch_names
        real = real_spectra(self.eeg)
        dipoles = Dipoles(head, self.at, self.proxy, self.external_rate, self.conductor)
        run = run_in_head(self.model, dipoles, channels, sampling, seed, engine)
        return combine(
            real,
            scalp_findings(run, self.scale),
            run.activity.summarise(*sampling.window, seed),
            run.regime,
            unit="uV",
            inputs=inputs,
        )

    def estimate(self) -> Cost:
        """Estimate one run, and the spikes that it keeps."""
        seconds = float(self.settle + self.duration)
        kept = self._seconds_of_spikes() * SPIKE_BYTES_PER_SECOND * self.model.n_neurons
        simulation = simulation_seconds(self.model, seconds)
        return Cost(simulation, self.model.estimate_bytes() + kept, analysis=2)

    def _seconds_of_spikes(self) -> float:
        seconds = float(self.settle + self.duration)
        is_columns = isinstance(self.model, ThalamocorticalNetwork)
        return min(seconds, SECONDS_OF_SPIKES) if is_columns else seconds
