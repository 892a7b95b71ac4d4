"""The `Simulate` task."""

from typing import Annotated, Any, Literal

import numpy as np
from brian2 import Hz, ms, second
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

from brianeeg import analysis
from brianeeg.anatomy.head import Head, as_head
from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Frequency, Names, PositiveTime, Time
from brianeeg.common.progress import say
from brianeeg.common.seeds import child_seed
from brianeeg.engine.simulation import Engine
from brianeeg.models import BalancedNetwork, Circuit, ModularNetwork
from brianeeg.models.in_head import describe_head
from brianeeg.monitors import EEGMonitor
from brianeeg.recordings.stretch import select_stretch
from brianeeg.tasks.activity import ActivityRecorder
from brianeeg.tasks.base import SPIKE_BYTES_PER_SECOND, AnyModel, Findings, Task
from brianeeg.tasks.cost import Cost, simulation_seconds
from brianeeg.tasks.regime import RegimeRecorder

_PLACES = "F3 F4 C3 C4 P3 P4 O1 O2 Fz Cz Pz T7 T8 Fp1 Fp2 F7 F8 P7 P8"
_TYPICAL_MOMENT = 10e-9  # A m: the order of the dipoles that are fitted to real EEG
_FEWEST_TIMES = 10
_SECONDS_COMPARED = 60.0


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
    """

    model: AnyModel = ModularNetwork()
    duration: PositiveTime = 10 * second
    settle: Time = 1000 * ms
    head: Any = Field(default=None, exclude=True)
    channels: Annotated[Names, Field(min_length=1)] | None = None
    sfreq: Frequency = Field(default_factory=lambda given: min(250 * Hz, 1 / given["model"].dt))
    at: Names | None = None
    proxy: Literal["erws1", "erws1_noncausal", "erws2", "erws2_noncausal", "rws"] = "erws1"
    external_rate: Frequency | None = None
    conductor: Literal["sphere", "bem"] = "sphere"
    scale: PositiveFloat | None = None
    eeg: Any = Field(default=None, exclude=True)

    def _run(self, seed: int, engine: Engine) -> Findings:
        sfreq = float(self.sfreq)
        first, n_times = round(float(self.settle) * sfreq), round(float(self.duration) * sfreq)
        if n_times < _FEWEST_TIMES:
            raise InputError(
                f"{self.duration} at {sfreq:g} Hz gives {n_times} samples, and {_FEWEST_TIMES} are "
                "needed. Use a longer --duration."
            )
        self._check_memory(
            float(self.settle + self.duration),
            per_second=32 * sfreq * len(self.channels or _PLACES.split()),
        )
        head = as_head(self.head)
        channels = head.info(self.channels, sfreq).ch_names
        arrays, inputs, notes = self._recording()

        window = first / sfreq, (first + n_times) / sfreq
        with engine.simulation(child_seed(seed, "noise")) as run:
            circuit = self.model.build(seed)
            monitor = self._monitor(circuit, head)
            recorder = ActivityRecorder(circuit)
            objects = [circuit, monitor, *recorder.objects]
            if isinstance(self.model, BalancedNetwork) and self.model.drive != "none":
                watcher = RegimeRecorder(circuit, *window)
                run(objects, window[1] * second, late=watcher.objects, late_from=watcher.late_from)
                indices, traces, missing = watcher.read().summarise()
            else:
                run(objects, window[1] * second)
                indices, traces, missing = {}, {}, []
            activity = recorder.read()
            moments = np.asarray(monitor.moments)[:, first:]
            whole = monitor.to_raw(channels, conductor=self.conductor)

        scale = self.scale or _typical_scale(moments)
        if self.scale is None:
            notes.append(
                f"The amplitude is assumed: each cell stands for {scale:.3g} real ones, which "
                "makes the dipoles vary by 10 nA m. Fix it with --set scale=N."
            )
            say(notes[-1])
        data = scale * whole.get_data(start=first)
        data -= data.mean(axis=1, keepdims=True)
        scores, activity_arrays, flags = activity.summarise(*window, seed)
        return Findings(
            unit="uV",
            scores=_signal_scores(1e6 * data, sfreq) | scores | indices,
            arrays=arrays
            | activity_arrays
            | traces
            | {
                "channels": np.array(channels),
                "scale": np.array(scale),
                "moments": scale * moments,
                "positions": monitor.positions,
                "orientations": monitor.orientations,
            },
            signals={"model": type(whole)(data, whole.info, verbose="error")},
            notes=notes + flags + missing,
            inputs=inputs | {"head": describe_head(self.head) or "template"},
        )

    def _cost(self) -> Cost:
        seconds = float(self.settle + self.duration)
        kept = seconds * SPIKE_BYTES_PER_SECOND * self.model.n_neurons
        return Cost(simulation_seconds(self.model, seconds), self.model._bytes() + kept, analysis=2)

    def _monitor(self, circuit: Circuit, head: Head) -> EEGMonitor:
        modules = circuit.wiring.modules
        members = [np.flatnonzero(modules == module) for module in range(modules.max() + 1)]
        places = list(self.at or _spread(head, len(members)))
        if len(places) != len(members):
            raise InputError(
                f"at names {len(places)} electrodes, but the model has {len(members)} modules. "
                "Name one for each."
            )
        return EEGMonitor(
            [circuit.neurons[int(cells[0]) : int(cells[-1]) + 1] for cells in members],
            excitatory="I_exc + I_drive",
            inhibitory="I_inh",
            proxy=self.proxy,
            external_rate=self.external_rate,
            at=places,
            head=head,
            sfreq=self.sfreq,
        )

    def _recording(self) -> tuple[dict[str, NDArray], dict[str, Any], list[str]]:
        """Return the spectrum of the real recording, its description, and notes on reading it."""
        if self.eeg is None:
            return {}, {"eeg": None}, []
        stretch = select_stretch(self.eeg, default_duration=_SECONDS_COMPARED)
        frequencies, density = analysis.power_spectrum(stretch.data, stretch.sfreq)
        arrays = {"recording_frequencies": frequencies, "recording_spectra": density}
        note = f"The real spectrum is that of {stretch.duration:g} s from {stretch.start:g} s on."
        return arrays, {"eeg": self._describe_stretch(stretch)}, [note]


def _spread(head: Head, n_places: int) -> list[str]:
    """Choose the usual places, or else stride through the electrodes that the head has."""
    usual = _PLACES.split()[:n_places]
    if len(usual) == n_places and all(name in head.electrodes for name in usual):
        return usual
    names = list(head.electrodes)
    return [names[number * len(names) // n_places] for number in range(n_places)]


def _typical_scale(moments: NDArray) -> float:
    deviation = float(np.sqrt(moments.var(axis=1).mean()))
    # What varies less than this is rounding error on a steady current, not to be blown up.
    return _TYPICAL_MOMENT / deviation if deviation > 1e-6 * np.abs(moments).max() else 1.0


def _signal_scores(microvolts: NDArray, sfreq: float) -> dict[str, float]:
    frequencies, density = analysis.power_spectrum(microvolts, sfreq)
    power = density.mean(axis=0)[1:]
    peak = frequencies[1 + power.argmax()] if power.any() else np.nan
    return {"sd_uv": float(microvolts.std()), "peak_hz": float(peak)}
