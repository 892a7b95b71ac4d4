"""The `Simulate` task."""

from typing import Literal

from brian2 import Hz, ms, second
from pydantic import Field, PositiveFloat

from brianeeg.anatomy.head import as_head
from brianeeg.common.parameters import Frequency, Names, PositiveTime, Time
from brianeeg.engine.simulation import Engine
from brianeeg.models import ModularNetwork
from brianeeg.models.in_head import describe_head
from brianeeg.tasks.base import Task
from brianeeg.tasks.cost import SPIKE_BYTES_PER_SECOND, Cost, check_run_fits, simulation_seconds
from brianeeg.tasks.fields import AnyHead, AnyModel, Recording, SomeChannels
from brianeeg.tasks.findings import Findings, combine
from brianeeg.tasks.simulate.report import REPORT
from brianeeg.tasks.simulate.scalp import real_spectra, scalp_findings
from brianeeg.tasks.simulate.simulation import Dipoles, Sampling, run_in_head

_USUAL_CHANNELS = 19
_BYTES_PER_SAMPLE = 32


class Simulate(Task):
    """Run a model freely in a head, and record its scalp EEG.

    Each module of the model becomes one dipole, 10 mm deep under an electrode and pointing at the
    scalp. Network time is EEG time here. A `BalancedNetwork` under one of its noise drives also
    gets the indices of regularity, synchrony and balance, over the last 10 s at most.

    Parameters
    ----------
    model : Model or str
        The network, or a name for `brianeeg.models.load_model`.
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
    sfreq: Frequency = Field(default_factory=lambda given: min(250 * Hz, 1 / given["model"].dt))
    at: Names | None = None
    proxy: Literal["erws1", "erws1_noncausal", "erws2", "erws2_noncausal", "rws"] = "erws1"
    external_rate: Frequency | None = None
    conductor: Literal["sphere", "bem"] = "sphere"
    scale: PositiveFloat | None = None
    eeg: Recording = None

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Place the modules in the head, run the model, and scale and score its EEG."""
        sampling = Sampling.of(self.sfreq, self.settle, self.duration)
        n_channels = len(self.channels) if self.channels else _USUAL_CHANNELS
        per_second = _BYTES_PER_SAMPLE * float(self.sfreq) * n_channels
        check_run_fits(self.model, float(self.settle + self.duration), per_second=per_second)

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
            inputs={"head": describe_head(self.head) or "template"},
        )

    def estimate(self) -> Cost:
        """Estimate one run, and the spikes that it keeps."""
        seconds = float(self.settle + self.duration)
        kept = seconds * SPIKE_BYTES_PER_SECOND * self.model.n_neurons
        simulation = simulation_seconds(self.model, seconds)
        return Cost(simulation, self.model.estimate_bytes() + kept, analysis=2)
