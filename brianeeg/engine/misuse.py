"""Explain the mistakes that a task can make within ``with engine.simulation(...)``."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
from brian2 import (
    BrianObject,
    EventMonitor,
    Network,
    PopulationRateMonitor,
    Quantity,
    StateMonitor,
    Synapses,
    have_same_dimensions,
    second,
)
from brian2.devices.device import Device

from brianeeg.common.errors import InputError, warn

# Left out of a run, these give an empty recording or an unconnected network, and no error.
_MISSED_IN_SILENCE = (EventMonitor, StateMonitor, PopulationRateMonitor, Synapses)


def refuse_brians_run(*_: Any, **__: Any) -> NoReturn:
    """Stand in for Brian2's own way to run a network."""
    raise InputError(
        "Brian2's own run cannot be used within `with engine.simulation(...) as run`. "
        "Call that run instead: run([cells, monitor], duration)."
    )


def check_times(**times: Quantity) -> None:
    """Refuse any that is not one time with its unit."""
    for name, value in times.items():
        is_time = isinstance(value, Quantity) and have_same_dimensions(value, second)
        if not is_time or value.shape or not 0 <= float(value) < np.inf:
            raise InputError(
                f"{name} must be a time from 0 with its unit, such as 2*second, not {value!r}."
            )


def check_made_on(device: Device, network: Network) -> None:
    """Refuse a network that is empty, or has parts of another device."""
    if not network.sorted_objects:
        raise InputError("run got no Brian2 objects. List them: run([cells, monitor], duration).")
    for part in network.sorted_objects:
        if part.clock.variables["t"].device is not device:
            raise InputError(
                f'"{part.name}" or its clock was made outside the `with engine.simulation(...)` '
                "block. Make all Brian2 objects inside it."
            )


def warn_of_left_out(parts: Iterable[BrianObject]) -> None:
    """Name the monitors and synapses of this block that are not among the `parts` that run."""
    running = {part.name for part in parts}
    made = (reference() for reference in list(BrianObject.__instances__()))
    names = {part.name for part in made if isinstance(part, _MISSED_IN_SILENCE)} - running
    if names:
        warn(
            f"These were not run, so they record or do nothing: {', '.join(sorted(names))}. "
            "Give every object to run, as in run([cells, synapses, monitor], duration)."
        )
