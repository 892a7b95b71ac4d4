"""Which neuron connects to which, as plain arrays."""

from brianeeg.wiring.links import Wiring

__all__ = ["Wiring"]
