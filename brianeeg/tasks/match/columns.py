"""Fit a thalamocortical column to the spectrum of each source."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from brianeeg.common.errors import InputError
from brianeeg.common.seeds import generator
from brianeeg.engine.simulation import Engine
from brianeeg.models.thalamocortical import Column, ThalamocorticalNetwork
from brianeeg.models.thalamocortical.column import POPULATIONS, RATES
from brianeeg.models.thalamocortical.network import theory_of
from brianeeg.models.thalamocortical.theory import ColumnTheory
from brianeeg.tasks.match.intervals import interval, is_determined, posterior_draws
from brianeeg.tasks.match.priors import RANGES, by_name, to_values
from brianeeg.tasks.match.running import run_columns
from brianeeg.tasks.match.search import Problem, polish, search

HIGHEST_FREQUENCY = 40.0  # Hz
_CHECK_SECONDS, _CHECK_SFREQ = 80.0, 100.0
_MOST_CHECKS = 3
# A column whose run is further than this from what was expected of it is checked again.
_SURPRISE_DB = 0.8
# One whose run is this far above the theory, or whose rates are this far off, has left the range
# in which the theory holds. It is fitted again with wider margins.
_BURST_DB, _RATE_ERROR, _MORE_CAUTION = 4.0, 0.2, 1.12
_CORRECTION_WIDTH = 1.5  # Hz
_CORRECTION_SIZES = (0.1, 0.2, 0.4, 0.8, 1.6)  # dB
# The correlation of a Hann spectrum with itself, 0, 1 and 2 bins away.
_BIN_CORRELATIONS = (1.0, 4 / 9, 1 / 36)
_DB = 10 / np.log(10)


@dataclass(frozen=True)
class ColumnFits:
    """A column for each source.

    Attributes
    ----------
    columns : tuple of Column
        With their tonic currents stated.
    gains : ndarray, shape (n_sources,)
        The factor on each column's moment.
    spectra : ndarray, shape (n_sources, n_frequencies)
        What the spiking columns are expected to give, with their gains.
    errors_db : ndarray, shape (n_sources,)
        The RMS distance of those from the sources' spectra.
    names, units : tuple of str
        The fitted parameters.
    values, low, high : ndarray, shape (n_sources, n_parameters)
        Their best values and 90% intervals, in those units.
    determined : ndarray of bool, shape (n_sources, n_parameters)
        Whether the data have at least halved a parameter's interval.
    notes : list of str
        What a user should know of the fit.
    """

    columns: tuple[Column, ...]
    gains: NDArray[np.float64]
    spectra: NDArray[np.float64]
    errors_db: NDArray[np.float64]
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    determined: NDArray[np.bool_]
    notes: list[str]


def fit_columns(
    frequencies: NDArray,
    spectra: NDArray,
    *,
    n_windows: int,
    seed: int,
    engine: Engine | None,
    weights: NDArray | None = None,
) -> ColumnFits:
    """Find the columns in their linear theory, and correct that by running them.

    Parameters
    ----------
    frequencies : ndarray
        Neighbouring bins of Welch's method in Hz, up to 40.
    spectra : ndarray, shape (n_sources, n_frequencies)
        In (A m)^2/Hz, averaged over `n_windows` Hann windows that overlap by half.
    n_windows, seed : int
        See `spectra`. The seed fixes the search and the correcting runs.
    engine : Engine or None
        What runs the spiking columns. With None, the theory is neither checked nor corrected.
    weights : ndarray, optional
        How much each value of `spectra` counts; by default 1.
    """
    if not (np.isfinite(spectra) & (spectra > 0)).all() or frequencies[-1] > HIGHEST_FREQUENCY:
        raise InputError(f"Columns fit only positive spectra, up to {HIGHEST_FREQUENCY:g} Hz.")
    rng, theory = generator(seed, "evolution"), theory_of(ThalamocorticalNetwork())
    # The mean of a noisy spectrum's logarithm lies a little below the logarithm of its mean.
    measured = 10 * np.log10(spectra) + _DB / (2 * n_windows)
    counted = np.ones_like(measured) if weights is None else np.maximum(weights, 1e-6)
    # Neighbouring bins share their noise, so each tells less than an independent one would.
    deviation = _bin_deviation(n_windows) * np.sqrt(2 * sum(_BIN_CORRELATIONS) - 1)
    problem = Problem.of(theory, frequencies, measured, np.sqrt(counted) / deviation)

    finalists = search(problem, rng)
    scores = polish(problem, finalists[:, 0])
    notes: list[str] = []
    if engine is not None:
        seeds = rng.integers(2**32, size=_MOST_CHECKS)
        problem, scores, notes = _correct(problem, scores, frequencies, seeds, engine)

    problem = problem.at_working_point(scores)
    predicted = problem.predict(scores[:, None])[0]
    gains_db = problem.offsets(predicted)[:, 0]
    misfit = predicted[:, 0] + gains_db - problem.targets
    errors = np.sqrt((misfit**2).mean(axis=1))

    # What the column cannot fit counts as noise too, and widens the intervals.
    widening = np.maximum(errors / _bin_deviation(n_windows), 1)[:, None]
    cautious = replace(problem, precisions=np.minimum(problem.precisions, 1 / deviation) / widening)
    starts = np.concatenate([scores[:, None], finalists[:, 1:]], axis=1)
    low, high = interval(posterior_draws(cautious, starts, rng), scores)
    return ColumnFits(
        columns=to_columns(theory, scores),
        gains=10 ** (gains_db[:, 0] / 20),
        spectra=10 ** ((measured + misfit) / 10),
        errors_db=errors,
        names=tuple(RANGES),
        units=tuple(unit for *_, unit in RANGES.values()),
        values=to_values(scores),
        low=to_values(low),
        high=to_values(high),
        determined=is_determined(low, high),
        notes=notes,
    )


def to_columns(theory: ColumnTheory, scores: NDArray) -> tuple[Column, ...]:
    """Make the columns that have these `scores`, with the tonic currents that they need."""
    tonic = theory.working_point(by_name(scores)).tonic
    columns = []
    for row, values in enumerate(to_values(scores)):
        given = {n: f"{v:.5g} {RANGES[n][2]}" for n, v in zip(RANGES, values, strict=True)}
        given |= {f"{name}_tonic": f"{1e12 * tonic[name][row]:.5g} pA" for name in POPULATIONS}
        columns.append(Column(**given))
    return tuple(columns)


def _correct(
    problem: Problem, scores: NDArray, frequencies: NDArray, seeds: NDArray, engine: Engine
) -> tuple[Problem, NDArray, list[str]]:
    """Run the columns, and fit again with what the theory got wrong taken off the targets."""
    measured, correction = problem.targets, np.zeros_like(problem.targets)
    for number, seed in enumerate(seeds):
        expected = problem.at_working_point(scores).predict(scores[:, None])[0][:, 0]
        model = ThalamocorticalNetwork(columns=to_columns(problem.theory, scores))
        found, rates, n_windows = _simulated_spectra(model, frequencies, int(seed), engine)
        surprise = _smooth(found - expected - correction, frequencies, _bin_deviation(n_windows))
        rate_error = np.abs(rates / [RATES[name] for name in POPULATIONS] - 1).max(axis=1)
        bursts = ((correction + surprise).max(axis=1) > _BURST_DB) | (rate_error > _RATE_ERROR)
        # The error shrinks as a column is moved away from it, so later runs count for half.
        correction = np.where(bursts[:, None], 0, correction + surprise / min(number + 1, 2))
        caution = problem.caution * np.where(bursts, _MORE_CAUTION, 1)
        problem = replace(problem, targets=measured - correction, caution=caution)
        scores = polish(problem, scores)
        if not bursts.any() and np.sqrt((surprise**2).mean(axis=1)).max() < _SURPRISE_DB:
            break
    notes = [
        f"Column {column} still burst in its last check. It was weakened, but not checked again."
        for column in np.flatnonzero(bursts)
    ]
    return problem, scores, notes


def _simulated_spectra(
    model: ThalamocorticalNetwork, frequencies: NDArray, seed: int, engine: Engine
) -> tuple[NDArray, NDArray, int]:
    """Return the spiking columns' spectra in dB, their rates, and the number of windows."""
    run = run_columns(model, _CHECK_SECONDS, _CHECK_SFREQ, seed, engine, "Checking the columns")
    window = round(_CHECK_SFREQ / np.diff(frequencies).min())
    bins, density = signal.welch(run.moments, _CHECK_SFREQ, nperseg=window)
    spectra = np.array([np.interp(frequencies, bins, each) for each in density])
    n_windows = 2 * run.moments.shape[1] // window - 1
    return 10 * np.log10(spectra) + _DB / (2 * n_windows), run.rates, n_windows


def _bin_deviation(n_windows: int) -> float:
    """Return the SD in dB of one bin of a Welch spectrum whose Hann windows overlap by half."""
    return _DB * np.sqrt((1 + 2 / 36) / n_windows)


def _smooth(differences: NDArray, frequencies: NDArray, deviation: float) -> NDArray:
    """Keep the smooth part of each row that stands out of noise with this SD.

    It is the mean of a Gaussian process, whose size is the likeliest for that row.
    """
    apart = np.abs(frequencies[:, None] - frequencies)
    bins = np.rint(apart / np.diff(frequencies).min())
    noise = deviation**2 * np.interp(bins, range(4), [*_BIN_CORRELATIONS, 0])
    shape = np.exp(-0.5 * (apart / _CORRECTION_WIDTH) ** 2) + 0.5  # with a change of level
    smoothed, costs = [], []
    for size in _CORRECTION_SIZES:
        covariance = size**2 * shape + noise
        whitened = np.linalg.solve(covariance, differences.T).T
        smoothed.append(size**2 * whitened @ shape)
        costs.append((whitened * differences).sum(axis=1) + np.linalg.slogdet(covariance)[1])
    return np.array(smoothed)[np.argmin(costs, axis=0), np.arange(len(differences))]
