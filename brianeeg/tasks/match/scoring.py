"""How alike two resting recordings are, and when a match is poor."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from brianeeg.tasks.match.spectra import CrossSpectra

PEAK_SEARCH_HZ = 7.0, 13.0
CLEAR_PEAK_DB = 5.0  # noise alone makes 1 to 2
_LOWER_FLANK_HZ = 5.0, 6.5
_UPPER_FLANK_HZ = 14.0, 16.0

# What the mean of 35 other people scores, with a free gain: a poor match is no better.
_POOR_OCCIPITAL_DB = 2.1
_POOR_SPECTRA_DB = 2.3
_POOR_MAP = 0.87
_POOR_COHERENCE = 0.13
_POOR_PEAK_HZ = 0.5
# The unfitted model can itself be at the floor, as on its own EEG.
_BEHIND_UNFITTED_DB = 0.5


@dataclass(frozen=True)
class Likeness:
    """The five scores of one signal against another.

    Attributes
    ----------
    occipital_error_db : float
        The RMS difference between the spectra of O1 and O2, whose power is pooled.
    spectra_error_db : float
        The RMS difference between the spectra, over all channels and frequencies.
    peak_error_hz : float
        The distance between the highest points of those occipital spectra from 7 to 13 Hz.
    alpha_map_correlation : float
        The correlation of log alpha power over the channels.
    coherence_error : float
        The RMS difference in squared alpha coherence, over all pairs of channels.
    """

    occipital_error_db: float
    spectra_error_db: float
    peak_error_hz: float
    alpha_map_correlation: float
    coherence_error: float

    def named(self, suffix: str = "") -> dict[str, float]:
        """Return the scores by name."""
        return {name + suffix: value for name, value in asdict(self).items()}


def compare(candidate: CrossSpectra, target: CrossSpectra, occipital: Sequence[int]) -> Likeness:
    """Score `candidate`. `occipital` holds the indices of O1 and O2, or of their stand-ins."""
    ours, theirs = (occipital_db(side, occipital) for side in (candidate, target))
    pairs = np.triu_indices(len(target.power), 1)
    maps = np.log([candidate.alpha_power, target.alpha_power])
    return Likeness(
        occipital_error_db=_rms(ours - theirs),
        spectra_error_db=_rms(10 * np.log10(candidate.power / target.power)),
        peak_error_hz=abs(alpha_peak(candidate, occipital) - alpha_peak(target, occipital)),
        alpha_map_correlation=float(np.corrcoef(maps)[0, 1]),
        coherence_error=_rms((candidate.alpha_coherence - target.alpha_coherence)[pairs]),
    )


def with_free_gain(candidate: CrossSpectra, target: CrossSpectra) -> CrossSpectra:
    """Scale `candidate` by the one factor that brings its spectra closest to `target`'s in dB."""
    return candidate.scaled(float(np.exp(np.mean(np.log(target.power / candidate.power)))))


def occipital_db(spectra: CrossSpectra, occipital: Sequence[int]) -> NDArray[np.float64]:
    """Return the mean spectrum of the `occipital` channels, in dB re 1 uV^2/Hz."""
    return 10 * np.log10(1e12 * spectra.power[list(occipital)].mean(axis=0))


def alpha_peak(spectra: CrossSpectra, occipital: Sequence[int]) -> float:
    """Return the frequency from 7 to 13 Hz at which the occipital spectrum is highest."""
    searched = _within(spectra.frequencies, PEAK_SEARCH_HZ)
    return float(spectra.frequencies[searched][occipital_db(spectra, occipital)[searched].argmax()])


def alpha_height(spectra: CrossSpectra, occipital: Sequence[int]) -> float:
    """Return how many dB the occipital spectrum rises above its flanks, from 7 to 13 Hz.

    The flanks are 5 to 6.5 Hz and 14 to 16 Hz, joined by a power law.
    """
    decibels, octaves = occipital_db(spectra, occipital), np.log2(spectra.frequencies)
    flanks = [_within(spectra.frequencies, band) for band in (_LOWER_FLANK_HZ, _UPPER_FLANK_HZ)]
    background = np.interp(
        octaves,
        [octaves[flank].mean() for flank in flanks],
        [decibels[flank].mean() for flank in flanks],
    )
    return float(np.max((decibels - background)[_within(spectra.frequencies, PEAK_SEARCH_HZ)]))


def shortcomings(
    fitted: Likeness, own: Likeness, unfitted: Likeness, *, has_peak: bool
) -> list[str]:
    """Say in which ways a match is poor. `own` is the person's first half against the second."""
    found = []
    for name, what, limit, unit in (
        ("occipital_error_db", "the occipital spectrum is off by", _POOR_OCCIPITAL_DB, " dB"),
        ("spectra_error_db", "the channels' spectra are off by", _POOR_SPECTRA_DB, " dB"),
        ("peak_error_hz", "the alpha peak is off by", _POOR_PEAK_HZ if has_peak else np.inf, " Hz"),
        ("coherence_error", "alpha coherence is off by", _POOR_COHERENCE, ""),
    ):
        # Written so that NaN is poor too.
        if not (value := getattr(fitted, name)) <= limit:
            found.append(
                f"{what} {value:.2g}{unit} (the person's own halves: {getattr(own, name):.2g})"
            )
    if not fitted.alpha_map_correlation >= _POOR_MAP:
        found.append(
            f"the alpha maps correlate at only {fitted.alpha_map_correlation:.2f} (the person's "
            f"own halves: {own.alpha_map_correlation:.2f})"
        )
    if not fitted.spectra_error_db < unfitted.spectra_error_db + _BEHIND_UNFITTED_DB:
        found.append("the unfitted model's spectra are closer")
    return found


def _within(frequencies: NDArray, band: tuple[float, float]) -> NDArray[np.bool_]:
    return (frequencies >= band[0]) & (frequencies <= band[1])


def _rms(values: NDArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
