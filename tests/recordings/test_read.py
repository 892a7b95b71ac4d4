"""MNE objects, arrays and units, and reading what has been read."""

import pickle
import subprocess
import sys

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from brianeeg import BrianEEGWarning, InputError
from brianeeg.recordings import read_eeg


def test_the_source_is_never_changed(make_raw, noise):
    raw = make_raw(["EEG T3", "ECG"], noise(2, 500) * 1e3)
    before = pickle.dumps(raw.info), raw.get_data()
    read_eeg(raw, unit="mV").apply_function(lambda row: -row)
    assert pickle.dumps(raw.info) == before[0]
    assert_array_equal(raw.get_data(), before[1])
    array = noise(2, 500)
    read_eeg(array, sfreq=100)
    assert_array_equal(array, noise(2, 500))


def test_reading_again_keeps_what_was_named_and_either_spelling(make_raw):
    raw = make_raw(["EEG T3-Ref", "EEG Cz-Ref", "EOG1"])
    assert read_eeg(read_eeg(raw, channels=["Cz", "EOG1"])).ch_names == ["Cz", "EOG1"]
    for spelling in ("T3", "T7", "EEG T3-Ref"):
        assert read_eeg(read_eeg(raw), channels=[spelling]).ch_names == ["T7"]
    with pytest.raises(InputError, match=r"EOG1.*was left out"):
        read_eeg(read_eeg(raw), channels=["EOG1"])


def test_reading_again_does_not_make_ears_of_cap_numbers(make_raw):
    first = read_eeg(make_raw(["A1", "A2", "A3", "A4"]), channels=["A1", "A2"])
    assert np.isnan(read_eeg(first).info["chs"][0]["loc"][0])


def test_reading_again_with_the_same_unit_scales_once(noise):
    data = noise(2, 500) / 1000
    once = read_eeg(data, sfreq=100, unit="mV")
    assert_allclose(read_eeg(once, unit="mV", sfreq=100).get_data(), data * 1e-3)
    assert_allclose(read_eeg(once).get_data(), data * 1e-3)


def test_changes_made_after_reading_are_respected(make_raw):
    eeg = read_eeg(make_raw())
    eeg.set_channel_types({"Fz": "eog"}).rename_channels({"Cz": "t4"})
    assert read_eeg(eeg).ch_names == ["T8", "Pz"]


def test_data_without_a_unit_is_misc_and_can_be_given_one(noise):
    data = noise(3, 500)
    unitless = read_eeg(data, sfreq=100, unit="none", names=["Cz", "Pz", "ECG"])
    for eeg in (unitless, read_eeg(unitless)):
        assert (eeg.ch_names, eeg.get_channel_types()) == (["Cz", "Pz"], ["misc", "misc"])
        assert_array_equal(eeg.get_data(), data[:2])
    volts = read_eeg(unitless, unit="µV")
    assert volts.get_channel_types() == ["eeg", "eeg"]
    assert_allclose(volts.get_data(), data[:2] * 1e-6)


def test_types_in_the_source_are_believed(make_raw):
    assert read_eeg(make_raw(types=["eog", "eeg", "misc"])).ch_names == ["Cz"]
    assert read_eeg(make_raw(types="misc")).ch_names == ["Fz", "Cz", "Pz"]
    assert read_eeg(make_raw(["LH1", "LH2"], types="seeg")).ch_names == ["LH1", "LH2"]


@pytest.mark.parametrize("applied", [False, True])
def test_a_fif_file_with_a_projector_reads_as_in_mne(make_raw, tmp_path, applied):
    raw = make_raw(["Fz", "Cz", "Pz", "ECG"]).set_eeg_reference(projection=True)
    raw.save(tmp_path / "a_raw.fif")
    lazy = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    lazy = lazy.apply_proj() if applied else lazy
    assert_allclose(read_eeg(lazy).get_data(), lazy.get_data()[:3], atol=1e-12)


