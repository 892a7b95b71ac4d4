"""Evoked potentials of a developing hierarchy."""
