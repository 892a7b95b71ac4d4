import mne
import numpy as np
import pytest
from brian2 import ms

from brianeeg.models import ModularNetwork
from brianeeg.tasks import Fit

SMALL = ModularNetwork(n_neurons=300, n_modules=3)


def waves(n_times=64, sfreq=128.0, seed=0):
    """Two channels of band-limited signal, of about 20 uV."""
    rng = np.random.default_rng(seed)
    times = np.arange(n_times) / sfreq
    frequencies, phases = rng.uniform(2, 14, (2, 5, 1)), rng.uniform(0, 7, (2, 5, 1))
    data = 12e-6 * np.sin(2 * np.pi * frequencies * times + phases).sum(axis=1)
    return mne.io.RawArray(data, mne.create_info(["Cz", "Pz"], sfreq, "eeg"), verbose="error")


@pytest.fixture(scope="session")
def make_eeg():
    return waves


@pytest.fixture(scope="session")
def small_fit():
    """Make a quick fit. All with the same model and length share one build."""
    return lambda eeg=None, **changes: Fit(
        waves() if eeg is None else eeg, **{"model": SMALL, "settle": 300 * ms} | changes
    )


@pytest.fixture(scope="session")
def fitted(small_fit):
    return small_fit().run(seed=1)
