"""The `Decode` task."""
