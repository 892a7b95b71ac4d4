import json
import math
import re
from datetime import UTC, date, datetime

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from brianeeg import InputError
from brianeeg.recordings import read_eeg
from brianeeg.recordings.clean import clean_spans
from brianeeg.recordings.stretch import select_stretch


def test_the_default_is_the_first_three_seconds_and_says_so(make_raw, noise):
    stretch = select_stretch(read_eeg(make_raw()))
    assert_allclose(stretch.data, noise(3, 2000)[:, :300])
    assert (stretch.unit, stretch.epoch, stretch.start, stretch.duration) == ("uV", None, 0, 3)
    assert stretch.preprocessing == {}
    assert stretch.notes[0].startswith("Using the first 3 s of 20 s")


def test_an_explicit_stretch_counts_from_the_first_sample(make_raw, noise):
    stretch = select_stretch(make_raw(first_samp=777), channels=["pz"], start=1.5, duration=2)
    assert_allclose(stretch.data, noise(3, 2000)[2:, 150:350])
    assert stretch.notes == []


def test_a_short_recording_is_taken_whole(make_raw):
    assert select_stretch(make_raw(seconds=0.25)).duration == 0.25
    assert select_stretch(make_raw(), start=19).duration == 1


@pytest.fixture(params=["padding", "flat line", "NaN", "infinite", "BAD_blink", "boundary"])
def spoilt(request, make_raw, noise):
    """A recording that is bad from 1 to 2 s or breaks at 2 s, and the word for its fault."""
    data, fault = noise(3, 2000) + 50_000, request.param
    if fault == "padding":
        data[:, 100:200] = 0
    data[1, 100:200] = {"flat line": 7, "NaN": np.nan, "infinite": np.inf}.get(
        fault, data[1, 100:200]
    )
    raw = make_raw(data=data, first_samp=500)
    if fault in ("BAD_blink", "boundary"):
        raw.set_annotations(mne.Annotations(1 if fault == "BAD_blink" else 1.995, 1, fault))
    return read_eeg(raw), fault


def test_the_default_moves_past_a_fault_and_says_so(spoilt):
    eeg, fault = spoilt
    stretch = select_stretch(eeg)
    assert (stretch.start, stretch.duration) == (2, 3)
    assert fault in stretch.notes[0]


def test_a_request_across_a_fault_is_refused_with_a_start_that_works(spoilt):
    eeg, fault = spoilt
    with pytest.raises(InputError, match=rf'{fault}.* 2 s.*use start="2 s"\.$'):
        select_stretch(eeg, start=0.5, duration=3)
    assert select_stretch(eeg, start=2, duration=3).start == 2
    assert select_stretch(eeg, start=0, duration=1).duration == 1


def test_filters_never_reach_across_a_fault(spoilt):
    eeg, _ = spoilt
    other = eeg.copy()
    other[:, :100] = other[:, :100][0] * -3
    options = {"start": 2, "duration": 3, "band": (1, 30), "notch": 20, "resample": 80}
    assert_array_equal(select_stretch(eeg, **options).data, select_stretch(other, **options).data)


@given(
    faults=st.lists(
        st.tuples(
            st.sampled_from(["flat", "nan", "bad"]), st.integers(0, 3400), st.integers(30, 1200)
        ),
        max_size=4,
    )
)
def test_clean_spans_are_exactly_the_samples_without_a_fault(faults):
    data = np.random.default_rng(0).normal(0, 20e-6, (4, 3500))
    bad, marks = np.zeros(3500, bool), mne.Annotations([], [], [])
    for row, (kind, first, length) in enumerate(faults):
        bad[first : first + length] = True
        if kind == "bad":
            marks.append(first / 100, length / 100, "bad")
        else:
            data[row, first : first + length] = np.nan if kind == "nan" else 0
    raw = mne.io.RawArray(data, mne.create_info(4, 100, "eeg")).set_annotations(marks)
    spans, clean = clean_spans(raw, raw.ch_names), np.zeros(3500, bool)
    for span in spans:
        clean[span.first : span.stop] = True
    assert_array_equal(clean, ~bad)
    assert len(spans) == np.sum(np.diff(np.r_[True, bad].astype(int)) == -1)


def test_padding_is_found_in_coarsely_quantised_data(make_raw):
    time = np.arange(2000) / 100
    data = 10 * np.round(1.4 * np.sin(2 * np.pi * np.outer([0.7, 1.1, 1.7], time)))
    data[:, 1700:] = 99
    assert clean_spans(make_raw(data=data), ["Fz", "Cz", "Pz"]) == [(None, 0, 1700)]


