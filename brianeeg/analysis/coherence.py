"""Coherence of phase over trials, and the value that chance reaches."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from brian2 import Hz, Quantity, ms, second

from brianeeg.analysis.inputs import positive
from brianeeg.analysis.trials import Subjects, Trials, fingerprint
from brianeeg.common.errors import InputError
from brianeeg.common.seeds import child_seed

_N_SURROGATES = 1000
_SIGNIFICANCE = 0.05


class Coherence(NamedTuple):
    """Coherence by frequency (Hz) and time (s), and the value that is significant in each row."""

    frequencies: np.ndarray
    times: np.ndarray
    values: np.ndarray
    threshold: np.ndarray


def cross_coherence(
    epochs: Subjects,
    pairs: Sequence[tuple[str, str]],
    *,
    window: Quantity | float = 200 * ms,
    step: Quantity | float = 10 * ms,
    highest: Quantity | float = 100 * Hz,
    seed: int = 0,
) -> Coherence:
    """Measure how steady the phase difference between two channels is from trial to trial.

    The result runs from 0, for a random phase difference, to 1, for the same one in every trial. It
    is computed for each frequency in a sliding window. Two channels that are each locked to the
    event are coherent, whether or not they are connected.

    Parameters
    ----------
    epochs : mne.Epochs or list of mne.Epochs
        The trials of one subject, or a list with those of each subject.
    pairs : sequence of (str, str)
        Pairs of channels, such as ``[("Fz", "Pz")]``. The trials of all pairs and subjects are
        pooled.
    window : Quantity or float, default 200 ms
        The length of the sliding Hann window. A plain number is in s.
    step : Quantity or float, default 10 ms
        How far the window moves each time. A plain number is in s.
    highest : Quantity or float, default 100 Hz
        The highest frequency. A plain number is in Hz. Frequencies are ``1 / window`` apart.
    seed : int, default 0
        Fixes the random draws for the threshold.

    Returns
    -------
    frequencies : ndarray, shape (n_frequencies,)
        In Hz.
    times : ndarray, shape (n_times,)
        The centres of the windows, in s from the event.
    values : ndarray, shape (n_frequencies, n_times)
        The coherence.
    threshold : ndarray, shape (n_frequencies, 1)
        A value above the threshold of its frequency is significant at the 5% level.

    Notes
    -----
    The threshold comes from surrogate data. In these, each trial's phase in one channel is compared
    with the phase of a random trial and time in the other channel. All pairs take the same random
    trial and time, because neighbouring electrodes see the same sources.
    """
    pairs = list(pairs) if np.iterable(pairs) else []
    if not pairs or any(np.shape(np.array(pair, dtype=object)) != (2,) for pair in pairs):
        raise InputError('pairs must list pairs of channels, as in [("Fz", "Pz")].')
    pairs = [(str(first), str(other)) for first, other in pairs]
    trials = Trials(epochs, list(dict.fromkeys(name for pair in pairs for name in pair)))
    if not (pairs := [pair for pair in pairs if set(pair) <= set(trials.channels)]):
        raise InputError("Each of the pairs has a channel that is marked bad. Name other pairs.")
    times, sfreq = trials.times, trials.sfreq
    length = round(positive(window, second, "window") * sfreq)
    hop = max(round(positive(step, second, "step") * sfreq), 1)
    frequencies = np.fft.rfftfreq(max(length, 1), 1 / sfreq)[1 : (length + 1) // 2]
    frequencies = frequencies[frequencies <= positive(highest, Hz, "highest") * (1 + 1e-9)]
    if not len(frequencies) or length > len(times):
        raise InputError(
            f"A window of {length} samples must fit into epochs of {len(times)}, and hold a cycle "
            f"of {highest}. Change window or highest."
        )
    total, surrogates, count = 0j, 0j, 0
    for data in trials.data():
        phases = {
            name: _phases(data[:, row], length, hop, len(frequencies))
            for row, name in enumerate(trials.channels)
        }
        total += sum((phases[first] * phases[other].conj()).sum(axis=0) for first, other in pairs)
        # Seeded by the data, so that the order of the subjects does not matter.
        rng = np.random.default_rng([child_seed(seed, "bootstrap"), fingerprint(data)])
        surrogates += _surrogate_sums(phases, pairs, rng)
        count += len(data) * len(pairs)
    centres = times[0] + (length / 2 + np.arange(0, len(times) - length + 1, hop)) / sfreq
    threshold = np.quantile(np.abs(surrogates), 1 - _SIGNIFICANCE, axis=0)[:, None]
    return Coherence(frequencies, centres, np.abs(total).T / count, threshold / count)


def _surrogate_sums(
    phases: Mapping[str, np.ndarray], pairs: Sequence[tuple[str, str]], rng: np.random.Generator
) -> np.ndarray:
    """Sum one subject's differences in phase, with the two sides apart: (surrogate, frequency)."""
    n_trials, n_times, n_frequencies = phases[pairs[0][0]].shape
    # A pair that is also listed the other way round must move the same channel both times.
    is_reversed = [
        pair[::-1] in pairs[:n] and pair not in pairs[:n] for n, pair in enumerate(pairs)
    ]
    sums = np.zeros((_N_SURROGATES, n_frequencies), complex)
    for trial in range(n_trials):
        own = trial, rng.integers(n_times, size=_N_SURROGATES)
        others = (trial + rng.integers(1, max(n_trials, 2), size=_N_SURROGATES)) % n_trials
        moved = others, rng.integers(n_times, size=_N_SURROGATES)
        for (first, other), reverse in zip(pairs, is_reversed, strict=True):
            here, there = (moved, own) if reverse else (own, moved)
            sums += phases[first][here] * phases[other][there].conj()
    return sums


def _phases(trials: np.ndarray, length: int, hop: int, n_frequencies: int) -> np.ndarray:
    """Return unit phasors as (trial, time, frequency), and 0 where a signal is flat."""
    from scipy.fft import rfft
    from scipy.signal import get_window

    pieces = np.lib.stride_tricks.sliding_window_view(trials, length, axis=1)[:, ::hop]
    tapered = (pieces - pieces.mean(axis=2, keepdims=True)) * get_window("hann", length)
    spectra = rfft(tapered)[..., 1 : n_frequencies + 1]
    has_phase = (np.ptp(pieces, axis=2, keepdims=True) > 0) & (spectra != 0)
    return np.divide(spectra, np.abs(spectra), out=np.zeros_like(spectra), where=has_phase)
