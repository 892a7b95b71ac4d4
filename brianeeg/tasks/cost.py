"""What a task will take, estimated and checked before it starts."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from brianeeg.common.errors import InputError
from brianeeg.common.memory import free_bytes, gigabytes
from brianeeg.common.options import option
from brianeeg.common.parameters import Parameters
from brianeeg.common.progress import say
from brianeeg.common.sizes import advice_on_size
from brianeeg.engine.simulation import Engine
from brianeeg.models import Model
from brianeeg.models.base import check_memory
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
SPIKE_BYTES_PER_SECOND = 800  # a cell at 10 Hz, and 80 bytes a spike on its way to a result
_MOST_SECONDS = 10 * 365 * 86400
_SMALLEST_RECORDING = (1.0, 128.0, 1)
_ignores_recordings = ContextVar("ignores_recordings", default=False)
_P = TypeVar("_P", bound=Parameters)


@dataclass(frozen=True)
class Cost:
    """An estimate of a task's time and memory, as `Task.estimate` returns it.

    Parameters
    ----------
    simulation : float
        Seconds that the networks take on one core, on the backend "cpp".
    data_bytes : float
        The most bytes of memory that the networks and their data need at once, apart from Python's
        own.
    analysis : float, default 0
        Seconds of all other work.
    """

    simulation: float
    data_bytes: float
    analysis: float = 0.0

    @property
    def peak_bytes(self) -> float:
        """The most bytes of memory that a run needs, with Python's own included."""
        return _BYTES_OF_PYTHON + self.data_bytes

    def seconds(self, backend: str) -> float:
        """Estimate the whole time of a run.

        Parameters
        ----------
        backend : str
            The backend. Simulations are taken to be ten times slower on "runtime".

        Returns
        -------
        float
            Seconds on one core.
        """
        slowdown = _RUNTIME_SLOWDOWN if backend == "runtime" else 1
        return slowdown * self.simulation + self.analysis


def simulation_seconds(model: Model, duration: float, input_events: float = 0) -> float:
    """Estimate one run of `duration` seconds, with `input_events` spikes delivered in each."""
    n_synapses = model.estimate_synapses()
    events = _TYPICAL_RATE * n_synapses + input_events
    each = _SECONDS_PER_CELL_STEP * model.n_neurons / float(model.dt) + _SECONDS_PER_EVENT * events
    return _SECONDS_TO_BUILD + _SECONDS_PER_SYNAPSE * n_synapses + each * duration


def check_settings_fit(task: _P, estimate: Callable[[_P], Cost]) -> None:
    """Refuse a task that cannot fit in memory, or end, and name the setting that is to blame.

    No recording is read for this. A task checks again once it knows the size of its own.
    """
    token = _ignores_recordings.set(True)
    try:
        cost, name = estimate(task), type(task).__name__
        if cost.data_bytes > (free := free_bytes()):
            advice = advice_on_size(task, lambda each: estimate(each).data_bytes, free)
            raise InputError(
                f"{name} would need about {gigabytes(cost.peak_bytes)}, and {gigabytes(free)} are "
                f"free. {advice}"
            )
        if (seconds := cost.seconds("cpp")) > _MOST_SECONDS:
            advice = advice_on_size(task, lambda each: estimate(each).seconds("cpp"), _MOST_SECONDS)
            raise InputError(f"{name} would take about {seconds / 365 / 86400:.2g} years. {advice}")
    finally:
        _ignores_recordings.reset(token)


def announce(cost: Cost, model: Model, backend: str, sizes: str) -> None:
    """Show the time and memory that a run will take, or refuse the `sizes` that it has."""
    check_memory(model)
    memory = gigabytes(cost.peak_bytes)
    if cost.peak_bytes > (free := free_bytes()):
        raise InputError(
            f"{sizes} need about {memory}, and {gigabytes(free)} are free. "
            "Use fewer of one of them."
        )
    seconds = in_words(cost.seconds(backend))
    say(f"Estimate for one core: {sizes} take about {seconds} and {memory}.")


def check_run_fits(
    model: Model, seconds: float, *, fixed: float = 0, per_second: float = 0
) -> None:
    """Refuse a run of `seconds` if the model, its spikes and the given bytes do not fit."""
    check_memory(model)
    fixed += model.estimate_bytes()
    growing = seconds * (per_second + SPIKE_BYTES_PER_SECOND * model.n_neurons)
    if fixed + growing > (free := free_bytes()):
        advice = "Lower n_neurons." if fixed > growing else f"Use a shorter {option('duration')}."
        raise InputError(
            f"{seconds:,.0f} s of network time with {model.n_neurons:,} neurons need about "
            f"{gigabytes(fixed + growing)}, and {gigabytes(free)} are free. {advice}"
        )


@contextmanager
def timed(engine: Engine, phase: str) -> Iterator[None]:
    """Add a `phase` to the result's timings: the time within, less that of its simulations."""
    started, before = time.perf_counter(), sum(engine.timings.values())
    yield
    simulating = sum(engine.timings.values()) - before
    engine.timings[phase] = time.perf_counter() - started - simulating


def recording_size(eeg: Any) -> tuple[float, float, int]:
    """Return the seconds of a recording or of all its epochs, its rate, and its channels."""
    if _ignores_recordings.get():
        return _SMALLEST_RECORDING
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
