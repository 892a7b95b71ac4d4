"""The `Simulate` task."""

from typing import Annotated, ClassVar, Literal, Self

from brian2 import Hz, Quantity, ms, second
from pydantic import Field, PositiveFloat, model_validator

from brianeeg.anatomy.head import as_head
from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.common.parameters import Formerly, Frequency, Names, PositiveTime, Time
from brianeeg.engine.simulation import Engine
from brianeeg.models import Model, ModularNetwork, ThalamocorticalNetwork
from brianeeg.models.in_head import InHead, describe_head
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
    """Run a network in a head, and record the scalp EEG that it makes by itself.

    The network's activity becomes current dipoles that point at the scalp. If the model's cells
    have places in the brain, the dipoles lie there. Otherwise each module becomes one dipole, 10 mm
    deep under an electrode. A second of the network is a second of EEG.

    Parameters
    ----------
    model : Model or str, optional
        The network, or a name or folder for `load_model`. By default, a `ModularNetwork`.
    duration : Quantity, default 10 s
        How long to record.
    settle : Quantity, default 1000 ms
        How long the network runs before the recording starts.
    head : Head or path, optional
        A head, its folder, a T1 image or a FreeSurfer subject. By default that of a model which
        places its cells in a head, or else the template.
    channels : sequence of str, optional
        Electrodes to record. By default those of the 10-20 system.
    sfreq : Quantity, optional
        The sampling rate. By default 250 Hz, or one sample per time step if that is less.
    at : sequence of str, optional
        The electrode above each module. By default they are spread over the scalp.
    proxy : str, default "erws1"
        How synaptic currents become a dipole's time course: see `EEGMonitor`.
    external_rate : Quantity, optional
        The firing rate of one external input fibre. The two "erws2" proxies need it.
    conductor : {"sphere", "bem"}, default "sphere"
        The model of the head's tissues: see `Head.conductor`.
    scale : float, optional
        How many real cells each simulated one stands for. Point neurons fix no amplitude. So by
        default the scale is chosen to make the modules' dipoles vary by 10 nA m, or, for cells with
        places, the EEG by 10 uV. Set it to compare amplitudes across runs.
    eeg : path, mne.io.Raw or mne.Epochs, optional
        A real recording, whose spectrum the report shows beside the model's.
    dipoles : {"cells", "modules"}, optional
        "modules" gives each module one dipole. "cells" puts dipoles at the excitatory cells'
        places, and near cells share one if there would be more than 256. "cells" is the default if
        ``at`` is not given and the cells have places. They have if the model has a method
        ``positions()``, or its circuit an attribute ``positions``, of shape (n_neurons, 3) in mm in
        the head's world coordinates.

    Notes
    -----
    A `ThalamocorticalNetwork` brings its own dipoles and gains, so ``at``, ``proxy``,
    ``external_rate`` and ``scale`` do not apply to it. One that `Match` has fitted also brings the
    head, channels and sampling rate of its recording.

    A `BalancedNetwork` with a background input also gets scores of `regularity`, `synchrony` and
    `balance`, over the last 10 s at most.

    Examples
    --------
    >>> task = Simulate(model=ModularNetwork(n_neurons=200), duration="1 s", channels=["Cz", "Oz"])
    >>> raw = task.run(seed=1).signals["model"]
    >>> raw.ch_names, raw.info["sfreq"]
    (['Cz', 'Oz'], 250.0)
    """

    report = REPORT
    revision: ClassVar[int] = 2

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
    dipoles: Annotated[Literal["cells", "modules"] | None, Formerly("modules")] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.model, ThalamocorticalNetwork):
            harmless = {"proxy": "erws1", "dipoles": "modules"}
            for name in ("at", "proxy", "external_rate", "scale", "dipoles"):
                value = getattr(self, name)
                if value is not None and not (name in harmless and value == harmless[name]):
                    raise InputError(
                        "A ThalamocorticalNetwork has its own dipoles, whose places and gains are "
                        f"its sources. Leave out {option(name)}."
                    )
        if self.dipoles == "cells" and self.at:
            raise InputError(
                f"{option('at')} places modules, and {option('dipoles', 'cells')} takes the cells' "
                "own places. Leave one of them out."
            )
        return self

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Place the dipoles, run the model, and scale and score its EEG. ``run`` calls this."""
        sampling = Sampling.of(self.sfreq, self.settle, self.duration)
        per_second = self._bytes_per_second()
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

        model, kind = self.model, "modules" if self.at else self.dipoles
        if isinstance(model, InHead) and kind != "modules":
            given = model.head if self.head is None else self.head
            head, inputs = as_head(given), {"head": describe_head(given) or "template"}
            model = model.replace(head=head)
        else:
            head = as_head(self.head)
        channels = head.info(self.channels, float(self.sfreq)).ch_names
        real = real_spectra(self.eeg)
        dipoles = Dipoles(head, kind, self.at, self.proxy, self.external_rate, self.conductor)
        run = run_in_head(model, dipoles, channels, sampling, seed, engine)
        return combine(
            real,
            scalp_findings(run, self.scale),
            run.activity.summarise(*sampling.window, seed),
            run.regime,
            unit="uV",
            inputs=inputs,
        )

    def estimate(self) -> Cost:
        """Estimate the time and memory of the run, with its spikes and its EEG, as a `Cost`."""
        seconds = float(self.settle + self.duration)
        kept = self._seconds_of_spikes() * SPIKE_BYTES_PER_SECOND * self.model.n_neurons
        kept += seconds * self._bytes_per_second()
        simulation = simulation_seconds(self.model, seconds)
        return Cost(simulation, self.model.estimate_bytes() + kept, analysis=2)

    def _bytes_per_second(self) -> float:
        n_channels = len(self.channels) if self.channels else _USUAL_CHANNELS
        return _BYTES_PER_SAMPLE * float(self.sfreq) * n_channels

    def _seconds_of_spikes(self) -> float:
        seconds = float(self.settle + self.duration)
        is_columns = isinstance(self.model, ThalamocorticalNetwork)
        return min(seconds, SECONDS_OF_SPIKES) if is_columns else seconds
