"""Monitors that attach to any Brian2 network and record what an electrode would see."""

from brianeeg.monitors.eeg import EEGMonitor
from brianeeg.monitors.electrode import VirtualElectrode

__all__ = ["EEGMonitor", "VirtualElectrode"]
