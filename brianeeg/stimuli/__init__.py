"""Inputs that attach to any Brian2 network, on every device."""

from brianeeg.stimuli.drives import NoiseCurrent, NoiseSpikes
from brianeeg.stimuli.encoders import (
    baseline_encode,
    change_threshold,
    decaying_hold,
    threshold_encode,
)
from brianeeg.stimuli.motif import RepeatedMotif
from brianeeg.stimuli.patterns import SymbolPatterns
from brianeeg.stimuli.symbols import SymbolCurrents

__all__ = [
    "NoiseCurrent",
    "NoiseSpikes",
    "RepeatedMotif",
    "SymbolCurrents",
    "SymbolPatterns",
    "baseline_encode",
    "change_threshold",
    "decaying_hold",
    "threshold_encode",
]
