import subprocess
import sys

import mne
import numpy as np
import pytest
from brian2 import ms, pA, second
from scipy import signal

import brianeeg as be
from brianeeg import BrianEEGWarning, InputError
from brianeeg.engine.simulation import Engine
from brianeeg.learning import offline
from brianeeg.learning.rls import DivergenceError
from brianeeg.models import ModularNetwork
from brianeeg.tasks import Fit, Preprocessing
from brianeeg.tasks.fit import open_loop
from brianeeg.tasks.fit.timeline import Timeline


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def states_by_formula(result, prefix=""):
    """The readout's states during the EEG, from the closed form of the double exponential."""
    start, stop = (1000 * result.arrays["window"]).round()
    times, states = np.arange(start, stop), np.zeros((300, int(stop - start)))
    spikes = result.arrays[f"{prefix}spike_neurons"], result.arrays[f"{prefix}spike_times"]
    for cell, time in zip(*spikes, strict=True):
        first = np.searchsorted(times, 1000 * time + 0.2)
        lag = times[first:] - 1000 * time - 0.2
        states[cell, first:] += np.exp(-lag / 131) - np.exp(-lag / 13.1)
    return states.T.copy() / (131 - 13.1)


def interpolated(result):
    centred = 1e6 * result.signals["target"].get_data() - result.arrays["offsets"][:, None]
    return Timeline(128.0, centred.shape[1], 6.4, 0, 0, 2).to_network(centred)


def ridge(states, target, penalty):
    return np.linalg.solve(states.T @ states + penalty * np.eye(300), states.T @ target)


def test_every_score_equals_a_plain_computation_from_the_stored_spikes(fitted):
    states, target = states_by_formula(fitted), interpolated(fitted)
    p, weights, errors = 94_350 * np.eye(300), np.zeros((300, 2)), []
    for sample, (r, y) in enumerate(zip(states, target, strict=True)):
        errors.append(r @ weights - y)
        if sample % 2 == 0:
            gain = p @ r / (1 + r @ p @ r)
            weights -= np.outer(gain, errors[-1])
            p -= np.outer(gain, r @ p)
    early = ridge(states[:2240:2], target[:2240:2], 1 / 94_350)
    expected = {
        "rmse_online": rms(errors[::2]),
        "root_sum_squares": np.linalg.norm(errors),
        "rmse_frozen": rms(states @ weights - target),
        "rmse_heldout": rms(states[2240:] @ early - target[2240:]),
        "rmse_hold": rms(target[2:] - target[:-2]),
        "rmse_mean": rms(target - target.mean(axis=0)),
        "rmse_heldout_mean": rms(target[2240:] - target[:2240].mean(axis=0)),
    }
    assert {name: fitted.scores[name] for name in expected} == pytest.approx(expected, rel=1e-7)
    assert fitted.arrays["rmse_frozen"][1] == pytest.approx(rms((states @ weights - target)[:, 1]))
    model = 1e6 * fitted.signals["model"].get_data() - fitted.arrays["offsets"][:, None]
    np.testing.assert_allclose(model.T, (states @ weights)[::50], atol=1e-6)
    scored = (fitted.arrays["spike_times"] >= 0.3) & (fitted.arrays["spike_neurons"] < 240)
    assert fitted.scores["rate_hz"] == pytest.approx(scored.sum() / 240 / 3.2)


