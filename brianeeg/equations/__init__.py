"""Neuron, synapse and filter equations, for our models and for yours."""

from brianeeg.equations.adex import ADEX, CONDUCTANCE_INPUTS
from brianeeg.equations.development import CellDeath, LevelSTDP
from brianeeg.equations.filters import SpikeFilter
from brianeeg.equations.neurons import IZHIKEVICH, IZHIKEVICH_2007
from brianeeg.equations.plasticity import STDP
from brianeeg.equations.synapses import NEXT_PULSE, PULSE_INPUTS

__all__ = [
    "ADEX",
    "CONDUCTANCE_INPUTS",
    "IZHIKEVICH",
    "IZHIKEVICH_2007",
    "NEXT_PULSE",
    "PULSE_INPUTS",
    "STDP",
    "CellDeath",
    "LevelSTDP",
    "SpikeFilter",
]