def test_epochs_and_averages_are_read_from_fif_under_any_name(make_raw, tmp_path):
    epochs = mne.make_fixed_length_epochs(make_raw(["T3", "ECG"]), 2.0)
    assert read_eeg(epochs).get_data().shape == (10, 1, 200)
    epochs.save(tmp_path / "trials.fif")
    epochs.average().save(tmp_path / "mean.fif")
    assert_allclose(read_eeg(tmp_path / "trials.fif").get_data(), epochs.get_data([0]), atol=1e-11)
    assert read_eeg(tmp_path / "mean.fif").get_data().shape == (1, 200)


@pytest.mark.parametrize(("factor", "unit"), [(1e-6, "V"), (1e-3, "mV"), (1e3, "nV")])
def test_an_implausible_size_names_the_likely_unit(noise, factor, unit):
    with pytest.warns(BrianEEGWarning, match=f'give unit="{unit}"'):
        read_eeg(noise(2, 500) * factor, sfreq=100)
    assert_allclose(
        read_eeg(noise(2, 500) * factor, sfreq=100, unit=unit).get_data(), noise(2, 500) * 1e-6
    )


def test_microvolts_in_an_mne_object_are_noticed(make_raw, noise, tmp_path):
    make_raw(data=noise(3, 500) * 1e6).save(tmp_path / "a_raw.fif")
    with pytest.warns(BrianEEGWarning, match='give unit="uV"'):
        read_eeg(tmp_path / "a_raw.fif")
    mended = read_eeg(tmp_path / "a_raw.fif", unit="uV")
    assert not mended.preload
    mended.save(tmp_path / "b_raw.fif")
    for eeg in (mended, read_eeg(tmp_path / "b_raw.fif")):
        assert_allclose(eeg.get_data(), noise(3, 500) * 1e-6, rtol=1e-6)


def test_a_large_offset_is_no_reason_to_warn(noise):
    assert read_eeg(noise(2, 500) + 60_000, sfreq=100).get_data().mean() == pytest.approx(
        0.06, 1e-3
    )


def test_arrays_are_turned_so_that_time_is_the_long_axis(noise):
    data = noise(3, 400)
    for source in (data, data.T, data.tolist(), data[None]):
        assert_allclose(read_eeg(source, sfreq=100).get_data(), data * 1e-6)
    assert read_eeg(data[0], sfreq=100).ch_names == ["ch1"]
    assert read_eeg(noise(5, 3, 200), sfreq=100).get_data().shape == (5, 3, 200)
    names = [f"E{number}" for number in range(1, 65)]
    assert read_eeg(noise(64, 40), sfreq=100, names=names).get_data().shape == (64, 40)


def test_masked_samples_become_nan(noise):
    data = np.ma.masked_greater(noise(2, 300), 40)
    assert_array_equal(np.isnan(read_eeg(data, sfreq=100).get_data()), data.mask)


def test_a_brian2_quantity_is_in_volts(noise):
    from brian2 import uvolt

    assert_allclose(read_eeg(noise(2, 300) * uvolt, sfreq=100).get_data(), noise(2, 300) * 1e-6)


def test_a_data_frame_is_a_table(make_raw):
    raw = make_raw()
    frame = raw.to_data_frame()
    stamped = frame.drop(columns="time").set_index(pd.date_range("2020", periods=2000, freq="10ms"))
    for source in (frame, frame.set_index("time"), stamped):
        eeg = read_eeg(source)
        assert (eeg.ch_names, eeg.info["sfreq"]) == (raw.ch_names, 100)
        assert_allclose(eeg.get_data(), raw.get_data())


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.ones((2, 99)), {}, "sfreq="),
        (np.ones((2, 99)), {"sfreq": -1}, "positive number"),
        (np.ones((2, 99)), {"sfreq": float("nan")}, "positive number"),
        (np.ones((2, 99)), {"sfreq": 9, "unit": "kg"}, "not a unit of EEG"),
        (np.ones((2, 99)), {"sfreq": 9, "names": ["Cz"]}, "2 channels, but names= has 1"),
        (np.ones((2, 99), complex), {"sfreq": 9}, "real numbers"),
        (np.ones((2, 2, 2, 9)), {"sfreq": 9}, "shape"),
        (np.ones((2, 0)), {"sfreq": 9}, "shape"),
        ([[1, 2], [3]], {"sfreq": 9}, "differ in length"),
        (None, {}, "from a NoneType"),
        (np.broadcast_to(1.0, (5000, 9000)), {"sfreq": 9}, "limit is 4,096"),
        (np.broadcast_to(1.0, (64, 10**8)), {"sfreq": 9}, "limit is 1,000,000,000"),
    ],
)
def test_a_bad_array_is_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        read_eeg(source, **options)


