"""What a `Decode` will take."""

from typing import TYPE_CHECKING

from brianeeg.tasks.cost import SECONDS_PER_FLOP, Cost, simulation_seconds

if TYPE_CHECKING:
    from brianeeg.tasks.decode.task import Decode

_FLOPS_OF_A_DECOMPOSITION = 10  # times the cube of its side
_BYTES_PER_SYNAPSE = 45
_BYTES_PER_TABLE_ENTRY = 8


def estimate(task: "Decode") -> Cost:
    """Add the time of the simulation and the readouts, and take the larger of their memories."""
    model, n_train, n_symbols = task._network(), task._n_train, task.n_symbols
    n_neurons, has_spikes = model.n_neurons, task.encoding == "spikes"
    n_inputs = has_spikes * task.n_inputs * task.input_density * n_neurons
    pattern = task.n_inputs * (2 + float(task.input_rate * task.symbol_duration))
    table = n_symbols * (pattern if has_spikes else n_neurons)
    # The states go to disk as they are sampled.
    running = model._bytes() + _BYTES_PER_SYNAPSE * n_inputs + _BYTES_PER_TABLE_ENTRY * table

    # Both kinds of state, a double copy of one, its decomposition, and targets and weights.
    side = min(n_train, n_neurons)
    reading = 8 * n_neurons * (task.n_samples + n_train) + 8 * side * (side + 2 * n_train)
    reading += 8 * n_symbols * (5 * n_train + 3 * n_neurons)
    flops = _FLOPS_OF_A_DECOMPOSITION * side**3 + 3 * side * task.n_samples * n_neurons
    flops += 25 * (task.max_lag + 1) * n_train * side * n_symbols

    duration = (task.n_transient + task.n_samples) * float(task.symbol_duration)
    seconds = simulation_seconds(model, duration, float(task.input_rate) * n_inputs)
    return Cost(seconds, max(running, reading), analysis=2 * flops * SECONDS_PER_FLOP)
