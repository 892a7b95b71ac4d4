"""Learning rules that run inside any Brian2 network, on every device."""

from brianeeg.learning.full_force import FullFORCE
from brianeeg.learning.gdr import GDRReadout
from brianeeg.learning.readout import RLSReadout
from brianeeg.learning.rls import DivergenceError

__all__ = ["DivergenceError", "FullFORCE", "GDRReadout", "RLSReadout"]
