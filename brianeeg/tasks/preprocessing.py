"""What may be done to a recording before a task uses it."""

from typing import Any, Literal

from brianeeg.common.parameters import Frequency, Names, Parameters


class Preprocessing(Parameters):
    """Steps that MNE applies to the stretch in use, and that the result records.

    Parameters
    ----------
    highpass, lowpass : Quantity, optional
        Edges of the band to keep.
    notch : Quantity, optional
        A mains frequency to remove.
    reference : "average" or sequence of str, optional
        The new reference: the mean of all EEG channels, or of those named.
    resample : Quantity, optional
        A new sampling rate.
    """

    highpass: Frequency | None = None
    lowpass: Frequency | None = None
    notch: Frequency | None = None
    reference: Literal["average"] | Names | None = None
    resample: Frequency | None = None

    def _arguments(self) -> dict[str, Any]:
        """Return the steps as `select_stretch` takes them."""
        low, high, notch, resample = (
            None if frequency is None else float(frequency)
            for frequency in (self.highpass, self.lowpass, self.notch, self.resample)
        )
        named = isinstance(self.reference, tuple)
        return {
            "band": None if low is None and high is None else (low, high),
            "notch": notch,
            "reference": list(self.reference or ()) if named else self.reference,
            "resample": resample,
        }
