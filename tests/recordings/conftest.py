import edfio
import mne
import numpy as np
import pytest

mne.set_log_level("error")


@pytest.fixture
def noise():
    """Make samples of about 20 uV, in uV."""
    return lambda *shape, seed=0: np.random.default_rng(seed).normal(0, 20, shape)


@pytest.fixture
def make_raw(noise):
    """Make an MNE Raw in volts, from samples in uV or from noise."""

    def make(names=("Fz", "Cz", "Pz"), data=None, sfreq=100.0, seconds=20, types="eeg", **options):
        data = noise(len(names), round(seconds * sfreq)) if data is None else data
        info = mne.create_info(list(names), sfreq, types)
        return mne.io.RawArray(np.asarray(data) * 1e-6, info, **options)

    return make


@pytest.fixture
def write_edf(tmp_path, noise):
    """Write an EDF file with edfio. A signal is a label, or (label, unit, rate, samples)."""

    def write(*signals, name="made.edf", **options):
        made = []
        for seed, signal in enumerate(signals):
            if isinstance(signal, str):
                signal = (signal, "uV", 100, noise(1000, seed=seed))
            label, unit, rate, samples = signal
            made.append(edfio.EdfSignal(samples, rate, label=label, physical_dimension=unit))
        edfio.Edf(made, **options).write(tmp_path / name)
        return tmp_path / name

    return write
