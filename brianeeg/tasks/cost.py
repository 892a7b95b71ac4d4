"""What a task will take, estimated before it starts."""

from dataclasses import dataclass

from brianeeg.common.memory import gigabytes

# Measured on one core of a 2 GHz server.
_SECONDS_TO_START = 15.0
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
        return _SECONDS_TO_START + slowdown * self.simulation + self.analysis

    def describe(self, backend: str) -> str:
        """Say what to expect."""
        return f"about {in_words(self.seconds(backend))} and {gigabytes(self.peak_bytes)}"


def in_words(seconds: float) -> str:
    """Write a time as roughly as an estimate deserves."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"
