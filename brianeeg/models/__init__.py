"""Published networks as frozen parameters, which build ordinary Brian2 objects."""

from brianeeg.models.balanced import BalancedNetwork
from brianeeg.models.base import Circuit, Model
from brianeeg.models.catalogue import load_model
from brianeeg.models.hierarchical import HierarchicalNetwork
from brianeeg.models.modular import ModularNetwork
from brianeeg.models.mri import MRINetwork
from brianeeg.models.neucube import NeuCube
from brianeeg.models.random import RandomNetwork

__all__ = [
    "BalancedNetwork",
    "Circuit",
    "HierarchicalNetwork",
    "MRINetwork",
    "Model",
    "ModularNetwork",
    "NeuCube",
    "RandomNetwork",
    "load_model",
]
