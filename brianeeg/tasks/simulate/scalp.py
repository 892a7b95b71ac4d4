"""Scale and score the simulated EEG, and set a real recording's spectrum beside it."""

from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from brianeeg import analysis
from brianeeg.common.options import option
from brianeeg.common.progress import say
from brianeeg.recordings.stretch import select_stretch
from brianeeg.recordings.wording import choosing_channels_in_read_eeg
from brianeeg.tasks.findings import Findings
from brianeeg.tasks.preprocessing import describe_stretch
from brianeeg.tasks.simulate.simulation import ScalpRun

_TYPICAL_MOMENT = 10e-9  # A m: the order of the dipoles that are fitted to real EEG
_TYPICAL_EEG = 10e-6  # V
_SECONDS_COMPARED = 60.0
_SHARE_IN_PATTERNS = 0.95


def scalp_findings(run: ScalpRun, scale: float | None) -> Findings:
    """Let each cell stand for `scale` real ones, or else for as many as give a typical EEG."""
    notes = []
    if scale is None:
        # Hundreds of dipoles of the typical size would add up to far more than an EEG.
        if run.patches:
            scale, outcome = _scale_to(_TYPICAL_EEG, run.eeg), "EEG vary by 10 uV"
        else:
            scale, outcome = _scale_to(_TYPICAL_MOMENT, run.moments), "dipoles vary by 10 nA m"
        notes.append(
            f"The amplitude is assumed: each cell stands for {scale:.3g} real ones, which makes "
            f"the {outcome}. To fix it, give {option('scale', round(scale))}."
        )
        say(notes[-1])
    data = scale * run.eeg
    data -= data.mean(axis=1, keepdims=True)
    arrays = {
        "channels": np.array(run.info.ch_names),
        "scale": np.array(scale),
        "moments": scale * run.moments,
        "positions": run.positions,
        "orientations": run.orientations,
    }
    if run.patches:
        arrays["dipole_of_cells"] = run.patches.of_cells
    signals = {"model": mne.io.RawArray(data, run.info, verbose="error")}
    return Findings(signal_scores(1e6 * data, run.info["sfreq"]), arrays, signals, notes)


def real_spectra(eeg: Any) -> Findings:
    """Return the spectra of a recording's first clean minute, if there is a recording."""
    if eeg is None:
        return Findings({})
    with choosing_channels_in_read_eeg():
        stretch = select_stretch(eeg, default_duration=_SECONDS_COMPARED)
    frequencies, density = analysis.power_spectrum(stretch.data, stretch.sfreq)
    return Findings(
        {},
        {"recording_frequencies": frequencies, "recording_spectra": density},
        notes=[f"The real spectrum is that of {stretch.duration:g} s from {stretch.start:g} s on."],
        inputs={"eeg": describe_stretch(stretch)},
    )


def _scale_to(typical: float, courses: NDArray) -> float:
    deviation = float(np.sqrt(courses.var(axis=1).mean()))
    # What varies less than this is rounding error on a steady current, not to be blown up.
    return typical / deviation if deviation > 1e-6 * np.abs(courses).max() else 1.0


def signal_scores(microvolts: NDArray, sfreq: float) -> dict[str, float]:
    """Return the SD of an EEG, the frequency with most power, and its number of patterns."""
    frequencies, density = analysis.power_spectrum(microvolts, sfreq)
    power = density.mean(axis=0)[1:]
    peak = frequencies[1 + power.argmax()] if power.any() else np.nan
    return {
        "sd_uv": float(microvolts.std()),
        "peak_hz": float(peak),
        "n_scalp_patterns": _count_patterns(microvolts),
    }


def _count_patterns(eeg: NDArray) -> int:
    """Count the principal components that it takes to hold most of the variance."""
    totals = np.cumsum(np.linalg.eigvalsh(np.atleast_2d(np.cov(eeg)))[::-1])
    return int(np.argmax(totals >= _SHARE_IN_PATTERNS * totals[-1])) + 1 if totals[-1] > 0 else 0
