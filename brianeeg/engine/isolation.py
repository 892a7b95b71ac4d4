"""Borrow Brian2's global state for one simulation, and give it back untouched."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import numpy as np
from brian2 import BrianObject, Network, prefs
from brian2.core.tracking import InstanceFollower, InstanceTrackerSet
from brian2.devices.device import Device, runtime_device

# `brian2.devices.device` as an attribute is Brian2's proxy object, which hides this module.
_devices = import_module("brian2.devices.device")
_RANDOM_BUFFERS = ("rand_buffer", "rand_buffer_index", "randn_buffer", "randn_buffer_index")
_one_at_a_time = threading.RLock()


@contextmanager
def isolated() -> Iterator[None]:
    """Restore the device, preferences, object names and random state on the way out."""
    with _one_at_a_time, _own_preferences(), _own_names(), _own_random_state():
        device = _devices.get_device()
        flags = Network._globally_running, Network._globally_stopped
        try:
            yield
        finally:
            _devices.active_device = device  # type: ignore[attr-defined]
            Network._globally_running, Network._globally_stopped = flags


def activate(device: Device) -> None:
    """Switch to `device`. Brian2's `set_device` would also write to the caller's clock."""
    _devices.active_device = device  # type: ignore[attr-defined]
    device.activate(build_on_run=False)


@contextmanager
def as_active(device: Device) -> Iterator[None]:
    """Have `get_device` return `device` for a moment."""
    before, _devices.active_device = _devices.get_device(), device  # type: ignore[attr-defined]
    try:
        yield
    finally:
        _devices.active_device = before  # type: ignore[attr-defined]


@contextmanager
def _own_preferences() -> Iterator[None]:
    before = dict(prefs.prefs)
    try:
        prefs["core.default_float_dtype"] = np.float64
        prefs["devices.cpp_standalone.openmp_threads"] = 0
        # Brian2 would end the run early on Ctrl-C and carry on with half of the spikes.
        prefs["core.stop_on_keyboard_interrupt"] = False
        yield
    finally:
        prefs.prefs.update(before)


@contextmanager
def _own_names() -> Iterator[None]:
    """Hide other Brian2 objects, whose existence would change our names, and so our C++."""
    before = InstanceFollower.instance_sets
    InstanceFollower.instance_sets = defaultdict(InstanceTrackerSet)
    try:
        yield
    finally:
        # After an error, Brian2 would bury its message under a warning for each unused object.
        for reference in list(BrianObject.__instances__()):
            if (part := reference()) is not None and getattr(part, "_network", True) is None:
                part._network = "abandoned"
        InstanceFollower.instance_sets = before


@contextmanager
def _own_random_state() -> Iterator[None]:
    """Set aside NumPy's global generator and the numbers that Cython code drew from it ahead."""
    before = runtime_device.get_random_state()
    for name in _RANDOM_BUFFERS:
        # Cython frees the buffer that it finds here when it refills, so it must not find theirs.
        getattr(runtime_device, name)[:] = 0
    try:
        yield
    finally:
        runtime_device.set_random_state(before)
