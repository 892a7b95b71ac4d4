import numpy as np
import pytest
from brian2 import kHz, ms

from brianeeg import InputError
from brianeeg.analysis import EEG_BANDS, band_powers, power_spectrum


def test_white_noise_spreads_its_variance_evenly():
    signals = 3 * np.random.default_rng(0).normal(size=(2, 3, 50_000))
    frequencies, density = power_spectrum(signals, 0.2 * kHz, window=500 * ms)
    np.testing.assert_allclose(frequencies, np.arange(0, 101, 2))
    np.testing.assert_allclose(density[..., 2:-1].mean(axis=-1), 9 / 100, rtol=0.03)


def test_each_sine_lands_in_its_band_with_half_its_squared_amplitude():
    waves = 4 * np.sin(2 * np.pi * np.outer([2.5, 6, 10, 20, 40], np.arange(2560) / 128)) + 50
    powers = band_powers(waves, 128)
    assert list(powers) == list(EEG_BANDS)
    np.testing.assert_allclose(list(powers.values()), 8 * np.eye(5), atol=1e-9)


def test_adjoining_bands_add_up_to_the_whole_spectrum():
    signal = np.random.default_rng(0).normal(size=999)
    powers = band_powers(signal, 100, bands={"low": (0, 10.1), "high": (10.1, 50)})
    assert powers["low"] + powers["high"] == pytest.approx(power_spectrum(signal, 100)[1].sum() / 2)


def test_bands_that_the_signal_cannot_resolve_are_nan():
    powers = band_powers(np.random.default_rng(0).normal(size=16), 64)  # bins of 4 Hz, up to 32
    assert [name for name, power in powers.items() if np.isnan(power)] == ["delta", "gamma"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: power_spectrum(np.ones((9, 1)), 100), "last axis"),
        (lambda: power_spectrum(np.ones(9), 1 * ms), "wrong unit"),
        (lambda: band_powers(np.ones(9), 100, bands={"x": (8, 4)}), "low, high"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
