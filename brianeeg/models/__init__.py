"""Published networks as frozen parameters, which build ordinary Brian2 objects."""

from brianeeg.models.balanced import BalancedNetwork
from brianeeg.models.base import Circuit, Model
from brianeeg.models.catalogue import load_model
from brianeeg.models.modular import ModularNetwork
from brianeeg.models.random import RandomNetwork

__all__ = ["BalancedNetwork", "Circuit", "Model", "ModularNetwork", "RandomNetwork", "load_model"]
