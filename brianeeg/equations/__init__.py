"""Neuron, synapse and filter equations, for our models and for yours."""

from brianeeg.equations.development import CellDeath, LevelSTDP
from brianeeg.equations.filters import SpikeFilter
from brianeeg.equations.neurons import IZHIKEVICH
from brianeeg.equations.plasticity import STDP
from brianeeg.equations.synapses import NEXT_PULSE, PULSE_INPUTS

__all__ = [
    "IZHIKEVICH",
    "NEXT_PULSE",
    "PULSE_INPUTS",
    "STDP",
    "CellDeath",
    "LevelSTDP",
    "SpikeFilter",
]
