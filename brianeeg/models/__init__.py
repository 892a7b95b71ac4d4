"""Published spiking networks. Each is a set of parameters that builds ordinary Brian2 objects."""

from brianeeg.common.parameters import Current, Frequency, PositiveTime, Time, Voltage
from brianeeg.models.balanced import BalancedNetwork
from brianeeg.models.base import Circuit, Model
from brianeeg.models.catalogue import load_model, models_in
from brianeeg.models.hierarchical import HierarchicalNetwork
from brianeeg.models.modular import ModularNetwork
from brianeeg.models.mri import MRINetwork
from brianeeg.models.neucube import NeuCube
from brianeeg.models.random import RandomNetwork
from brianeeg.models.thalamocortical import Column, LIFCell, Sensors, Source, ThalamocorticalNetwork

__all__ = [
    "BalancedNetwork",
    "Circuit",
    "Column",
    "Current",
    "Frequency",
    "HierarchicalNetwork",
    "LIFCell",
    "MRINetwork",
    "Model",
    "ModularNetwork",
    "NeuCube",
    "PositiveTime",
    "RandomNetwork",
    "Sensors",
    "Source",
    "ThalamocorticalNetwork",
    "Time",
    "Voltage",
    "load_model",
]

# A model in a new file needs no line above. Those lines are for editors and type checkers.
_found = models_in(__name__, __path__)
globals().update(_found)
__all__ += sorted(_found.keys() - set(__all__))
