import mne
import numpy as np
import pytest
from scipy import optimize, signal

from brianeeg import Head
from brianeeg.anatomy.electrodes import TEN_TWENTY
from brianeeg.anatomy.patches import Cortex
from brianeeg.recordings import read_eeg
from brianeeg.tasks.match import scoring
from brianeeg.tasks.match.mixing import Mixing, ScalpMisfit, refit_mixing
from brianeeg.tasks.match.placing import electrodes_on, occipital_channels
from brianeeg.tasks.match.separation import separate
from brianeeg.tasks.match.spectra import CrossSpectra, frequency_grid

FREQUENCIES = frequency_grid(2, 30)


def resonances(peaks, seconds=200, seed=0):
    """Return noise through a resonator for each peak, at 100 Hz, and the exact spectra."""
    rng = np.random.default_rng(seed)
    poles = [[1, -1.8 * np.cos(2 * np.pi * peak / 100), 0.81] for peak in peaks]
    courses = [signal.lfilter([1e-6], a, rng.normal(size=100 * seconds)) for a in poles]
    spectra = [np.abs(signal.freqz([1e-6], a, FREQUENCIES, fs=100)[1]) ** 2 / 50 for a in poles]
    return np.array(courses), np.array(spectra)


def patterns_of(n_channels, n_sources):
    patterns = np.random.default_rng(1).normal(size=(n_channels, n_sources))
    patterns -= patterns.mean(axis=0)
    return patterns / np.linalg.norm(patterns, axis=0)


def spectra_of(volts):
    return CrossSpectra.of_signals(volts, 100, FREQUENCIES)


@pytest.mark.parametrize("n_channels", [4, 19, 70])
def test_separation_finds_the_sources_that_were_mixed(n_channels):
    courses, spectra = resonances([4, 10, 20])
    patterns = patterns_of(n_channels, 3)
    found = separate(spectra_of(patterns @ courses))
    assert found.patterns.shape == (n_channels, 3)
    assert np.abs(np.sum(found.patterns * patterns, axis=0)).min() > 0.995
    assert np.abs(10 * np.log10(found.spectra / spectra)).mean() < 0.4


def test_the_number_of_sources_is_limited():
    spectra = spectra_of(np.random.default_rng(0).normal(size=(64, 3000)))
    assert [len(separate(spectra, n).spectra) for n in (None, 5)] == [16, 5]


def test_the_misfits_gradient_is_its_finite_difference():
    courses, spectra = resonances([4, 10, 20], seconds=20)
    misfit = ScalpMisfit(spectra_of(1e6 * patterns_of(4, 3) @ courses))
    density = Mixing(patterns_of(4, 3)[::-1], np.ones(4)).density(1e12 * spectra)
    direction = np.random.default_rng(0).normal(size=density.shape)
    direction += direction.transpose(0, 2, 1)
    slope = optimize.approx_fprime([0], lambda x: misfit(density + x * direction)[0])
    assert np.vdot(misfit(density)[1], direction) == pytest.approx(slope[0], rel=1e-4)


def test_refitting_recovers_the_patterns_and_the_sensor_noise():
    courses, spectra = resonances([4, 10, 20])
    patterns, noise = patterns_of(8, 3), np.linspace(0.5e-7, 1e-7, 8)
    rng = np.random.default_rng(2)
    volts = patterns @ courses + noise[:, None] * np.sqrt(50) * rng.normal(size=(8, 20_000))
    found = refit_mixing(spectra_of(volts), patterns + rng.normal(0, 0.1, (8, 3)), spectra)
    np.testing.assert_allclose(found.patterns, patterns, atol=0.03)
    np.testing.assert_allclose(found.noise, noise, rtol=0.15)


@pytest.fixture(scope="module")
def cortex():
    head = Head.template()
    return Cortex.of(head, {name: head.electrodes[name] for name in TEN_TWENTY})


@pytest.mark.parametrize("electrode", ["O1", "C4", "F7"])
def test_a_dipoles_pattern_gives_a_patch_at_that_dipole(cortex, electrode):
    head = Head.template()
    position, outward = head.under(electrode, depth=10)
    pattern = head.lead_field([position])[:, 0] @ outward * 20e-9
    pattern -= pattern.mean()
    patch = cortex.patch(-pattern)
    assert np.linalg.norm(patch.centre - position) < 8
    assert patch.moment == pytest.approx(20e-9, rel=0.2)
    assert patch.dipole_moment == pytest.approx(20e-9, rel=0.3)
    assert patch.dipolarity > 0.98
    assert patch.orientations.sum(axis=0) @ outward > 0.9


