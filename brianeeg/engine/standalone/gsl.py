"""Let Brian2's GSL methods work on our device. They refuse any class but ``cpp_standalone``'s."""

import functools
from collections.abc import Iterable
from typing import Any

import brian2
from brian2 import get_device
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from brian2.stateupdaters.GSL import GSLContainer, GSLStateUpdater

from brianeeg.engine.isolation import as_active
from brianeeg.engine.patches import BRIAN2
from brianeeg.engine.standalone.recording import RecordingDevice
from brianeeg.engine.standalone.refusals import NotSupported

_FIRST_THAT_WORKS = (2, 10)
# The methods add the library and its headers to these lists.
_SETTINGS = ("libraries", "headers", "define_macros", "include_dirs")


def refuse_broken_gsl(parts: Iterable[Any]) -> None:
    """Refuse GSL under a Brian2 that cannot compile it even on its own device."""
    for part in parts if BRIAN2 < _FIRST_THAT_WORKS else ():
        method = getattr(part, "method_choice", None)
        if isinstance(method, GSLStateUpdater) or str(method).lower().startswith("gsl"):
            raise NotSupported(
                f'"{part.group.name}" is integrated with GSL, which Brian2 {brian2.__version__} '
                'cannot build into a binary. Use another method, such as "rk4", or a later Brian2.'
            )


@functools.cache
def admit_gsl() -> None:
    """Have the methods ask a plain device in our place. Other devices notice nothing."""
    brians = GSLContainer.get_codeobj_class

    @functools.wraps(brians)
    def get_codeobj_class(container: Any) -> Any:
        device = get_device()
        if not isinstance(device, RecordingDevice):
            return brians(container)
        plain = CPPStandaloneDevice()
        for name in _SETTINGS:
            setattr(plain, name, getattr(device, name))
        with as_active(plain):
            return brians(container)

    GSLContainer.get_codeobj_class = get_codeobj_class