def test_a_fault_in_another_channel_does_not_matter(make_raw, noise):
    data = noise(3, 2000)
    data[0, 50] = np.nan
    raw = make_raw(data=data).set_annotations(mne.Annotations([1], [1], ["BAD"], ch_names=[["Pz"]]))
    assert select_stretch(raw, channels=["Cz"]).start == 0
    assert select_stretch(raw, channels=["Pz"]).start == 2


def test_without_a_long_enough_stretch_the_longest_is_taken(make_raw, noise):
    data = noise(3, 600)
    data[0, [150, 400]] = np.nan
    for default in (3.0, math.inf):
        stretch = select_stretch(make_raw(data=data), default_duration=default)
        assert (stretch.start, stretch.duration) == (1.51, 2.49)
        assert "longest clean stretch" in stretch.notes[0]
    with pytest.raises(InputError, match=r'no clean stretch of 3 s.*duration="2\.49'):
        select_stretch(make_raw(data=data), duration=3)


def test_nan_throughout_is_refused_by_name(make_raw, noise):
    data = noise(3, 2000)
    data[1, ::40] = np.nan
    with pytest.raises(InputError, match=r"no usable stretch: there is NaN in Cz.*channels="):
        select_stretch(make_raw(data=data))


@pytest.mark.parametrize(("value", "word"), [(0, "flat"), (np.nan, "NaN")])
def test_a_dead_channel_is_left_out_unless_named_and_then_refused(make_raw, noise, value, word):
    data = noise(3, 2000)
    data[1, 3:] = value
    raw = make_raw(data=data)
    stretch = select_stretch(raw)
    assert stretch.channels == ["Fz", "Pz"]
    assert f"Left out as {word}: Cz." in stretch.notes
    for start in (None, 5):
        with pytest.raises(InputError, match=f"{word}.* in Cz"):
            select_stretch(raw, channels=["Fz", "Cz"], start=start)
    with pytest.raises(InputError, match=f"{word}.* in Cz"):
        select_stretch(read_eeg(raw, channels=["Fz", "Cz"]))


def test_a_channel_marked_bad_is_left_out_unless_named(make_raw):
    raw = make_raw(["EEG T3", "EEG Cz"])
    raw.info["bads"] = ["EEG T3"]
    assert select_stretch(read_eeg(raw)).channels == ["Cz"]
    assert select_stretch(read_eeg(raw), channels=["T3"]).channels == ["T7"]


def test_a_recording_of_zeros_is_refused(make_raw):
    with pytest.raises(InputError, match="no usable stretch: there is flat padding from 0 to 20 s"):
        select_stretch(make_raw(data=np.zeros((3, 2000))))


def test_epochs_default_to_the_first_clean_one(noise):
    data = noise(4, 2, 400)
    stretch = select_stretch(read_eeg(data, sfreq=100, unit="uV"))
    assert_allclose(stretch.data, data[0])
    assert stretch.notes[-1] == "Using the first of 4 epochs; choose another with epoch=."
    data[0, 1, 250] = np.nan
    epochs = read_eeg(data, sfreq=100, unit="uV")
    assert select_stretch(epochs).epoch == 1
    assert "NaN in ch2 at 2.5 s of epoch 0" in select_stretch(epochs).notes[-1]
    assert_allclose(select_stretch(epochs, epoch=3, start=1, duration=2).data, data[3, :, 100:300])
    with pytest.raises(InputError, match=r'of epoch 0.*use epoch=1, start="0 s"\.'):
        select_stretch(epochs, epoch=0)
    with pytest.raises(InputError, match=r"epoch's edge at 4 s.*start= of at most 2"):
        select_stretch(epochs, start=3, duration=2)
    with pytest.raises(InputError, match="epoch= from 0 to 3"):
        select_stretch(epochs, epoch=4)


