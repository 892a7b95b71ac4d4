"""Who connects to whom: sparse from the start, and drawn in NumPy."""

from brianeeg.wiring.links import Wiring

__all__ = ["Wiring"]
