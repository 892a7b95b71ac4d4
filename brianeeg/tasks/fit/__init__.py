"""Fitting a network to a stretch of EEG."""
