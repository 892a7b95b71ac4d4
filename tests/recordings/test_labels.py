import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from brianeeg import InputError
from brianeeg.recordings import read_eeg
from brianeeg.recordings.labels import interpret


def positions(eeg):
    found = {entry["ch_name"]: entry["loc"][:3] for entry in eeg.info["chs"]}
    return {name: at for name, at in found.items() if np.isfinite(at).all()}


def template(name, montage="colin27_1005"):
    return mne.create_info([name], 1, "eeg").set_montage(montage)["chs"][0]["loc"][:3]


@pytest.fixture
def read(noise):
    return lambda labels, **how: read_eeg(noise(len(labels), 300), sfreq=100, names=labels, **how)


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("EEG FP1-REF", "Fp1"),
        ("EEG Fp2-LE", "Fp2"),
        ("Fc5.", "FC5"),
        ("cz..", "Cz"),
        ("EEG T3", "T7"),
        ("t4", "T8"),
        ("T5-Avg", "P7"),
        ("EEG T6-A1", "P8"),
        ("C3:M2", "C3"),
        ("C4A1", "C4"),
        ("O1-A1+A2", "O1"),
        ("EEG.AF3", "AF3"),
        ("RAW_TP9", "TP9"),
        ("EEG-C3", "C3"),
        ("EEGPz", "Pz"),
        ("Ch3: Oz", "Oz"),
        ("F7 - G2", "F7"),
        ("POL F9", "F9"),
        (" FFC5H ", "FFC5h"),
    ],
)
def test_any_spelling_resolves_to_the_electrode_and_its_position(read, label, name):
    eeg = read([label, "Fz"])
    assert eeg.ch_names == [name, "Fz"]
    assert_allclose(positions(eeg)[name], template(name), atol=1e-7)
    assert read([label, "Fz"], channels=[label]).ch_names == [name]


OTHER_SIGNALS = """
    ECG; EEG EKG1-REF; VEOG; EOG horizontal; LOC-A2; E1-M2; EMG Chin; Chin1-Chin2; Status; STI 014;
    Trigger; MarkerValueInt; PHOTIC-REF; Accelerometer_X; GYROX; accZ; COUNTER; EEG.Counter;
    Resp oro-nasal; SpO2; Pleth; Temp rectal; GSR1; CQ_AF3; Delta_TP9; POW.AF3.Theta; Battery;
    Right AUX; DC01; EXG3; POL $A1; X1; REF; eyeDetection; class
"""


@pytest.mark.parametrize("label", [label.strip() for label in OTHER_SIGNALS.split(";")])
def test_other_signals_are_left_out_unless_named(read, label):
    assert read(["Cz", label]).ch_names == ["Cz"]
    assert read(["Cz", label], channels=[label]).ch_names == [label]


@pytest.mark.parametrize(
    ("labels", "names", "placed"),
    [
        ("FP1-F7 F7-T3 T3-A1 T3-T5", "Fp1-F7 F7-T7 T7-A1 T7-P7", ""),
        ("Fpz-Cz Pz-Oz", "Fpz-Cz Pz-Oz", ""),
        ("F3-Cz F4-Cz O1-Cz O2-Cz", "F3 F4 O1 O2", "F3 F4 O1 O2"),
        ("Cz A1 A2 A2-A1", "Cz A1 A2 A2-A1", "Cz A1 A2"),
        ("C3-A2 C3-A1 C4-A1", "C3-A2 C3-A1 C4", "C4"),
        ("A1 A2 A3 C3 F4", "A1 A2 A3 C3 F4", ""),
        ("E1 E2 E3 E4 Cz", "E1 E2 E3 E4 Cz", "Cz"),
        ("C1 C2 C3 C4 C5 C6 C7 C8", "C1 C2 C3 C4 C5 C6 C7 C8", ""),
        ("C3 C4 O1 O2 T1 T2", "C3 C4 O1 O2 T1 T2", "C3 C4 O1 O2"),
        ("T3 T7 Cz", "T3 T7 Cz", "T3 T7 Cz"),
        ("Cz CZ Pz", "Cz-0 Cz-1 Pz", "Pz"),
        ("EXG1 EXG2", "EXG1 EXG2", ""),
        ("left right", "left right", ""),
        ("Fz Cz Pz Oz Widget ch5 P11 -", "Fz Cz Pz Oz ch5 P11", "Fz Cz Pz Oz"),
    ],
)
def test_labels_are_judged_among_their_neighbours(read, labels, names, placed):
    eeg = read(labels.split())
    assert eeg.ch_names == names.split()
    assert list(positions(eeg)) == placed.split()


