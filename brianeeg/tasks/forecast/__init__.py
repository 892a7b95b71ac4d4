"""The `Forecast` task and its parts."""
