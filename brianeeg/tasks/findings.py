"""What a task hands back, before it becomes a result."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np

from brianeeg.common.errors import InputError

_SIGNAL_NAME = re.compile(r"\w[\w.-]*")


@dataclass
class Findings:
    """The scores and data that `Task.compute` returns.

    `Task.run` adds the parameters, the seed and the timings, which makes a `Result`.

    Parameters
    ----------
    scores : dict of str to float
        One number each, or None or NaN where it is undefined. A Brian2 quantity is kept in SI
        units. Each becomes a column in the table of a sweep.
    arrays : dict of str to array, optional
        Numbers or text, of any shape.
    signals : dict of str to mne.io.Raw or mne.Epochs, optional
        Time series, with EEG in volts. Each is saved under its name as a FIF file. The one called
        "model" is what ``Result.save(export=...)`` writes.
    notes : list of str, optional
        What the user should know about this run. The report shows them at the top.
    unit : str, default "a.u."
        The unit of the scores, except where the task's `Report` gives another.
    inputs : dict, optional
        Plain descriptions of the parameters that are data, such as the stretch of a recording that
        was used. They take the place of those parameters in ``result.parameters``.
    """

    scores: dict[str, Any]
    arrays: dict[str, Any] = field(default_factory=dict)
    signals: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unit: str = "a.u."
    inputs: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for part in ("scores", "arrays", "signals", "inputs"):
            values = getattr(self, part)
            if not isinstance(values, dict) or not all(isinstance(name, str) for name in values):
                raise InputError(f"The {part} of Findings must be a dict whose keys are names.")
        if isinstance(self.notes, str):
            self.notes = [self.notes]
        self.notes = [str(note) for note in self.notes]
        self.scores = {name: _as_score(name, value) for name, value in self.scores.items()}
        self.arrays = {name: _as_array(name, value) for name, value in self.arrays.items()}
        for name, signal in self.signals.items():
            _check_signal(name, signal)
        try:
            json.dumps(self.inputs, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(f"The inputs of Findings must be numbers and text: {error}.") from None


def combine(*parts: Findings, unit: str, inputs: dict[str, Any] | None = None) -> Findings:
    """Join what several steps have found, in their order."""
    whole = Findings({}, unit=unit)
    for part in parts:
        whole.scores |= part.scores
        whole.arrays |= part.arrays
        whole.signals |= part.signals
        whole.notes += part.notes
        whole.inputs |= part.inputs
    whole.inputs |= inputs or {}
    return whole


def _as_score(name: str, value: Any) -> float | None:
    if value is None:
        return None
    number = np.asarray(value)
    if number.size != 1 or number.dtype.kind not in "biuf":
        raise InputError(f'The score "{name}" must be one real number. Put all else into arrays.')
    return float(number.item())


def _as_array(name: str, value: Any) -> np.ndarray:
    # A view is copied, since a monitor's own memory is gone once its simulation has ended.
    try:
        array = value if type(value) is np.ndarray and value.flags.owndata else np.array(value)
    except ValueError:  # rows of unequal length
        array = np.array(None)
    if array.dtype.hasobject:
        raise InputError(
            f'The array "{name}" must hold numbers or text, in rows of equal length. Results keep '
            "no Python objects, so split it into several arrays."
        )
    if name in ("file", "allow_pickle"):
        raise InputError(f'NumPy cannot save an array called "{name}". Give it another name.')
    return array


def _check_signal(name: str, signal: Any) -> None:
    if not _SIGNAL_NAME.fullmatch(name):
        raise InputError(f'The signal "{name}" names a file, so use only letters, digits and _.')
    if not isinstance(signal, mne.io.BaseRaw | mne.BaseEpochs):
        raise InputError(
            f'The signal "{name}" must be an mne.io.Raw or mne.Epochs, as from '
            "EEGMonitor.to_raw(). Put plain numbers into arrays."
        )
