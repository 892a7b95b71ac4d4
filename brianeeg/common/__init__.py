"""What every floor shares: errors, parameters, progress, folders and memory. Internal."""

__all__: list[str] = []
