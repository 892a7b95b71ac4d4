"""The scalp EEG of a model that runs freely."""
