import mne
import numpy as np
import pytest
from scipy import signal

from brianeeg import Head

NAMES = ["Fz", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]


def make_eeg(seconds=40, sfreq=250.0, seed=0):
    """Four dipoles, each an alpha rhythm and a wave too slow to show within 250 ms, in noise."""
    head, rng, n_times = Head.template(), np.random.default_rng(seed), round(seconds * sfreq)
    under = [head.under(name, depth=25) for name in ("FC1", "FC2", "CP1", "CP2")]
    gains = head.lead_field([place for place, _ in under], NAMES)
    gains = np.einsum("csa,sa->cs", gains, [direction for _, direction in under])
    sources = 0
    for hertz, quality in ((10, 4), (0.9, 30)):
        rhythm = signal.lfilter(
            *signal.iirpeak(hertz, quality, sfreq), rng.normal(size=(4, n_times))
        )
        sources = sources + rhythm / rhythm.std()
    data = gains / gains.std() @ sources + 2 * rng.normal(size=(len(NAMES), n_times))
    return mne.io.RawArray(5e-6 * data, mne.create_info(NAMES, sfreq, "eeg"), verbose="error")


@pytest.fixture(scope="session")
def eeg():
    return make_eeg()


@pytest.fixture(scope="session")
def other_eeg():
    return make_eeg


@pytest.fixture(scope="session")
def changed(eeg):
    """Copy the EEG, and set some of it: ``changed(rows, samples, volts)``."""

    def change(rows, samples, volts):
        data = eeg.get_data()
        data[rows, samples] = volts
        return mne.io.RawArray(data, eeg.info, verbose="error")

    return change
