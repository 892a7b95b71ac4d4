"""What a `Decode` will take."""

from brianeeg.models import Model
from brianeeg.tasks.cost import SECONDS_PER_FLOP, Cost, simulation_seconds
from brianeeg.tasks.decode.simulation import Encoding

_FLOPS_OF_A_DECOMPOSITION = 10  # times the cube of its side
_BYTES_PER_SYNAPSE = 45
_BYTES_PER_TABLE_ENTRY = 8


def estimate_cost(
    model: Model,
    encoding: Encoding,
    *,
    n_symbols: int,
    n_transient: int,
    n_samples: int,
    n_train: int,
    max_lag: int,
) -> Cost:
    """Add the time of the simulation and the readouts, and take the larger of their memories."""
    n_neurons = model.n_neurons
    n_inputs, table = 0.0, float(n_symbols * n_neurons)
    if encoding.kind == "spikes":
        n_inputs = encoding.n_inputs * encoding.density * n_neurons
        table = n_symbols * encoding.n_inputs * (2 + float(encoding.rate * encoding.duration))
    # The states go to disk as they are sampled.
    running = (
        model.estimate_bytes() + _BYTES_PER_SYNAPSE * n_inputs + _BYTES_PER_TABLE_ENTRY * table
    )

    # Both kinds of state, a double copy of one, its decomposition, and targets and weights.
    side = min(n_train, n_neurons)
    reading = 8 * n_neurons * (n_samples + n_train) + 8 * side * (side + 2 * n_train)
    reading += 8 * n_symbols * (5 * n_train + 3 * n_neurons)
    flops = _FLOPS_OF_A_DECOMPOSITION * side**3 + 3 * side * n_samples * n_neurons
    flops += 25 * (max_lag + 1) * n_train * side * n_symbols

    duration = (n_transient + n_samples) * float(encoding.duration)
    seconds = simulation_seconds(model, duration, float(encoding.rate) * n_inputs)
    return Cost(seconds, max(running, reading), analysis=2 * flops * SECONDS_PER_FLOP)