def test_another_rate_than_the_sources_is_refused(make_raw):
    with pytest.raises(InputError, match=r"sampled at 100 Hz, not 250.*resample="):
        read_eeg(make_raw(), sfreq=250)


def test_numpy_files(noise, tmp_path):
    data = noise(2, 400)
    np.save(tmp_path / "a.npy", data.T)
    assert_allclose(read_eeg(tmp_path / "a.npy", sfreq=100).get_data(), data * 1e-6)
    np.savez(tmp_path / "a.npz", eeg=data / 1e3, fs=250, ch_names=["t3", "cz"], unit="mV")
    eeg = read_eeg(tmp_path / "a.npz")
    assert (eeg.ch_names, eeg.info["sfreq"]) == (["T7", "Cz"], 250)
    assert_allclose(eeg.get_data(), data * 1e-6)


def test_pickled_numpy_files_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, []], dtype=object))
    np.savez(tmp_path / "a.npz", data=np.array([{}, []], dtype=object))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match="pickled"):
            read_eeg(tmp_path / name, sfreq=100)


def test_matlab_files_in_their_usual_shapes(noise, tmp_path):
    data, labels, time = noise(2, 400), np.array(["Cz", "T3"], object), np.arange(400) / 250
    chanlocs = np.array([("Cz",), ("T3",)], [("labels", object)])
    shapes = [
        {"x": data.T, "Fs": 250, "labels": labels, "t": time},
        {"rec": {"signal": data, "srate": 250, "channels": ["Cz", "T3"]}},
        {"EEG": {"data": data, "srate": 250.0, "times": time, "chanlocs": chanlocs}},
        {"time": time, "Cz": data[0], "T3": data[1]},
        {"data": data, "filtered": data / 2, "fsample": 250, "label": labels},
    ]
    for variables in shapes:
        savemat(tmp_path / "a.mat", variables)
        eeg = read_eeg(tmp_path / "a.mat")
        assert (eeg.ch_names, eeg.info["sfreq"]) == (["Cz", "T7"], 250)
        assert_allclose(eeg.get_data(), data * 1e-6)


def test_a_matlab_cell_of_trials_is_epochs(noise, tmp_path):
    data, cell = noise(4, 2, 300), np.empty(4, object)
    cell[:] = list(data)
    savemat(tmp_path / "a.mat", {"data": {"trial": cell, "fsample": 100}})
    assert_allclose(read_eeg(tmp_path / "a.mat").get_data(), data * 1e-6)


def test_matlab_7_3_keeps_an_axis_of_length_one(noise, tmp_path):
    data = noise(5, 1, 300)
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["data"], file["fs"] = data.transpose(0, 2, 1), [[100.0]]
        file["label"] = np.array([[ord("C")], [ord("z")]], "u2")
        file["label"].attrs["MATLAB_class"] = np.bytes_("char")
    eeg = read_eeg(tmp_path / "a.mat")
    assert eeg.ch_names == ["Cz"]
    assert_allclose(eeg.get_data(), data * 1e-6)


def test_two_recordings_in_one_matlab_file_are_refused(noise, tmp_path):
    savemat(tmp_path / "a.mat", {"before": noise(2, 400), "after": noise(2, 400)})
    with pytest.raises(InputError, match=r"several arrays.*before and after"):
        read_eeg(tmp_path / "a.mat", sfreq=100)


def test_reading_imports_neither_brian2_nor_pandas(write_edf):
    code = (
        "import sys; from brianeeg.recordings.stretch import select_stretch; "
        "select_stretch(sys.argv[1]); print({'brian2', 'pandas', 'h5py'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, write_edf("Cz")], capture_output=True, text=True
    )
    assert done.stdout.strip() == "set()", done.stderr
