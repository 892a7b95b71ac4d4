"""What a `Decode` will take, estimated before it starts."""

from dataclasses import dataclass

from brianeeg.common.memory import gigabytes

# Measured on one core of a 2 GHz server, with the compiled backend.
_SECONDS_TO_START = 15.0
_SECONDS_PER_SYNAPSE = 5e-7
_SECONDS_PER_CELL_STEP = 3e-9
_SECONDS_PER_EVENT = 2.5e-9
_SECONDS_PER_FLOP = 1 / 30e9
_FLOPS_OF_A_DECOMPOSITION = 10  # times the cube of its side, at the speed above
_TYPICAL_RATE = 3.0  # Hz
_RUNTIME_SLOWDOWN = 10

_BYTES_OF_PYTHON = 0.3e9
_BYTES_PER_SYNAPSE = 45
_BYTES_PER_TABLE_ENTRY = 8


@dataclass(frozen=True, kw_only=True)
class Cost:
    """The sizes that decide time and memory. `table` counts the stored values of the stimulus."""

    n_neurons: int
    n_synapses: int
    model_bytes: int
    n_input_synapses: float
    input_rate: float
    table: float
    seconds_simulated: float
    dt: float
    n_samples: int
    n_train: int
    n_symbols: int
    max_lag: int

    @property
    def simulation_bytes(self) -> float:
        """Python and the binary together. The states go to disk as they are sampled."""
        inputs = _BYTES_PER_SYNAPSE * self.n_input_synapses + _BYTES_PER_TABLE_ENTRY * self.table
        return _BYTES_OF_PYTHON + self.model_bytes + inputs

    @property
    def readout_bytes(self) -> float:
        """Both kinds of state, a double copy of one, its decomposition, and targets and weights."""
        states = 8 * self.n_neurons * (self.n_samples + self.n_train)
        side = min(self.n_train, self.n_neurons)
        decomposition = 8 * side * (side + 2 * self.n_train)
        outputs = 8 * self.n_symbols * (5 * self.n_train + 3 * self.n_neurons)
        return _BYTES_OF_PYTHON + states + decomposition + outputs

    def describe(self, backend: str) -> str:
        """Say what to expect."""
        events = _TYPICAL_RATE * self.n_synapses + self.input_rate * self.n_input_synapses
        per_second = _SECONDS_PER_CELL_STEP * self.n_neurons / self.dt + _SECONDS_PER_EVENT * events
        if backend == "runtime":
            per_second *= _RUNTIME_SLOWDOWN
        start = _SECONDS_TO_START + _SECONDS_PER_SYNAPSE * (self.n_synapses + self.n_input_synapses)
        side = min(self.n_train, self.n_neurons)
        flops = _FLOPS_OF_A_DECOMPOSITION * side**3 + 3 * side * self.n_samples * self.n_neurons
        flops += 25 * (self.max_lag + 1) * self.n_train * side * self.n_symbols
        return (
            f"Estimate for one core: {self.seconds_simulated:,.0f} s of {self.n_neurons:,} neurons "
            f"take about {_in_words(start + per_second * self.seconds_simulated)} and "
            f"{gigabytes(self.simulation_bytes)}, and the readouts then "
            f"{_in_words(2 * flops * _SECONDS_PER_FLOP)} and {gigabytes(self.readout_bytes)}."
        )


def _in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"
