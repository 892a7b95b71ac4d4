"""Sweeps: any task over a grid of values, on this machine, on a cluster, or as an export."""

from brianeeg.sweeps.sweep import Sweep

__all__ = ["Sweep"]
