"""How large a recording may be. Each limit lies far above real use."""

from brianeeg.common.errors import InputError
from brianeeg.common.memory import free_bytes, gigabytes

MAX_CHANNELS = 4096
MAX_LINE_LENGTH = 10_000_000
MAX_VALUES = 1_000_000_000
"""Channels times samples, for what has to be held in memory."""


def check_channels(n_channels: int, name: str) -> None:
    """Refuse more channels than any amplifier has."""
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{name} has {n_channels:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Keep only the channels that you need."
        )


def check_values(n_values: float, name: str, fix: str = "") -> None:
    """Refuse to load more numbers than the limit, or than memory holds."""
    fix = fix or "Cut out the part that you need, or save it as EDF or FIF, which stay on disk."
    if n_values > MAX_VALUES:
        raise InputError(
            f"{name} has about {n_values:,.0f} values (channels times samples), and the limit is "
            f"{MAX_VALUES:,}. {fix}"
        )
    needed = 2 * 8 * n_values  # float64, and one copy while it is put in order
    if needed > 1e8 and needed > (free := free_bytes()):
        raise InputError(
            f"{name} needs {gigabytes(needed)} of memory, and {gigabytes(free)} are free. {fix}"
        )