def test_mnes_running_numbers_are_seen_through():
    meanings = interpret(["EEG F1-Ref-0", "EEG F2-Ref", "EEG F1-Ref-1"])
    assert [meaning.name for meaning in meanings] == ["F1-0", "F2", "F1-1"]


def test_channels_come_in_the_order_asked_for_by_any_spelling(read, noise):
    eeg = read(["EEG T3-REF", "EEG CZ-REF", "EEG EKG-REF"], channels=["ekg", "cz", "T3"])
    assert eeg.ch_names == ["EEG EKG-REF", "Cz", "T7"]
    assert eeg.get_channel_types() == ["ecg", "eeg", "eeg"]
    assert_allclose(eeg.get_data() * 1e6, noise(3, 300)[::-1])


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        (["CZZ"], 'no channel "CZZ". Did you mean "Cz"'),
        (["F1"], "could mean: F1-0 and F1-1"),
        (["Fp1"], 'no channel "Fp1"'),
        ([], "empty"),
        ([3], "by name"),
    ],
)
def test_a_wrong_channel_is_refused(read, wanted, message):
    with pytest.raises(InputError, match=message):
        read(["Cz", "F1", "F1", "Fp1-F7"], channels=wanted)


def test_a_recording_without_eeg_says_what_it_has(read):
    with pytest.raises(InputError, match=r"no EEG channel, only ECG \(ECG"):
        read(["ECG", "Resp"])


CAP = [f"A{number}" for number in range(1, 17)]


def test_a_montage_places_cap_numbers(read):
    assert_allclose(positions(read(CAP, montage="biosemi128"))["A2"], template("A2", "biosemi128"))
    assert_allclose(positions(read(CAP, montage="biosemi16"))["A1"], template("Fp1", "biosemi16"))


@pytest.mark.parametrize(
    ("montage", "message"),
    [("standard_1020", "none of the recording's"), ("biosemy128", 'Did you mean "biosemi128"')],
)
def test_a_montage_that_does_not_fit_is_refused(read, montage, message):
    with pytest.raises(InputError, match=message):
        read(CAP, montage=montage)


@pytest.mark.parametrize("per_metre", [1, 100, 1000])
def test_a_table_of_positions_is_read_in_any_unit(read, tmp_path, per_metre):
    at = np.array([[-0.08, 0.01, 0.02], [0.0, 0.01, 0.1]])
    rows = [[name, *map(str, row * per_metre)] for name, row in zip(["T3", "top"], at, strict=True)]
    rows = [["name", "x", "y", "z"], *rows, ["ECG", "n/a", "n/a", "n/a"]]
    (tmp_path / "electrodes.tsv").write_text("\n".join(map("\t".join, rows)), "utf-8-sig")
    found = positions(read(["EEG T7", "Top"], montage=tmp_path / "electrodes.tsv"))
    assert_allclose([found["T7"], found["Top"]], at)


def test_an_unreadable_montage_file_is_refused(read, tmp_path):
    (tmp_path / "cap.elc").write_text("nothing here")
    with pytest.raises(InputError, match=r"Cannot read electrode positions from cap\.elc"):
        read(["Cz"], montage=tmp_path / "cap.elc")


def test_a_missing_position_is_filled_in_on_the_files_own_head(make_raw):
    names = ["Fz", "Cz", "Pz", "T7", "T8", "O1"]
    turn = mne.transforms.rotation3d(0.2, -0.1, 0.3)
    own = {name: 0.9 * turn @ template(name) + [0, 0.01, -0.04] for name in names}
    raw = make_raw(names)
    known = {name: own[name] for name in names[:-1]}
    raw.set_montage(mne.channels.make_dig_montage(known, coord_frame="head"), on_missing="ignore")
    assert_allclose(list(positions(read_eeg(raw)).values()), list(own.values()), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("cap.sfp", "FidNz 0 9 0\nFidT9 -8 0 0\nFidT10 8 0 0\ntop 0 0 9.5\nside 9.5 0 0\n"),
        ("cap.loc", "1 0 0 top\n2 90 0.5 side\n"),
        ("cap.txt", "Site Theta Phi\ntop 0 0\nside 90 0\n"),
        ("cap.csv", "top;0;0;95,0\nside;95,0;0;0\n"),
        ("cap.fif", None),
    ],
)
def test_montage_files_of_other_programs(read, tmp_path, name, content):
    expected = {"top": [0, 0, 0.095], "side": [0.095, 0, 0]}
    if content:
        (tmp_path / name).write_text(content)
    else:
        mne.channels.make_dig_montage(expected, coord_frame="head").save(tmp_path / name)
    found = positions(read(["side", "top"], montage=tmp_path / name))
    assert_allclose([found["top"], found["side"]], list(expected.values()), atol=1e-6)
