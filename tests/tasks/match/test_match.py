import warnings

import numpy as np
import pytest
from scipy import signal

import brianeeg
from brianeeg import BrianEEGWarning, Head, InputError
from brianeeg.models import ThalamocorticalNetwork, load_model
from brianeeg.recordings import read_eeg
from brianeeg.tasks import Match, Simulate
from brianeeg.tasks.match.report import REPORT

NAMES = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
QUICK = {"calibrate": False, "simulated": "40 s"}


def resting_eeg(seconds=120, alpha=1.0, seed=0):
    """Make an EEG without any network: a rhythm of 10 Hz under Oz, and a drift under Fz."""
    rng, head = np.random.default_rng(seed), Head.template()
    frequencies = np.fft.rfftfreq(100 * seconds, 1 / 100)
    falling = 1 / (1 + (frequencies / 4) ** 2)
    peak = alpha * 2 / (1 + ((frequencies - 10) / 0.8) ** 2) ** 2
    noise = np.fft.rfft(rng.normal(size=(2, 100 * seconds)))
    moments = 80e-9 * np.fft.irfft(np.sqrt([falling + peak, falling]) * noise)
    places, directions = zip(*(head.under(name, 15) for name in ("Oz", "Fz")), strict=True)
    volts = np.einsum("csx,sx->cs", head.lead_field(places, NAMES), directions) @ moments
    return read_eeg(volts + 3e-7 * rng.normal(size=volts.shape), sfreq=100, names=NAMES, unit="V")


def spectra_db(raw, start=0):
    volts = raw.get_data(tmin=start)
    power = signal.welch(volts - volts.mean(axis=0), raw.info["sfreq"], nperseg=200)[1]
    return 10 * np.log10(power[:, 4:61])


@pytest.fixture(scope="module")
def eeg():
    return resting_eeg()


@pytest.fixture(scope="module")
def result(eeg):
    return Match(eeg, n_sources=2, **QUICK).run(seed=1)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("match") / "twin")


