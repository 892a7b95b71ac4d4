"""Reads trials out of the epochs of one subject or several."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from brian2 import Quantity, second

from brianeeg.analysis.inputs import without_unit
from brianeeg.common.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import mne

Subjects: TypeAlias = "mne.BaseEpochs | Sequence[mne.BaseEpochs]"
Channels: TypeAlias = str | Sequence[str] | None
Window: TypeAlias = tuple[Quantity | float, Quantity | float]


class Estimate(NamedTuple):
    """A value, or an array of them, and the ends of its 95% confidence interval."""

    value: Any
    low: Any
    high: Any


class Trials:
    """Some channels of epochs that share their times. By default, the good EEG of the first."""

    def __init__(self, epochs: Subjects, channels: Channels) -> None:
        import mne

        subjects = list(epochs) if isinstance(epochs, list | tuple) else [epochs]
        if not subjects or not all(isinstance(each, mne.BaseEpochs) for each in subjects):
            raise InputError(
                "epochs must be mne.Epochs, or a list of them with one for each subject."
            )
        self.subjects: list[Any] = subjects
        self.first = self.subjects[0]
        self.times, self.sfreq = self.first.times, float(self.first.info["sfreq"])
        named = self._usual() if channels is None else np.atleast_1d(channels).tolist()
        self.channels: list[str] = named
        if not named:
            raise InputError("channels is empty. Name some, or leave it out for all.")
        for subject in self.subjects:
            if len(subject.times) != len(self.times) or not np.allclose(subject.times, self.times):
                raise InputError(
                    "The subjects' epochs differ in their times. Crop or resample them."
                )
            for name in set(self.channels) - set(subject.ch_names):
                hint = did_you_mean(str(name), subject.ch_names)
                raise InputError(f'The epochs have no channel "{name}".{hint}')

    def samples(self, window: Window | None, name: str = "window") -> slice:
        """Return the samples from the start of `window` up to, but without, its end."""
        if window is None:
            return slice(0, len(self.times))
        if not hasattr(window, "__len__") or not getattr(window, "ndim", 1) or len(window) != 2:
            raise InputError(f"{name} must be (start, stop) in s, but is {window!r}.")
        ends = [float(without_unit(end, second, name)) for end in window]
        first, stop = (round((end - self.times[0]) * self.sfreq) for end in ends)
        if not 0 <= first < stop - 1 < len(self.times):
            raise InputError(
                f"{name} runs from {ends[0]:g} to {ends[1]:g} s, but must hold two samples or more "
                f"between {self.times[0]:g} and {self.times[-1] + 1 / self.sfreq:g} s."
            )
        return slice(first, stop)

    def data(self, samples: slice = slice(None)) -> Iterator[np.ndarray]:
        """Yield each subject's (n_trials, n_channels, n_samples)."""
        for subject in self.subjects:
            picks = [subject.ch_names.index(name) for name in self.channels]
            data = subject.get_data(picks, verbose="error")[..., samples]
            if not len(data):
                raise InputError("A subject has no epochs left. Leave it out, or drop fewer.")
            yield data

    def _usual(self) -> list[str]:
        kinds = dict(zip(self.first.ch_names, self.first.get_channel_types(), strict=True))
        good = [name for name in kinds if name not in self.first.info["bads"]]
        return [name for name in good if kinds[name] == "eeg"] or good
