"""Files from real amplifiers and hospitals, against their known readings and other readers."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

from brianeeg import InputError
from brianeeg.recordings import read_eeg
from brianeeg.recordings.clean import clean_spans
from brianeeg.recordings.read import read_all

# file: rate, channels kept, how many have a position, some that are kept, some that are left out
READINGS = {
    "eeglab/eeglab_data_epochs_ica.set": (128, 30, 30, ["Fpz", "Cz"], ["EOG1", "EOG2"]),
    "eegmat/Subject00_1.edf": (500, 20, 19, ["T7", "P8", "A2-A1"], ["ECG ECG"]),
    "eegmmidb/S001R01.edf": (160, 64, 64, ["FC5", "Cz", "T10", "AFz"], []),
    "formats/MB0400FU.EDF": (200, 21, 21, ["Fp2", "T8", "A1"], ["POL E", "POL X1", "POL $A2"]),
    "formats/testbva.vhdr": (200, 29, 29, ["TP10"], ["Eog", "Ekg1", "Ekg2"]),
    "formats/biosemi.bdf": (256, 16, 0, ["A1", "A16"], ["Status"]),
    "formats/tuh_labels.edf": (250, 29, 22, ["Fp1", "T1"], ["EEG EKG-LE", "PHOTIC PH"]),
    "formats/bipolar_labels.edf": (256, 23, 0, ["Fp1-F7", "T8-P8-0", "T8-P8-1"], []),
    "formats/duplicate_channel_labels.edf": (250, 3, 1, ["F1-0", "F2", "F1-1"], []),
    "formats/test_reduced.edf": (512, 136, 0, ["A1", "C3", "F4"], ["Status", "Ergo-Left"]),
    "formats/test_bin_raw.fif": (1000, 32, 0, ["EEG 001"], ["STI 014"]),
    "formats/test_raw_2021.set": (128, 3, 0, ["EEG 000"], []),
    "formats/test_raw_hdf5.set": (1024, 256, 256, ["A1", "H32"], ["EXG1", "GSR1", "Plet"]),
    "formats/muse.csv": (256, 4, 4, ["TP9", "AF7", "AF8", "TP10"], ["Right AUX", "Marker0"]),
    "formats/openbci.txt": (250, 8, 0, ["EXG Channel 7"], ["Sample Index", "Accel Channel 0"]),
}


@pytest.mark.parametrize(
    "file", [pytest.param(file, marks=[pytest.mark.slow] * ("hdf5" in file)) for file in READINGS]
)
def test_info_gives_the_known_reading(real_data, cli, file):
    sfreq, n_kept, n_placed, kept, left_out = READINGS[file]
    outcome = cli("info", real_data / file, "--json")
    found = json.loads(outcome.out)
    assert (outcome.code, outcome.err) == (0, "")
    assert found["sfreq"] == sfreq
    assert (len(found["channels"]), len(found["with_position"])) == (n_kept, n_placed)
    assert set(kept) <= set(found["channels"])
    assert set(left_out) <= set(found["left_out"])
    assert all(0.5 < sd < 2000 for sd in found["sd_uv"].values())


@pytest.mark.parametrize("file", [f for f in READINGS if f.lower().endswith((".edf", ".bdf"))])
def test_edf_and_bdf_equal_what_mne_reads(real_data, file):
    ours, _ = read_all(real_data / file)
    theirs = mne.io.read_raw(real_data / file, preload=True)
    rows = [i for i, kind in enumerate(ours.get_channel_types()) if kind == "eeg"]
    if "reduced" in file:
        rows = rows[13:135]  # the others are slower, and interpolated in another way
    assert_allclose(ours.get_data(rows), theirs.get_data(rows), rtol=1e-9, atol=1e-15)
    assert_allclose(ours.get_data(rows, 77, 311), theirs.get_data(rows, 77, 311), atol=1e-15)
    assert ours.info["meas_date"] == theirs.info["meas_date"]
    if "MB0400" not in file:
        assert list(ours.annotations.description) == list(theirs.annotations.description)
        assert_allclose(ours.annotations.onset, theirs.annotations.onset)


def test_annotations_that_lack_their_separator_keep_their_times(real_data):
    marks = read_eeg(real_data / "formats/MB0400FU.EDF").annotations
    assert list(marks.description) == ["Segment: REC START ALLE EEG", "A1+A2 OFF"]
    assert_allclose(marks.onset, [0, 1.14])


def test_headset_logs_equal_what_pandas_reads(real_data):
    for file, skipped, columns in (("muse.csv", 0, slice(1, 5)), ("openbci.txt", 4, slice(1, 9))):
        table = pd.read_csv(real_data / "formats" / file, skiprows=skipped)
        raw = read_eeg(real_data / "formats" / file)
        assert_allclose(raw.get_data() * 1e6, table.iloc[:, columns].T)
        assert len(raw.annotations) == 0  # the jitter of their clocks is no gap


def test_a_matlab_cell_is_one_channel_of_eighty_epochs(real_data):
    file = real_data / "formats/CzChannel80Epochs.mat"
    with pytest.raises(InputError, match="sfreq="):
        read_eeg(file)
    expected = loadmat(file)["dataset"][0, 0].transpose(2, 0, 1)
    assert expected.shape == (80, 1, 384)
    assert_allclose(read_eeg(file, sfreq=128).get_data() * 1e6, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("file", "seconds"), [("eegmat/Subject00_1.edf", 180), ("eegmmidb/S001R01.edf", 60.2)]
)
@pytest.mark.parametrize("channels", [None, ["Cz"]])
def test_only_the_padding_of_a_real_recording_is_bad(real_data, file, seconds, channels):
    raw = read_eeg(real_data / file, channels=channels)
    (span,) = clean_spans(raw, raw.ch_names)
    assert span.first == 0
    assert span.stop / raw.info["sfreq"] == pytest.approx(seconds, abs=0.03)


@pytest.mark.parametrize("step_uv", [1, 4, 10, 20])
def test_coarsely_quantised_real_eeg_is_not_flat(real_data, step_uv):
    raw = read_eeg(real_data / "eegmat/Subject00_1.edf").pick(range(19))
    data = np.round(raw.get_data(stop=30_000) * 1e6 / step_uv) * step_uv
    coarse = read_eeg(data, sfreq=500)
    assert clean_spans(coarse, coarse.ch_names) == [(None, 0, 30_000)]


def test_positions_in_the_file_win(real_data):
    file = real_data / "formats/testbva.vhdr"
    own = mne.io.read_raw(file).info["chs"][0]["loc"][:3]
    assert_allclose(read_eeg(file, montage="colin27_1020").info["chs"][0]["loc"][:3], own)


@pytest.mark.parametrize(
    ("files", "data_file"),
    [("formats/testbva.*", "testbva.dat"), ("eeglab/*", "eeglab_data_epochs_ica.fdt")],
)
def test_a_missing_or_cut_off_data_file_is_named(real_data, tmp_path, files, data_file):
    for file in real_data.glob(files):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    header = next(file for file in tmp_path.iterdir() if file.suffix in (".vhdr", ".set"))
    data = tmp_path / data_file
    data.write_bytes(data.read_bytes()[:128_000])
    with pytest.raises(InputError, match="cut off"):
        read_eeg(header)
    data.unlink()
    with pytest.raises(InputError, match=f"data file {data_file} is missing"):
        read_eeg(header)
