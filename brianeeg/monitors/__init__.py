"""Monitors that attach to any Brian2 network and record what an electrode would see."""

from brianeeg.monitors.cable import PassiveCell
from brianeeg.monitors.eeg import EEGMonitor
from brianeeg.monitors.electrode import VirtualElectrode
from brianeeg.monitors.states import StateSampler

__all__ = ["EEGMonitor", "PassiveCell", "StateSampler", "VirtualElectrode"]
