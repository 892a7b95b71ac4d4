"""What may be done to a recording before a task uses it."""

from collections.abc import Sequence
from typing import Any, Literal

from brian2 import Quantity

from brianeeg.common.parameters import Frequency, Names, Parameters
from brianeeg.recordings.stretch import Stretch, select_stretch


class Preprocessing(Parameters):
    """Filters, a new reference and resampling, to apply to a recording before a task uses it.

    `Fit` and `Forecast` take one. The steps apply to the stretch in use, and the result records
    them. By default nothing is done.

    Parameters
    ----------
    highpass : Quantity, optional
        Remove frequencies below this, such as "1 Hz".
    lowpass : Quantity, optional
        Remove frequencies above this.
    notch : Quantity, optional
        A mains frequency to remove, such as "50 Hz".
    reference : "average" or sequence of str, optional
        The new reference: the mean of all EEG channels, or of those named.
    resample : Quantity, optional
        A new sampling rate.

    Examples
    --------
    >>> Preprocessing(highpass="1 Hz", reference="average")
    Preprocessing(highpass="1 Hz", reference="average")
    """

    highpass: Frequency | None = None
    lowpass: Frequency | None = None
    notch: Frequency | None = None
    reference: Literal["average"] | Names | None = None
    resample: Frequency | None = None


def read_stretch(
    eeg: Any,
    channels: Sequence[str] | None,
    *,
    epoch: int | None,
    start: Quantity | None,
    duration: Quantity | None,
    steps: Preprocessing,
) -> Stretch:
    """Select a clean stretch of a recording by a task's parameters, and preprocess it."""
    low, high = in_si_units(steps.highpass), in_si_units(steps.lowpass)
    return select_stretch(
        eeg,
        channels=None if channels is None else list(channels),
        epoch=epoch,
        start=in_si_units(start),
        duration=in_si_units(duration),
        band=None if low is None and high is None else (low, high),
        notch=in_si_units(steps.notch),
        reference=list(steps.reference) if isinstance(steps.reference, tuple) else steps.reference,
        resample=in_si_units(steps.resample),
    )


def describe_stretch(stretch: Stretch) -> dict[str, Any]:
    """Return what a result records of the stretch that it was made from."""
    names = "source channels unit sfreq epoch start duration preprocessing"
    return {name: getattr(stretch, name) for name in names.split()}


def in_si_units(value: Quantity | None) -> float | None:
    """Return an optional time in seconds, or an optional frequency in Hz."""
    return None if value is None else float(value)
