"""The channels and the time that the user has chosen for a figure."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from brianeeg.common.errors import InputError, did_you_mean

Channels = str | Iterable[str] | None
"""A name, several with commas between them, a list of names, or None for the usual choice."""


def pick_channels(names: Sequence[str], channels: Channels) -> list[int]:
    """Return the places of `channels` among `names`, in the user's order. None picks all."""
    if channels is None:
        return list(range(len(names)))
    if isinstance(channels, str):
        channels = [channels] if channels in names else channels.split(",")
    wanted = list(channels) if isinstance(channels, Iterable) else []
    if not wanted or not all(isinstance(name, str) for name in wanted):
        raise InputError(f'channels= takes one or more names, such as ["{names[0]}"].')
    folded = {name.casefold(): place for place, name in enumerate(names)}
    places = []
    for name in wanted:
        place = names.index(name) if name in names else folded.get(name.strip().casefold())
        if place is None:
            hint = did_you_mean(name, names) or f" It has {', '.join(names)}."
            raise InputError(f'This figure has no channel "{name}".{hint}')
        places.append(place)
    return list(dict.fromkeys(places))


def time_window(
    tmin: float | None, tmax: float | None, first: float, last: float, usual: float = np.inf
) -> tuple[float, float]:
    """Return the seconds to show, out of those from `first` to `last` that the result has.

    Without `tmax`, the window is at most `usual` seconds long.
    """
    if tmin is not None and tmax is not None and tmin >= tmax:
        raise InputError(f"tmin= must be below tmax=, but they are {tmin:g} and {tmax:g} s.")
    start = first if tmin is None else max(tmin, first)
    stop = min(start + usual if tmax is None else tmax, last)
    if start >= stop and (tmin, tmax) != (None, None):
        raise InputError(
            f"This figure runs from {first:g} to {last:g} s. Choose tmin= and tmax= within that."
        )
    return start, stop


def samples_within(
    times: NDArray, tmin: float | None, tmax: float | None, usual: float = np.inf, fewest: int = 2
) -> NDArray[np.bool_]:
    """Mark the samples at `times` that lie in the `time_window`, both ends included."""
    start, stop = time_window(tmin, tmax, times[0], times[-1], usual)
    within = (times >= start - 1e-9) & (times <= stop + 1e-9)
    if within.sum() < min(fewest, len(times)):
        raise InputError(
            f"From {start:g} to {stop:g} s there are {within.sum()} sample(s), and this figure "
            f"needs {fewest}. Move tmin= and tmax= further apart."
        )
    return within
