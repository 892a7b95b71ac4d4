"""What a task will take, estimated before it starts."""

from dataclasses import dataclass
from typing import Any

from brianeeg.common.memory import gigabytes
from brianeeg.models import Model
from brianeeg.recordings.read import as_read

# Measured on one core of a 2 GHz server.
_SECONDS_TO_BUILD = 1.0  # a network in Python; compiling it, once for each shape, takes 10 to 20
_SECONDS_PER_SYNAPSE = 5e-7
_SECONDS_PER_CELL_STEP = 3e-9
_SECONDS_PER_EVENT = 2.5e-9
_TYPICAL_RATE = 3.0  # Hz
SECONDS_PER_FLOP = 1 / 30e9
_BYTES_OF_PYTHON = 0.3e9
_RUNTIME_SLOWDOWN = 10


@dataclass(frozen=True)
class Cost:
    """Seconds of simulation on the compiled backend, bytes of data, and seconds of other work."""

    simulation: float
    data_bytes: float
    analysis: float = 0.0

    @property
    def peak_bytes(self) -> float:
        """The memory of Python and the binary together."""
        return _BYTES_OF_PYTHON + self.data_bytes

    def seconds(self, backend: str) -> float:
        """Return the time on one core."""
        slowdown = _RUNTIME_SLOWDOWN if backend == "runtime" else 1
        return slowdown * self.simulation + self.analysis

    def describe(self, backend: str) -> str:
        """Say what to expect."""
        return f"about {in_words(self.seconds(backend))} and {gigabytes(self.peak_bytes)}"


def simulation_seconds(model: Model, duration: float, input_events: float = 0) -> float:
    """Estimate one run of `duration` seconds, with `input_events` spikes delivered in each."""
    n_synapses = model._n_synapses()
    events = _TYPICAL_RATE * n_synapses + input_events
    each = _SECONDS_PER_CELL_STEP * model.n_neurons / float(model.dt) + _SECONDS_PER_EVENT * events
    return _SECONDS_TO_BUILD + _SECONDS_PER_SYNAPSE * n_synapses + each * duration


def recording_size(eeg: Any) -> tuple[float, float, int]:
    """Return the seconds of a recording or of all its epochs, its rate, and its channels."""
    opened, _ = as_read(eeg)
    sfreq, n_epochs = opened.info["sfreq"], len(getattr(opened, "events", [0]))
    return (
        n_epochs * getattr(opened, "n_times", len(opened.times)) / sfreq,
        sfreq,
        len(opened.ch_names),
    )


def in_words(seconds: float) -> str:
    """Write a time as roughly as an estimate deserves."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"
