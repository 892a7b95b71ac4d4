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
    """List the objects that the device "brianeeg" could not speed up, and say why.

    The device replaces Brian2's code for an object only where its own provably does the same. Any
    other object still runs, at Brian2's speed. Call this after a run under
    ``set_device("brianeeg")``.

    Returns
    -------
    dict of str to str
        The reason in words, by the object's name. It is empty if no object needed Brian2's code.
    """
    device = get_device()
    if not isinstance(device, FastDevice):
        raise InputError('fallbacks() describes the runs after set_device("brianeeg"). Call that.')
    return dict(sorted(device.reasons.items()))
