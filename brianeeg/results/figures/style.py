"""One look for every figure."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from numpy.typing import NDArray

from brianeeg.recordings.stretch import units_per_volt

WIDTH = 7.2
"""Inches: two columns of a journal."""

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY = "#222222", "#999999"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#6a3d9a", "#8c6d31")

_SHORT_LOG_AXIS = 30  # its top over its bottom
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.xmargin": 0,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "figure.dpi": 150,
    "text.parse_math": False,  # a channel may be called $A$
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style within a ``with`` block.

    Matplotlib's ``rc_context`` would restore every setting. That includes the interactive mode,
    which a notebook turns on with its first figure, and without which it shows no later one.
    """
    before = {name: matplotlib.rcParams[name] for name in _STYLE}
    matplotlib.rcParams.update(_STYLE)
    try:
        yield
    finally:
        matplotlib.rcParams.update(before)


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis without mathtext, which the style turns off."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")

    def minor_label(value: float, _place: int) -> str:
        # A short axis may hold only one power of ten, which would give no scale.
        low, high = sorted(axis.get_view_interval())
        is_short = 0 < high < _SHORT_LOG_AXIS * low
        return f"{value:g}" if is_short and f"{value:e}"[0] in "25" else ""

    axis.set_minor_formatter(minor_label)


def unit_label(unit: str) -> str:
    """Spell a result's unit for an axis."""
    return unit.replace("uV", "\u00b5V")


def in_unit(raw: Any) -> NDArray:
    """Return a signal's data in its result's unit."""
    return np.asarray(raw.get_data() * units_per_volt(raw.get_channel_types()))
