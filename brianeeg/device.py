"""Importing this registers ``set_device("brianeeg")``, a faster ``cpp_standalone``.

Examples
--------
>>> import brianeeg.device
>>> from brian2 import set_device
>>> set_device("brianeeg")  # doctest: +SKIP
"""

from brian2 import get_device
from brian2.devices.device import all_devices

from brianeeg.common.errors import InputError
from brianeeg.engine.standalone.device import FastDevice

__all__ = ["fallbacks"]

all_devices.setdefault("brianeeg", FastDevice())


def fallbacks() -> dict[str, str]:
    """Tell which objects got Brian2's own code in the runs so far, and why.

    A fast loop is used only where it provably does the same. Any other object still runs, at
    Brian2's speed.

    Returns
    -------
    dict
        The reason in words, by the object's name. It is empty if every fast loop could be used.
    """
    device = get_device()
    if not isinstance(device, FastDevice):
        raise InputError('fallbacks() describes the runs after set_device("brianeeg"). Call that.')
    return dict(sorted(device.reasons.items()))
