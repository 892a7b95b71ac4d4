"""Inputs that attach to any network. Internal so far."""

__all__: list[str] = []
