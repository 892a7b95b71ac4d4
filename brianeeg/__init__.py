"""Connects Brian2 spiking networks with EEG."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from brianeeg.common.errors import BrianEEGError, BrianEEGWarning, InputError

if TYPE_CHECKING:
    from brianeeg.anatomy import Head
    from brianeeg.common.progress import set_log_level
    from brianeeg.equations import SpikeFilter
    from brianeeg.learning import RLSReadout
    from brianeeg.monitors import EEGMonitor, VirtualElectrode
    from brianeeg.recordings import export_eeg, read_eeg
    from brianeeg.results import Result, load

__all__ = [
    "BrianEEGError",
    "BrianEEGWarning",
    "EEGMonitor",
    "Head",
    "InputError",
    "RLSReadout",
    "Result",
    "SpikeFilter",
    "VirtualElectrode",
    "export_eeg",
    "load",
    "read_eeg",
    "set_log_level",
]

# Brian2 and MNE take seconds to import, so each name is fetched when it is first used.
_HOMES = {
    "EEGMonitor": "monitors",
    "Head": "anatomy",
    "RLSReadout": "learning",
    "Result": "results",
    "SpikeFilter": "equations",
    "VirtualElectrode": "monitors",
    "load": "results",
    "read_eeg": "recordings",
    "export_eeg": "recordings",
    "set_log_level": "common.progress",
}
_SUBPACKAGES = (
    "analysis",
    "anatomy",
    "datasets",
    "device",
    "equations",
    "learning",
    "models",
    "monitors",
    "stimuli",
    "tasks",
    "wiring",
)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"brianeeg.{_HOMES[name]}"), name)
    if name in _SUBPACKAGES:
        return import_module(f"brianeeg.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("brianeeg")
    raise AttributeError(f"module 'brianeeg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
