"""The `Match` task: a spiking network whose own activity looks like a resting EEG."""
