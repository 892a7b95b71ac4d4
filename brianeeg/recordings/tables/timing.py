"""The sampling rate and the gaps of a recording, from its time stamps.

Stamps are seldom exact: they are rounded, or give the moment at which a packet arrived. So the
rate comes from a line through all of them, and only a jump well beyond their jitter is a gap.
"""

from dataclasses import dataclass

import numpy as np

from brianeeg.recordings.tables.cells import SECONDS

_COMMON_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048, 4096, 5000]
)
# The step between samples that each unit gives at 20 Hz to 5 kHz.
_STEPS = {"s": (1e-5, 0.051), "ms": (0.19, 51), "us": (190, 5.1e4), "ns": (1.9e5, 5.1e7)}
_FEWEST_FOR_JITTER = 32


@dataclass(frozen=True)
class Timing:
    """What the stamps show, in their own unit."""

    step: float
    error: float
    """How far off `step` may be, as a share of it."""
    breaks: np.ndarray
    """The rows that do not follow on from the row before."""
    first: float

    def likely_unit(self) -> str | None:
        """Return the only unit of time that makes this a rate of EEG, if there is one."""
        if self.step == 1 and self.error < 1e-9 and self.first < 1e11:
            return None  # milliseconds at 1 kHz, or just the number of the sample
        return next((unit for unit, (low, high) in _STEPS.items() if low < self.step < high), None)

    def rate(self, unit: str) -> float:
        """Return the roundest rate in Hz that the stamps allow."""
        rate = 1 / (self.step * SECONDS[unit])
        common = float(_COMMON_RATES[np.abs(_COMMON_RATES - rate).argmin()])
        rounded = (common, *(round(rate, digits) for digits in range(9)))
        return next((one for one in rounded if one and abs(one - rate) <= self.error * rate), rate)


def unwrap_clock(times: np.ndarray) -> np.ndarray:
    """Carry times of day past midnight; and past the hour, if they show only minutes."""
    known = np.isfinite(times)
    unwrapped = times.copy()
    if known.any():
        unwrapped[known] = np.unwrap(
            times[known], period=3600 if times[known].max() < 3600 else 86400
        )
    return unwrapped


def is_ramp(values: np.ndarray) -> bool:
    """Tell whether a column rises as steadily as only a clock or a counter does."""
    values = values[:10_000][np.isfinite(values[:10_000])]
    if len(values) < 8:
        return False
    steps = np.diff(values)
    rising = np.mean(steps < 0) <= 0.01 and np.mean(steps > 0) >= 0.3
    usual = np.median(steps[steps > 0]) if rising else 0
    return bool(rising and np.mean(np.abs(steps[steps > 0] - usual) <= 0.51 * usual) >= 0.8)


def _is_common(step: float) -> bool:
    """Tell whether a step, in any unit, belongs to one of the rates that amplifiers offer."""
    in_thousands = np.log(step * _COMMON_RATES) / np.log(1000)
    return bool(np.any(np.abs(in_thousands - np.round(in_thousands)) < 5e-4))


def time_steps(times: np.ndarray) -> Timing | None:
    """Fit evenly spaced samples to rising stamps. Return None if they show no such thing."""
    rows = np.flatnonzero(np.isfinite(times))
    changed = np.flatnonzero(np.diff(times[rows]) != 0) + 1
    if 2 * len(changed) < len(rows) - 1:
        rows = rows[changed]  # many rows share a stamp, which is true of the first of them
    if len(rows) < 2:
        return None
    stamps = times[rows] - times[rows[0]]

    # Stretches of about a second: most hold no gap, and each holds the whole range of the jitter.
    span = min(max((len(rows) - 1) // 8, 1), 256)
    starts = np.arange(0, len(rows) - span, span)
    step = np.median(
        (stamps[starts + span] - stamps[starts]) / (rows[starts + span] - rows[starts])
    )
    if not step > 0:
        return None
    lag = stamps - step * rows
    jitter = np.median(np.ptp(lag[starts[:, None] + np.arange(span + 1)], axis=1))
    # Unless packets are lost in every stretch: then only the ordinary steps give a usual rate.
    steps = np.diff(stamps) / np.diff(rows)
    ordinary = steps[np.abs(steps - np.median(steps)) < 0.5 * np.median(steps)]
    if len(ordinary) > 0.95 * len(steps) and _is_common(ordinary.mean()) and not _is_common(step):
        step, jitter = ordinary.mean(), np.ptp(ordinary)
        lag = stamps - step * rows
    jumps = np.flatnonzero(np.abs(np.diff(lag)) > max(0.6 * step, 2 * jitter)) + 1
    # A late packet jumps too, but the rows after it catch up.
    reach = max(min(span, _FEWEST_FOR_JITTER), 1)
    lasting = [
        jump
        for jump in jumps
        if abs(lag[jump : jump + reach].min() - lag[max(jump - reach, 0) : jump].min())
        > max(0.6 * step, jitter)
    ]

    # One slope through all the unbroken pieces.
    piece = np.searchsorted(lasting, np.arange(len(rows)), side="right")
    sizes = np.bincount(piece)
    x, y = (values - (np.bincount(piece, values) / sizes)[piece] for values in (rows, stamps))
    if not x.any() or not (step := float(x @ y / (x @ x))) > 0:
        return None
    scatter = np.quantile(np.abs(y - step * x), 0.99) + np.spacing(abs(times[rows[-1]]))
    error = max(2 * scatter / (step * np.ptp(x)), 1e-12)
    if scatter > step:  # the computer's clock, which drifts against the amplifier's
        error = max(error, 2e-3)
    step = 1.0 if abs(step - 1) < 1e-12 else step
    return Timing(step, float(error), rows[lasting], float(times[rows[0]]))