def test_the_score_is_that_of_the_saved_signal_on_the_second_half(eeg, result):
    errors = spectra_db(result.signals["model"]) - spectra_db(eeg, start=60)
    scores = result.scores
    assert scores["spectra_error_db"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert scores["spectra_error_db_own"] < scores["spectra_error_db"] < 1.8
    assert scores["spectra_error_db_unfitted"] > 3
    assert scores["peak_hz"] == pytest.approx(10, abs=0.5)
    assert scores["alpha_map_correlation"] > 0.97
    assert not scores["poor_match"]


def test_the_thalamus_makes_the_rhythm(result):
    assert result.scores["alpha_height_db_cut"] < result.scores["alpha_height_db"] - 3
    assert 1 < result.scores["lowest_rate_hz"] < result.scores["highest_rate_hz"] < 40


def test_the_sources_are_where_they_were_put_and_as_strong(result):
    centres, alpha = result.arrays["source_centres"], result.arrays["raster_column"]
    assert np.linalg.norm(centres[alpha] - Head.template().under("Oz", 15)[0]) < 25
    assert np.linalg.norm(centres[1 - alpha] - Head.template().under("Fz", 15)[0]) < 25
    drift = 80e-9 * np.sqrt(4 * (np.arctan(30 / 4) - np.arctan(2 / 4)) / 50)
    assert 0.5 < result.arrays["source_moments"][1 - alpha] / drift < 1.2
    areas = result.arrays["source_moments"] / 0.77e-9
    np.testing.assert_allclose(result.arrays["source_areas"], areas)
    assert 0.4 < result.arrays["source_dipole_areas"][1 - alpha] / (drift / 0.77e-9) < 1.5


def test_the_folder_is_a_model_whose_eeg_needs_no_scaling(eeg, folder):
    raw = Simulate(model=load_model(folder), duration="40 s").run(seed=7).signals["model"]
    assert raw.ch_names == NAMES
    assert np.sqrt(np.mean((spectra_db(raw) - spectra_db(eeg, start=60)) ** 2)) < 1.8


def test_the_report_has_each_figure_and_names_what_is_undetermined(result, folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<figcaption") == 8
    for text in ("held-out 60 to 120 s", "The data determine", "90% interval", "as one dipole"):
        assert text in page
    assert brianeeg.load(folder) == result


def test_the_printed_scores_fit_a_terminal(result):
    assert "spectra_error_db_unfitted" in str(result)
    assert max(map(len, str(result).splitlines())) <= 88


def test_another_second_half_gives_the_very_same_network_and_a_poor_match(eeg, result):
    data = eeg.get_data()
    data[:, 6000:] = 2 * resting_eeg(60, alpha=0, seed=5).get_data()[::-1]
    changed = read_eeg(data, sfreq=100, names=NAMES, unit="V")
    with pytest.warns(BrianEEGWarning, match="POOR MATCH: .*own halves"):
        other = Match(changed, n_sources=2, reject=False, **QUICK | {"simulated": "4 s"}).run(
            seed=1
        )
    assert other.parameters["model"] == result.parameters["model"]
    assert other.scores["poor_match"] == 1
    assert "is poor" in REPORT.lead(other)[0]
    assert "passes" in REPORT.lead(result)[0]
    assert other.notes[0].startswith("POOR MATCH")


def test_the_command_fits_all_of_a_recording_without_alpha(cli, tmp_path):
    brianeeg.export_eeg(resting_eeg(60, alpha=0), tmp_path / "rest.edf")
    settings = ["--set", "n_sources=2", "--set", "calibrate=false", "--set", "simulated=40s"]
    options = ["--holdout", 0, "--no-report", "-o", tmp_path / "twin"]
    outcome = cli("match", tmp_path / "rest.edf", *settings, *options)
    assert outcome.code == 0, outcome.err
    found = brianeeg.load(tmp_path / "twin")
    assert found.scores["alpha_height_db"] < 3
    assert "not held out" in found.notes[0]
    assert isinstance(load_model(tmp_path / "twin"), ThalamocorticalNetwork)


def test_the_command_refuses_in_its_own_words(cli, tmp_path):
    brianeeg.export_eeg(resting_eeg(30), tmp_path / "short.edf")
    outcome = cli("match", tmp_path / "short.edf", "-o", tmp_path / "twin")
    assert outcome.code == 2
    assert "--holdout 0" in outcome.err
    assert not (tmp_path / "twin").exists()


@pytest.mark.parametrize(
    "settings", [{"holdout": 1}, {"fmin": "9 Hz"}, {"fmax": "45 Hz"}, {"simulated": "1 s"}]
)
def test_parameters_out_of_range_are_named(eeg, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Match(eeg, **settings)


@pytest.mark.slow
def test_the_calibrating_runs_see_nothing_of_the_second_half_either(eeg):
    data = eeg.get_data()
    data[:, 6000:] = resting_eeg(60, seed=5).get_data()
    with warnings.catch_warnings(action="ignore", category=BrianEEGWarning):
        first, second = (
            Match(each, n_sources=2, simulated="4 s").run(seed=1).parameters["model"]
            for each in (eeg, read_eeg(data, sfreq=100, names=NAMES, unit="V"))
        )
    assert first == second


@pytest.mark.slow
def test_a_real_person_is_matched_nearly_as_well_as_by_their_own_first_half(real_data):
    scores = Match(real_data / "eegmat" / "Subject00_1.edf").run().scores
    assert scores["occipital_error_db"] < 1.6
    assert scores["spectra_error_db"] < 1.8
    assert scores["peak_error_hz"] <= 0.5
    assert scores["alpha_map_correlation"] > 0.93
    assert scores["coherence_error"] < 0.10
    assert scores["alpha_height_db_cut"] < scores["alpha_height_db"] - 3
