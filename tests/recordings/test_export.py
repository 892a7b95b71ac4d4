import csv
import re
from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from brianeeg import BrianEEGError, BrianEEGWarning, InputError
from brianeeg.recordings import export_eeg, read_eeg
from brianeeg.recordings.clean import clean_spans

SUFFIXES = [".fif", ".edf", ".csv"]


@given(
    suffix=st.sampled_from(SUFFIXES),
    n_times=st.integers(20, 3000),
    sfreq=st.sampled_from([80, 128, 173.61, 250, 256, 1000 / 3, 600.614990234375, 1000, 2048]),
    kind=st.sampled_from(["eeg", "misc"]),
    offset=st.sampled_from([0, 3000]),
)
def test_a_signal_reads_back_equal(tmp_path_factory, suffix, n_times, sfreq, kind, offset):
    data = np.random.default_rng(0).normal(offset, 1, (2, n_times)) * (2e-5 if kind == "eeg" else 1)
    raw = mne.io.RawArray(data, mne.create_info(["Cz", "Pz"], sfreq, kind))
    back = read_eeg(export_eeg(raw, tmp_path_factory.getbasetemp() / f"out{suffix}", force=True))
    assert (back.ch_names, back.get_channel_types()) == (["Cz", "Pz"], [kind, kind])
    assert back.info["sfreq"] == pytest.approx(sfreq, rel=1e-6)
    assert_allclose(
        back.get_data(), data, rtol=0, atol=np.ptp(data) * (1e-5 if suffix == ".edf" else 1e-8)
    )


@pytest.mark.parametrize(("n_times", "sfreq"), [(384, 128), (385, 128), (769, 256), (521, 173.61)])
@pytest.mark.parametrize("size", [1e-4, 1, 1e7])
def test_edf_reads_back_in_mne_within_its_quantisation(
    make_raw, noise, tmp_path, n_times, sfreq, size
):
    raw = make_raw(data=noise(3, n_times) * size, sfreq=sfreq)
    back = mne.io.read_raw_edf(export_eeg(raw, tmp_path / "a.edf"))
    assert back.info["sfreq"] == pytest.approx(sfreq, rel=1e-6)
    assert_allclose(back.get_data(), raw.get_data(), rtol=0, atol=np.ptp(raw.get_data()) / 65535)


def test_padding_that_edf_cannot_avoid_is_marked_and_not_read_back(make_raw, noise, tmp_path):
    raw = make_raw(data=noise(3, 23), sfreq=2048)
    path = export_eeg(raw, tmp_path / "a.edf")
    in_mne = mne.io.read_raw_edf(path)
    assert in_mne.n_times > 23
    assert in_mne.get_data(reject_by_annotation="omit").shape == (3, 23)
    assert read_eeg(path).n_times == 23


def test_edf_labels_are_made_short_plain_and_distinct(make_raw, tmp_path):
    names = [
        "a very long channel name 1",
        "a very long channel name 2",
        "Stirn ö",
        "EDF Annotations",
    ]
    with pytest.warns(BrianEEGWarning, match="16 ASCII characters"):
        path = export_eeg(make_raw(names), tmp_path / "a.edf")
    assert edfio.read_edf(path).labels == (
        "a very long chan",
        "a very long ch~2",
        "Stirn o",
        "EDF Annotation~2",
    )


def test_edf_takes_a_flat_channel_and_warns_of_a_range_too_narrow(make_raw, noise, tmp_path):
    flat = export_eeg(make_raw(["Cz"], np.full((1, 200), 7.0)), tmp_path / "flat.edf")
    assert_allclose(mne.io.read_raw_edf(flat).get_data(), 7e-6, rtol=1e-4)
    with pytest.warns(BrianEEGWarning, match="fewer than 8 bits"):
        export_eeg(make_raw(["Cz"], 5e4 + noise(1, 200) * 1e-8), tmp_path / "narrow.edf")


@pytest.mark.filterwarnings("ignore:EDF cannot hold NaN")
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_bad_stretches_stay_bad(make_raw, noise, tmp_path, suffix):
    data = noise(3, 1000)
    data[:, 700:720] = np.nan
    raw = make_raw(data=data, first_samp=250)
    raw.set_annotations(mne.Annotations([1, 1.5, 5], [2, 0, 0], ["BAD_ä", "cue", "BAD boundary"]))
    back = read_eeg(export_eeg(raw, tmp_path / f"a{suffix}"))
    assert [span[1:] for span in clean_spans(back, ["Cz"])] == [
        (0, 100),
        (300, 500),
        (500, 700),
        (720, 1000),
    ]
    assert {"BAD_ä", "cue"} <= set(back.annotations.description)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_nothing_of_the_patient_is_written(make_raw, tmp_path, suffix):
    raw = make_raw().set_meas_date(datetime(2019, 3, 4, tzinfo=UTC))
    raw.info["subject_info"] = {"last_name": "Secretname"}
    path = export_eeg(raw, tmp_path / f"a{suffix}")
    assert b"Secretname" not in path.read_bytes()
    assert read_eeg(path).info["meas_date"] != raw.info["meas_date"]


def test_csv_holds_no_formulas_and_gives_the_names_back(make_raw, tmp_path):
    names = ["=SUM(A1:A9)", "+x", "-y", "@z", 'a;=1,"b"', "Стык"]
    raw = make_raw(names, seconds=1).set_annotations(mne.Annotations(0.5, 0, "=1+1"))
    path = export_eeg(raw, tmp_path / "a.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert [cell for cell in cells if re.match(r"[=+@]|-\D", cell)] == []
    back = read_eeg(path)
    assert (back.ch_names, list(back.annotations.description)) == (names, ["=1+1"])


def test_fif_keeps_positions_and_every_bit(make_raw, tmp_path):
    eeg = read_eeg(make_raw())
    back = mne.io.read_raw_fif(export_eeg(eeg, tmp_path / "new" / "A.FIF"))
    assert_array_equal(back.get_data(), eeg.get_data())
    assert_allclose(back.info["chs"][1]["loc"][:3], eeg.info["chs"][1]["loc"][:3], atol=1e-7)


def test_a_file_is_replaced_only_by_force_and_only_whole(make_raw, tmp_path, monkeypatch):
    path = tmp_path / "a.edf"
    path.write_text("precious")
    with pytest.raises(InputError, match="force=True"):
        export_eeg(make_raw(), path)

    def fill_the_disk(_, draft):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(edfio.Edf, "write", fill_the_disk)
    with pytest.raises(BrianEEGError, match="No space left"):
        export_eeg(make_raw(), path, force=True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.edf", "precious")]


def test_an_unknown_format_is_refused(make_raw, tmp_path):
    with pytest.raises(InputError, match=r"\.fif, \.edf or \.csv"):
        export_eeg(make_raw(), tmp_path / "a.xlsx")
