"""Recordings in and out: any EEG file, array or MNE object becomes an MNE object in volts."""

from brianeeg.recordings.export import export_eeg
from brianeeg.recordings.read import read_eeg

__all__ = ["export_eeg", "read_eeg"]