def test_a_bad_annotation_within_an_epoch_is_found(make_raw):
    raw = make_raw(first_samp=300).set_annotations(mne.Annotations(4.5, 0.5, "BAD"))
    events = np.array([[800, 0, 1], [1500, 0, 1]])
    epochs = mne.Epochs(raw, events, tmin=-1, tmax=1, baseline=None, reject_by_annotation=False)
    assert clean_spans(read_eeg(epochs), ["Cz"]) == [(0, 0, 50), (0, 100, 201), (1, 0, 201)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 19, "duration": 3}, "lasts 20 s. Use a start= of at most 17"),
        ({"duration": 30}, "duration= of at most 20"),
        ({"start": 25}, "runs past the end"),
        ({"start": -1}, "start="),
        ({"duration": 0}, "at least two samples"),
        ({"duration": math.nan}, "at least two samples"),
        ({"epoch": 2}, "has no epochs"),
        ({"band": (30, 1)}, "must be below lowpass="),
        ({"band": (1, 50)}, "below 50 Hz"),
        ({"band": 5}, "low and a high edge"),
        ({"notch": 50}, "50 Hz for notch= is out of range"),
        ({"resample": 0}, "Cannot resample"),
        ({"reference": ["M1"]}, 'no channel "M1"'),
        ({"reference": ["Cz"], "channels": ["Cz"]}, "its own reference"),
    ],
)
def test_an_impossible_request_is_refused(make_raw, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        select_stretch(make_raw(), **options)


@pytest.mark.parametrize(("band", "notch"), [((1, 30), None), ((None, 20), None), ((2, None), 25)])
def test_filtering_a_stretch_equals_filtering_the_whole_in_mne(make_raw, band, notch):
    raw = make_raw(seconds=40)
    stretch = select_stretch(raw, start=15, duration=3, band=band, notch=notch)
    whole = raw.notch_filter(notch) if notch else raw
    assert_allclose(stretch.data, whole.filter(*band).get_data()[:, 1500:1800] * 1e6, atol=1e-6)
    assert json.loads(json.dumps(stretch.preprocessing))["band"] == list(band)


@pytest.mark.parametrize(("sfreq", "new"), [(500, 128), (160, 250), (173.61, 100), (256, 64)])
@pytest.mark.parametrize("start", [0, 7.013])
def test_resampling_keeps_a_sine_in_time_on_a_large_offset(make_raw, sfreq, new, start):
    def wave(time):
        return 60_000 + 50 * np.sin(2 * np.pi * 6 * time)

    raw = make_raw(["Cz"], [wave(np.arange(round(20 * sfreq)) / sfreq)], sfreq)
    stretch = select_stretch(raw, start=start, duration=3, resample=new)
    assert stretch.sfreq == pytest.approx(new, rel=1e-6)
    assert abs(stretch.data.shape[1] - 3 * new) <= 1
    time = stretch.start + np.arange(stretch.data.shape[1]) / stretch.sfreq
    edge = 0 if start else 12  # at the start of the recording, the filter has nothing to draw on
    assert_allclose(stretch.data[0, edge:], wave(time[edge:]), rtol=0, atol=0.2)


def test_the_average_is_over_all_good_eeg_channels(make_raw, noise):
    data = noise(7, 2000)
    data[3] = 0
    raw = make_raw(["Fz", "Cz", "Pz", "O1", "O2", "A2-A1", "EOG"], data)
    raw.info["bads"] = ["O2"]
    stretch = select_stretch(raw, channels=["Cz", "EOG"], reference="average")
    assert_allclose(stretch.data, [data[1, :300] - data[:3, :300].mean(axis=0), data[6, :300]])
    assert stretch.preprocessing["reference"] == "average"


def test_a_reference_need_not_be_eeg_but_must_be_clean(make_raw, noise):
    data = noise(3, 2000)
    data[2, 99] = np.nan
    stretch = select_stretch(make_raw(["Cz", "EXG1", "EXG2"], data), reference=["exg1", "exg2"])
    assert_allclose(stretch.data, [data[0, 100:400] - data[1:, 100:400].mean(axis=0)])
    assert select_stretch(make_raw(), reference="Cz").channels == ["Fz", "Pz"]


def test_to_raw_keeps_channels_and_nothing_of_the_patient(make_raw, noise, tmp_path):
    raw = make_raw(["T3", "Cz", "EOG"]).set_meas_date(datetime(2019, 3, 4, tzinfo=UTC))
    raw.info["subject_info"] = {"last_name": "Secretname", "birthday": date(1961, 2, 3)}
    raw.info["description"] = raw.info["experimenter"] = "Secretname"
    raw.save(tmp_path / "Secretname_raw.fif")
    eeg = read_eeg(tmp_path / "Secretname_raw.fif", channels=["T3", "EOG"])
    model = select_stretch(eeg, resample=50).to_raw(noise(2, 77))
    model.save(tmp_path / "model_raw.fif")
    assert b"Secretname" not in (tmp_path / "model_raw.fif").read_bytes()
    assert "Secretname" not in str(dict(model.info))
    assert (model.info["meas_date"], model.info["sfreq"]) == (None, 50)
    assert (model.ch_names, model.get_channel_types()) == (["T7", "EOG"], ["eeg", "eog"])
    assert_allclose(
        model.get_montage().get_positions()["ch_pos"]["T7"], eeg.info["chs"][0]["loc"][:3]
    )
    assert_allclose(model.get_data(), noise(2, 77) * 1e-6)


def test_data_without_a_unit_stays_as_it_is(noise):
    stretch = select_stretch(read_eeg(noise(2, 500), sfreq=100, unit="none"))
    assert stretch.unit == "a.u."
    assert stretch.to_raw(stretch.data).get_channel_types() == ["misc", "misc"]
    assert_array_equal(stretch.to_raw(stretch.data).get_data(), noise(2, 500)[:, :300])
