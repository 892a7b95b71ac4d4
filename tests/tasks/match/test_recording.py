import mne
import numpy as np
import pytest
from scipy import signal

from brianeeg import InputError
from brianeeg.recordings import read_eeg
from brianeeg.tasks.match.recording import split_recording
from brianeeg.tasks.match.spectra import CrossSpectra, frequency_grid

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]
INFO = mne.create_info(NAMES, 100, "eeg")


def noise(seconds=60, sfreq=100, seed=0, n_channels=6):
    return np.random.default_rng(seed).normal(0, 10, (n_channels, round(seconds * sfreq)))


def with_late_c4(factor):
    data = noise()
    data[3, 3000:] *= factor
    return data


def recording(microvolts, sfreq=100, names=NAMES, **options):
    return read_eeg(microvolts, sfreq=sfreq, names=names, **{"unit": "uV"} | options)


@pytest.mark.parametrize("sfreq", [100, 173.61, 250.5])
def test_the_cross_spectra_are_scipys(sfreq):
    volts = 1e-6 * noise(20, sfreq)
    found = CrossSpectra.of_signals(volts, sfreq, frequency_grid(2, 30))
    volts -= volts.mean(axis=0)
    expected = signal.csd(volts[1], volts[0], sfreq, nperseg=round(2 * sfreq))[1]
    np.testing.assert_allclose(found.density[:, 0, 1], expected[4:61], rtol=1e-9)


@pytest.mark.parametrize("epoched", [False, True])
@pytest.mark.parametrize("change", ["other noise", "huge", "dead channel", "flat start"])
def test_the_second_half_changes_nothing_of_the_first(change, epoched):
    data = noise(120)
    data[:, 5995:6000] = data[:, 5994:5995]  # too short to be flat, unless the second half joins in
    data[0, 1000:1050] += 300 * np.hanning(50)
    changed = data.copy()
    if change == "other noise":
        changed[:, 6000:] = 0.1 * noise(60, seed=1)
    elif change == "huge":
        changed[:, 6000:10_000] *= 50
    elif change == "dead channel":
        changed[2, 6000:10_000] = np.nan
    else:
        changed[:, 6000:6500] = changed[:, 5999:6000]
    if epoched:
        data, changed = (x.reshape(6, -1, 400).transpose(1, 0, 2) for x in (data, changed))
    before, after = (split_recording(recording(x)) for x in (data, changed))
    np.testing.assert_array_equal(after.fitted.density, before.fitted.density)
    assert not np.array_equal(after.scored.density, before.scored.density)


def test_blinks_muscle_and_marked_stretches_are_left_out_but_alpha_bursts_stay():
    clean = noise(120)
    clean[4, 3000:3200] += 80 * np.sin(2 * np.pi * np.arange(200) / 10) * np.hanning(200)
    dirty = clean.copy()
    for onset in (500, 1500, 7000):
        dirty[:2, onset : onset + 30] += 250 * np.hanning(30)
    dirty[2, 2000:2200] += noise(2, seed=1)[0] * 15
    dirty[3, 4000:4300] *= 3
    raw = recording(dirty).set_annotations(mne.Annotations(40, 3, "BAD_movement"))
    expected, found = split_recording(recording(clean)), split_recording(raw)
    assert expected.fitted.n_windows == 59
    assert "to fit the network: 3 s for the annotation" in found.notes[0]
    assert 42 <= found.fitted.n_windows <= 50
    for part in ("fitted", "scored"):
        ratio = getattr(found, part).power.sum(axis=1) / getattr(expected, part).power.sum(axis=1)
        np.testing.assert_allclose(ratio, 1, atol=0.08)
    assert (
        split_recording(raw, reject=False).fitted.power[0].sum() > 1.5 * found.fitted.power[0].sum()
    )


def test_dead_loose_and_bipolar_channels_are_left_out_with_a_note():
    data = noise(n_channels=7)
    data[0] = 0
    data[3] *= 30
    split = split_recording(recording(data, names=[*NAMES, "A2-A1"]))
    assert split.info.ch_names == ["Fp2", "C3", "O1", "O2"]
    for note in ("as flat: Fp1", "as noisy: C4", "as a bipolar pair: A2-A1"):
        assert note in " ".join(split.notes)


def test_padding_is_reported_once_and_not_for_each_channel():
    data = noise()
    data[:, -200:] = 0
    notes = split_recording(recording(data)).notes
    assert notes == ["Not used to score the network: 2 s for flat padding."]


def test_without_a_holdout_all_is_fitted_and_scored():
    split = split_recording(recording(noise(30)), holdout=0)
    assert split.scored is split.fitted
    assert (split.fitted.n_windows, *(half.n_windows for half in split.halves)) == (29, 15, 14)


def test_the_excerpt_is_ten_clean_seconds_of_the_held_out_part():
    data = noise()
    data[0, 3210:3250] += 500
    expected = 1e-6 * (data - data.mean(axis=0))[:, 3400:4400]
    excerpt = split_recording(recording(data)).excerpt
    np.testing.assert_allclose(excerpt, expected - expected.mean(axis=1, keepdims=True), atol=1e-15)


def test_a_known_filter_narrows_the_band():
    split = split_recording(recording(noise()).filter(3, 25, verbose="error"))
    assert split.fitted.frequencies[[0, -1]].tolist() == [3, 25]


@pytest.mark.filterwarnings("ignore:.*may be in another unit")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: recording(noise(10)), "too short: 10 s, and a match needs 40 s. Record two"),
        (lambda: recording(noise(30)), "holdout=0"),
        (lambda: recording(noise(), names=None), "no positions for ch1.*montage="),
        (lambda: recording(noise(), unit="none"), "no unit.*unit=.uV"),
        (lambda: recording(noise(sfreq=64), sfreq=64), 'too low: 64 Hz.*fmax="25 Hz"'),
        (lambda: recording(noise(sfreq=20), sfreq=20), r"before it was downsampled\.$"),
        (lambda: recording(noise()[:2], names=["O1", "O2"]), "needs 3 scalp electrodes"),
        (lambda: recording(noise()[:3], names=["Fp1-F7", "F7-T7", "T7-P7"]), "referential"),
        (lambda: recording(noise().reshape(60, 6, 100)), "longer epochs"),
        (lambda: recording(noise()).filter(8, 13, verbose="error"), "before that filter"),
        (lambda: recording(np.tile(noise()[:1], (6, 1))), "copies of each other"),
        (lambda: recording(noise() * np.r_[[1] * 3500, [40] * 2500]), "4 clean windows.*to score"),
        (lambda: recording(with_late_c4(0)), "loses 30 s for a flat line in C4"),
        (lambda: recording(with_late_c4(30)), "29 of 29 windows for artefacts, most in C4"),
        *[
            (
                lambda k=k: mne.io.RawArray(k * noise(), INFO, verbose=False),
                "unit is probably wrong",
            )
            for k in (1, 1e-3, 1e-9, 1e-12)
        ],
    ],
)
def test_what_cannot_be_matched_is_refused_with_advice(make, message):
    with pytest.raises(InputError, match=message):
        split_recording(make())