def test_any_pattern_is_made_through_the_heads_own_lead_field(cortex):
    pattern = 1e-5 * patterns_of(19, 1)[:, 0]
    patch = cortex.patch(pattern)
    made = np.einsum("cpx,px->c", Head.template().lead_field(patch.positions), patch.orientations)
    np.testing.assert_allclose(patch.lead_field, made - made.mean(), atol=1e-3)
    made = patch.moment * patch.lead_field * np.sign(patch.lead_field @ pattern)
    assert np.linalg.norm(made - pattern) < 0.025 * np.linalg.norm(pattern)
    assert np.linalg.norm(patch.orientations, axis=1).sum() == pytest.approx(1)


def test_a_numbered_cap_is_placed_by_its_positions_and_not_its_names():
    head, montage = Head.template(), mne.channels.make_standard_montage("biosemi128")
    data = np.random.default_rng(0).normal(0, 10, (128, 100))
    info = read_eeg(data, sfreq=100, names=montage.ch_names, montage="biosemi128", unit="uV").info
    electrodes = electrodes_on(head, info, [])
    assert np.linalg.norm(electrodes["A1"] - head.electrodes["Cz"]) < 30
    assert np.linalg.norm(electrodes["C3"] - head.electrodes["C3"]) > 50
    for index in occipital_channels(head, electrodes):
        assert electrodes[info.ch_names[index]][1] < -100


def test_a_headset_is_scored_on_its_rearmost_channels():
    names, head = ["TP9", "AF7", "AF8", "TP10"], Head.template()
    info = read_eeg(np.eye(4, 100) * 100, sfreq=100, names=names, unit="uV").info
    electrodes = electrodes_on(head, info, names)
    np.testing.assert_allclose(electrodes["AF7"], head.electrodes["AF7"], atol=0.01)
    assert occipital_channels(head, electrodes) == [0, 3]


def test_the_scores_are_those_of_a_plain_computation():
    def plain(volts):
        volts = volts - volts.mean(axis=0)
        f, cross = signal.csd(volts[:, None], volts[None], 100, nperseg=200)
        power, band = np.einsum("ccf->cf", cross).real, (f >= 2) & (f <= 30)
        alpha = cross[..., (f >= 8) & (f <= 13)].sum(axis=-1)
        alpha_power = np.diag(alpha).real
        coherence = np.abs(alpha) ** 2 / np.outer(alpha_power, alpha_power)
        return (
            10 * np.log10(power[3:, band].mean(axis=0)),
            10 * np.log10(power[:, band]),
            np.log(alpha_power),
            coherence[np.triu_indices(5, 1)],
        )

    def rms(difference):
        return pytest.approx(np.sqrt(np.mean(difference**2)))

    one = patterns_of(5, 3) @ resonances([9, 25, 28], 100)[0]
    other = patterns_of(5, 3)[::-1] @ resonances([25, 28, 12], 100, seed=1)[0]
    found, a, b = (
        scoring.compare(spectra_of(one), spectra_of(other), [3, 4]),
        *map(plain, (one, other)),
    )
    assert found.occipital_error_db == rms(a[0] - b[0])
    assert found.spectra_error_db == rms(a[1] - b[1])
    assert found.alpha_map_correlation == pytest.approx(np.corrcoef(a[2], b[2])[0, 1])
    assert found.coherence_error == rms(a[3] - b[3])
    assert found.peak_error_hz == abs(a[0][10:23].argmax() - b[0][10:23].argmax()) / 2 > 1


def test_the_height_of_a_peak_is_measured_against_a_power_law():
    power = FREQUENCIES**-1.5 * np.where(FREQUENCIES == 10, 4, 1)
    spectra = CrossSpectra(FREQUENCIES, power[:, None, None] * np.eye(2), 1)
    assert scoring.alpha_height(spectra, [0]) == pytest.approx(10 * np.log10(4))
    louder = scoring.with_free_gain(spectra, spectra.scaled(7))
    np.testing.assert_allclose(louder.power, 7 * spectra.power)


def test_a_match_no_better_than_strangers_is_poor():
    own, unfitted = scoring.Likeness(0.9, 1.0, 0, 0.98, 0.05), scoring.Likeness(4, 4, 1, 0.5, 0.2)
    assert not scoring.shortcomings(own, own, unfitted, has_peak=True)
    wrong_peak = scoring.Likeness(1.2, 1.3, 2.5, 0.97, 0.07)
    assert not scoring.shortcomings(wrong_peak, own, unfitted, has_peak=False)
    assert "2.5 Hz" in scoring.shortcomings(wrong_peak, own, unfitted, has_peak=True)[0]
    assert len(scoring.shortcomings(unfitted, own, own, has_peak=True)) == 6
    assert not scoring.shortcomings(own, own, own, has_peak=True)
    assert len(scoring.shortcomings(scoring.Likeness(*[np.nan] * 5), own, own, has_peak=True)) == 6
