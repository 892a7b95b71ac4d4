"""Numbers as they stand in an equation."""

from brian2 import Quantity


def in_full(time: Quantity) -> str:
    """Write a time for an equation. Brian2's own substitution would round it to eight digits."""
    return f"({float(time)!r}*second)"