@pytest.mark.parametrize("settings", [{}, {"passes": 2, "target_network": True}])
def test_compiled_learning_gives_what_numpy_gives(small_fit, monkeypatch, settings):
    plain = small_fit(**settings).run(seed=1)
    monkeypatch.setattr(open_loop, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(open_loop, "RLS", None)
    compiled = small_fit(**settings).run(seed=1)
    assert compiled.scores == pytest.approx(plain.scores, rel=1e-8)
    for name in ("weights", "weight_course"):
        np.testing.assert_allclose(compiled.arrays[name], plain.arrays[name], rtol=1e-8, atol=1e-8)


def test_numpy_learns_where_the_compiled_code_cannot_be_built(
    small_fit, fitted, monkeypatch, tmp_path
):
    (tmp_path / "broken.cpp").write_text("#error this compiler is not up to it")
    monkeypatch.setattr(offline, "_SOURCE", tmp_path / "broken.cpp")
    monkeypatch.setattr(open_loop, "_WORTH_COMPILING", 0)
    assert small_fit().run(seed=1).scores == fitted.scores


def test_the_signal_is_stored_but_does_not_survive_other_noise(fitted):
    assert fitted.scores["rmse_frozen"] < 0.1 * fitted.scores["rmse_mean"]
    assert fitted.scores["rmse_fresh_noise"] > 0.7 * fitted.scores["rmse_mean"]


def test_the_papers_recording_is_fitted_better_than_in_the_paper(real_data):
    scores = Fit(real_data / "eeglab/eeglab_data_epochs_ica.set", channels=["Cz"]).run().scores
    assert scores["rmse_online"] <= 0.75
    assert scores["rmse_frozen"] <= 0.53
    assert 1.5 <= scores["rate_hz"] <= 6
    assert scores["rmse_heldout"] > 10


def test_a_seed_fixes_the_result_and_new_data_reuses_the_build(small_fit, make_eeg, fitted):
    assert small_fit().run(seed=1).scores == fitted.scores
    other = small_fit(make_eeg(seed=5)).run(seed=2)
    assert other.timings["compile"] == 0
    assert other.scores["rate_hz"] != fitted.scores["rate_hz"]


def test_channels_fitted_together_come_out_as_each_alone(small_fit, fitted):
    alone = small_fit(channels="pz").run(seed=1)
    np.testing.assert_allclose(alone.arrays["weights"][:, 0], fitted.arrays["weights"][:, 1])


def test_a_large_offset_does_no_harm(small_fit, make_eeg, fitted):
    shifted = small_fit(make_eeg().apply_function(lambda volts: volts + 0.004)).run(seed=1)
    assert shifted.scores == pytest.approx(fitted.scores, rel=1e-6)
    difference = shifted.signals["model"].get_data() - fitted.signals["model"].get_data()
    np.testing.assert_allclose(difference, 0.004)


def test_more_passes_refine_the_weights_and_never_see_the_heldout_part(small_fit, fitted):
    result = small_fit(passes=3).run(seed=1)
    states, target = states_by_formula(result), interpolated(result)
    early = ridge(states[:2240:2], target[:2240:2], 1 / 94_350 / 3)
    assert result.scores["rmse_heldout"] == pytest.approx(
        rms(states[2240:] @ early - target[2240:])
    )
    assert result.scores["rmse_frozen"] < fitted.scores["rmse_frozen"]
    assert result.scores["rmse_online"] == fitted.scores["rmse_online"]


def test_the_target_network_shares_one_decoder_with_the_task_network(small_fit):
    result = small_fit(target_network=True).run(seed=1)
    second_states = states_by_formula(result, "target_network_")
    states = states_by_formula(result) - result.arrays["target_network_mix"] * second_states
    assert second_states.any()
    expected = ridge(states[::2], interpolated(result)[::2], 1 / 94_350)
    np.testing.assert_allclose(result.arrays["weights"], expected, atol=1e-5)
    np.testing.assert_allclose(Fit.replay(result).get_data(), result.signals["model"].get_data())


def test_a_continuation_runs_on_past_the_end_and_changes_no_score(small_fit, fitted):
    result = small_fit(continuation=250 * ms).run(seed=1)
    free = result.signals["continuation"].get_data()
    assert free.shape == (2, 32)
    assert free.std(axis=1).min() > 1e-6
    assert result.scores == pytest.approx(fitted.scores)
    assert len(result.plot().axes[0].get_lines()) == 3


def test_a_loaded_fit_replays_without_simulating(fitted, tmp_path, monkeypatch):
    loaded = be.load(fitted.save(tmp_path / "fit", report=False))
    monkeypatch.delattr(Engine, "simulation")
    np.testing.assert_array_equal(Fit.replay(loaded).get_data(), fitted.signals["model"].get_data())
    online = Fit.replay(loaded, weights="online").get_data()
    assert 1e6 * online[:, 0] == pytest.approx(fitted.arrays["offsets"])  # nothing is learnt yet
    error = 1e6 * rms((online - fitted.signals["target"].get_data())[:, 1:])
    assert error == pytest.approx(fitted.scores["rmse_online"], rel=0.35)


def test_preprocessing_is_applied_and_recorded(small_fit, make_eeg):
    steps = Preprocessing(reference="average", resample="128 Hz")
    result = small_fit(make_eeg(128, 256.0), preprocessing=steps).run(seed=1)
    target = result.signals["target"]
    assert (target.info["sfreq"], target.n_times) == (128, 64)
    np.testing.assert_allclose(target.get_data().sum(axis=0), 0, atol=1e-15)
    assert result.parameters["eeg"]["preprocessing"]["reference"] == "average"


def test_a_silent_network_is_flagged(small_fit):
    silent = small_fit().model.replace(drive_current=0 * pA)
    with pytest.warns(BrianEEGWarning, match="is silent"):
        result = small_fit(model=silent, slowdown=1).run(backend="runtime")
    assert result.scores["complexity"] is None
    assert "is silent" in result.notes[-1]
    for figure in ("raster", "errors", "spectra", "weights"):
        result.plot(figure).canvas.draw()


def test_diverging_weights_stop_the_run_with_advice(small_fit):
    with pytest.raises(DivergenceError, match="Lower p0"):
        small_fit(p0=1e30).run(seed=1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The network")  # frozen feedback may silence it, or run away
@pytest.mark.parametrize("method", ["modified-full-force", "force"])
def test_a_full_size_fit_with_forgetting_stays_finite(real_data, method):
    eeg = real_data / "eeglab/eeglab_data_epochs_ica.set"
    result = Fit(eeg, channels="Cz", forgetting=0.99, method=method).run()
    assert np.isfinite(result.arrays["weights"]).all()
    assert result.scores["rmse_online"] < 0.2 * result.scores["rmse_mean"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": ["CZZ"]}, 'Did you mean "Cz"'),
        ({"duration": 3}, "duration= needs a number with a unit"),
        ({"duration": 9 * second}, "0.5 s"),
        ({"duration": 30 * ms}, "too few"),
        ({"update_interval": 0.5 * ms}, "whole ms"),
        ({"slowdown": 0.1}, "raise slowdown"),
        ({"dale": True}, "no effect on the method"),
        ({"model": ModularNetwork(n_neurons=900_000)}, "Fit would need about .* Lower n_neurons"),
        ({"passes": 10**9}, "Use a shorter"),
        ({"metod": "force"}, 'Did you mean "method"'),
    ],
)
def test_a_mistake_is_refused_before_any_simulation(small_fit, monkeypatch, changes, message):
    monkeypatch.delattr(Engine, "simulation")
    with pytest.raises(InputError, match=message):
        small_fit(**changes).run()


def test_nan_is_refused_before_any_simulation(small_fit, make_eeg, monkeypatch):
    monkeypatch.delattr(Engine, "simulation")
    data = make_eeg().get_data()
    data[1, 30] = np.nan
    with pytest.raises(InputError, match=r"NaN.*Pz|Pz.*NaN"):
        small_fit(mne.io.RawArray(data, make_eeg().info), start=0 * ms, duration=500 * ms).run()


@pytest.mark.parametrize("sfreq", [80.0, 128.0, 500.0, 600.615, 6400.0])
def test_interpolation_follows_a_sine_and_returns_to_the_samples(sfreq):
    timeline = Timeline(sfreq, round(sfreq), 6.4, settle=0, free=0, every=2)
    eeg = np.sin(2 * np.pi * 17 * np.arange(timeline.n_times) / sfreq + 1)[np.newaxis]
    fine = timeline.to_network(eeg)
    assert len(fine) == timeline.length == pytest.approx(6400, abs=5)
    exact = np.sin(2 * np.pi * 17 * np.arange(len(fine)) / 6400 + 1)
    np.testing.assert_allclose(fine[900:-900, 0], exact[900:-900], atol=1e-3)
    np.testing.assert_allclose(timeline.to_recording(fine), eeg, atol=1e-3)


@pytest.mark.parametrize(("sfreq", "n_times"), [(128, 40), (250, 10), (173.61, 300), (6000, 90)])
def test_interpolation_equals_scipys(sfreq, n_times):
    eeg = np.random.default_rng(0).normal(size=(2, n_times))
    timeline = Timeline(sfreq, n_times, 6.4, 0, 0, 2)
    up, down = timeline.ratio.numerator, timeline.ratio.denominator
    lags = np.arange(-10 * up, 10 * up + 1) / up
    taps = np.sinc(lags) * signal.windows.kaiser(len(lags), 8.0) / up
    expected = signal.resample_poly(eeg.T, up, down, window=taps, padtype="antireflect")
    np.testing.assert_allclose(timeline.to_network(eeg), expected, rtol=0, atol=1e-13)


def test_a_fit_starts_without_the_slow_parts_of_scipy():
    code = "import sys; from brianeeg.tasks import Fit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "brianeeg.tasks.fit.task" in loaded
    assert not {"scipy.stats", "scipy.signal", "scipy.optimize"} & set(loaded)
