"""What an `Evoke` will take."""

from collections.abc import Sequence

from brian2 import ms

from brianeeg.models import HierarchicalNetwork
from brianeeg.tasks.cost import Cost
from brianeeg.tasks.evoke.protocol import Protocol
from brianeeg.tasks.evoke.subject import ELECTRODES

# Measured on one core of a 2 GHz server, with the compiled backend.
_SECONDS_PER_CELL_STEP, _SECONDS_PER_SYNAPSE = 3e-8, 5e-6


def estimate_cost(
    models: Sequence[HierarchicalNetwork], protocol: Protocol, n_subjects: int
) -> Cost:
    """Add up the time of all subjects. One network is in memory at a time, beside all signals."""
    n_samples = protocol.n_trials * protocol.trial_ms
    seconds = sum(
        _SECONDS_PER_CELL_STEP * model.n_neurons * n_samples * float(ms / model.dt)
        + _SECONDS_PER_SYNAPSE * model.estimate_synapses()
        for model in models
    )
    n_channels = sum(len(ELECTRODES) * len(model.layers) for model in models)
    signals = 8 * n_samples * n_channels * (1.5 * n_subjects + 2)
    return Cost(n_subjects * seconds, max(model.estimate_bytes() for model in models) + signals)
