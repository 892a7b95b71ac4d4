import numpy as np
import pytest
from scipy import signal

from brianeeg import InputError
from brianeeg.engine.simulation import Engine
from brianeeg.models import Column, ThalamocorticalNetwork
from brianeeg.tasks.match import priors
from brianeeg.tasks.match.columns import fit_columns
from brianeeg.tasks.match.running import run_columns

FREQUENCIES = np.arange(2, 30.5, 0.5)
POWER_LAW = 1e-17 * FREQUENCIES**-1.3


def spectra_of(model, seconds, seed):
    run = run_columns(model, seconds, 100, seed, Engine())
    frequencies, density = signal.welch(run.moments, 100, nperseg=200)
    return density[:, np.isin(frequencies, FREQUENCIES)], run


@pytest.fixture(scope="module")
def fitted():
    """Fits to a known column, a spectrum without a peak, and a line that no column can make."""
    truth = ThalamocorticalNetwork(columns=[Column(thalamic_delay="47 ms")] * 3)
    known = 1e4**2 * spectra_of(truth, 90, 1)[0][0]
    line = POWER_LAW * (1 + 1e4 * np.exp(-(((FREQUENCIES - 10) / 0.4) ** 2)))
    targets = np.array([known, POWER_LAW, line])
    fits = fit_columns(FREQUENCIES, targets, n_windows=89, seed=0, engine=Engine())
    again, run = spectra_of(ThalamocorticalNetwork(columns=fits.columns), 120, 7)
    return fits, 10 * np.log10(again * fits.gains[:, None] ** 2 / targets), run


@pytest.mark.slow
def test_a_fitted_column_makes_its_spectrum_under_new_noise(fitted):
    _, errors, _ = fitted
    assert np.sqrt(np.mean(errors[0] ** 2)) < 0.85  # the two estimates alone differ by 0.62 dB


def test_the_delay_is_determined_and_found_but_most_parameters_are_not_determined(fitted):
    fits, _, _ = fitted
    delay = fits.names.index("thalamic_delay")
    assert fits.determined[0, delay]
    assert fits.low[0, delay] < 47 < fits.high[0, delay]
    assert fits.determined[0].mean() < 0.5
    assert ((fits.low <= fits.values) & (fits.values <= fits.high)).all()


def test_a_spectrum_without_a_peak_gets_a_column_without_one(fitted):
    _, errors, _ = fitted
    assert np.convolve(errors[1], np.ones(3) / 3, "valid").max() < 1


def test_a_peak_beyond_reach_gives_a_poor_fit_and_not_a_seizure(fitted):
    fits, _, run = fitted
    assert fits.errors_db[2] > 3
    np.testing.assert_allclose(run.rates[2], [16, 22, 22, 22], rtol=0.2)
    assert run.irregularity[2].min() > 0.5


@pytest.mark.parametrize(("gain", "stable"), [(2, True), (9, False)])
def test_nyquists_test_finds_the_edge_of_a_loop_of_three_lags(gain, stable):
    loop = -gain / (1 + 1j * np.linspace(0, 30, 400)) ** 3  # unstable from a gain of 8
    assert (priors.distance_from_one(loop) > 0) == stable


def test_a_spectrum_with_zeros_is_refused():
    with pytest.raises(InputError, match="positive"):
        fit_columns(FREQUENCIES, 0 * POWER_LAW[None], n_windows=89, seed=0, engine=None)
