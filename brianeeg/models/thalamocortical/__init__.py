"""Columns of cortex and thalamus whose own activity makes a resting EEG."""

from brianeeg.models.thalamocortical.column import Column, LIFCell
from brianeeg.models.thalamocortical.network import ThalamocorticalNetwork
from brianeeg.models.thalamocortical.scalp import Sensors, Source

__all__ = ["Column", "LIFCell", "Sensors", "Source", "ThalamocorticalNetwork"]
