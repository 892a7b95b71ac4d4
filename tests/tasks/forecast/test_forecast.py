"""Runs of the default method share one build, and those of the gradient rule another."""

import html

import mne
import numpy as np
import pytest
from brian2 import Hz, ms, second
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

import brianeeg as be
from brianeeg.models import ModularNetwork, MRINetwork, NeuCube, load_model
from brianeeg.tasks import Forecast, Preprocessing
from brianeeg.tasks.forecast import filters

HORIZON = 12
SPLIT = 3500
VISIBLE = ["Fz", "F3", "F4", "Cz", "C4", "P3", "Pz", "P4"]


def forecast(eeg, **changes):
    usual = {"model": MRINetwork(n_neurons=100), "hide": ["C3", "CPz"], "horizon": 100 * ms}
    return Forecast(eeg, **usual | {"free_run": 0 * ms} | changes).run(seed=1)


def microvolts(result, signal, names=VISIBLE):
    return 1e6 * result.signals[signal].get_data(names)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.fixture(scope="module")
def result(eeg):
    return forecast(eeg, free_run=4 * second)


@pytest.fixture(scope="module")
def gdr(eeg):
    return forecast(eeg, method="gdr", free_run=4 * second)


@pytest.fixture(params=["reservoir", "gdr"])
def method(request):
    return request.param, request.getfixturevalue(request.param.replace("reservoir", "result"))


def test_the_signals_are_the_last_30_percent_and_give_the_scores(method):
    result = method[1]
    target, model, scores = microvolts(result, "target"), microvolts(result, "model"), result.scores
    assert target.shape == (8, 1500 - HORIZON)
    assert result.signals["target"].info["sfreq"] == 125
    assert result.signals["model"].ch_names == [*result.signals["target"].ch_names, "CPz"]
    assert rms(model - target) == pytest.approx(scores["rmse"])
    missed = microvolts(result, "model", "C3") - microvolts(result, "target", "C3")
    assert rms(missed) == pytest.approx(scores["rmse_hidden"])
    repeated = rms(target[:, HORIZON:] - target[:, :-HORIZON])
    assert repeated == pytest.approx(scores["rmse_persistence"], rel=0.01)
    for name, (low, high) in zip(
        result.arrays["interval_names"], result.arrays["intervals"], strict=True
    ):
        assert low <= scores[name] <= high


def test_the_network_adds_the_slow_wave_that_the_lags_miss(result):
    scores = result.scores
    assert scores["rmse"] < 0.99 * scores["rmse_linear"]
    assert scores["rmse_network_only"] < 0.85 * scores["rmse_persistence"]
    assert scores["rmse_hidden"] < scores["rmse_hidden_spline"]
    assert 1 < scores["rate_hz"] < 50
    variant = load_model("mri/reservoir").replace(n_neurons=100).model_dump(mode="json")
    assert result.parameters["model"] == {"model": "MRINetwork", **variant}


def test_the_gain_is_quoted_against_the_better_linear_model(result):
    scores = result.scores
    assert scores["rmse_linear_long"] < 0.99 * scores["rmse_linear"]
    ratio = scores["rmse"] / scores["rmse_linear_long"]
    assert scores["network_gain"] == pytest.approx(100 * (1 - ratio))
    assert f"{ratio:.3f} times that of the better of two" in Forecast.report.lead(result)[1]
    # The signal is Gaussian, so no model can do much better than a linear one that remembers.
    assert "contributed nothing" in Forecast.report.lead(result)[2]
    assert "rmse_linear_long" in str(result)


def test_in_white_noise_the_report_credits_the_network_with_nothing(changed):
    noise = 1e-5 * np.random.default_rng(0).normal(size=(9, 10_000))
    result = forecast(changed(slice(None), slice(None), noise))
    assert result.scores["rmse"] == pytest.approx(result.scores["rmse_mean"], rel=0.005)
    assert "contributed nothing" in Forecast.report.lead(result)[2]


@pytest.mark.parametrize(
    ("baseline", "memories"), [("rmse_linear", []), ("rmse_linear_long", [8, 16, 32, 64, 125, 250])]
)
def test_a_linear_baseline_rivals_a_plain_ridge_tuned_on_the_answers(
    eeg, result, gdr, baseline, memories
):
    x = 1e6 * eeg.get_data(VISIBLE).T
    x = filters.resample(x, filters.rate_ratio(250, 125))
    times = np.arange(30, len(x) - HORIZON)
    means = [lfilter([n**-0.5], [1, 1 / n - 1], x, axis=0)[times] for n in memories]
    lags, later = np.hstack([x[times - lag] for lag in range(31)] + means), x[times + HORIZON]
    train, test = times < SPLIT - HORIZON, times >= SPLIT
    best = min(
        rms(Ridge(alpha).fit(lags[train], later[train]).predict(lags[test]) - later[test])
        for alpha in 10.0 ** np.arange(2, 8)
    )
    assert result.scores[baseline] < 1.01 * best
    assert gdr.scores[baseline] == pytest.approx(result.scores[baseline])


def test_later_input_changes_no_earlier_prediction(method, changed):
    name, before = method
    artefact = 1e-3 * np.random.default_rng(0).normal(size=(9, 999))
    after = forecast(changed(slice(None), slice(9001, None), artefact), method=name)
    first_changed = 4501 - SPLIT - HORIZON  # as a column of the signals
    for names, kept in ((VISIBLE, first_changed + HORIZON), (["C3", "CPz"], first_changed)):
        old, new = microvolts(before, "model", names), microvolts(after, "model", names)
        np.testing.assert_array_equal(new[:, :kept], old[:, :kept])
        assert (new[:, kept : kept + 10] != old[:, kept : kept + 10]).any()
    for learnt in ("weights_linear_long", "memory_gains", "typical_step"):
        np.testing.assert_array_equal(after.arrays[learnt], before.arrays[learnt])
    if name == "reservoir":
        assert any("left the network out" in note for note in after.notes)
        assert after.scores["rmse"] == pytest.approx(after.scores["rmse_linear"], rel=1e-3)


def test_a_hidden_channel_changes_no_prediction(method, changed):
    name, before = method
    other = np.where(np.arange(10_000) < 6000, 0.0, np.linspace(0, 1e-3, 10_000))
    after = forecast(changed(3, slice(None), other), method=name, free_run=4 * second)
    for signal in ("model", "free"):
        np.testing.assert_array_equal(after.signals[signal][:][0], before.signals[signal][:][0])
    assert after.scores["rmse_hidden"] != before.scores["rmse_hidden"]


def test_running_free_forecasts_no_better_than_a_flat_line(method):
    scores = method[1].scores
    assert method[1].signals["free"].n_times == 500
    assert scores["rmse_free"] > 0.8 * scores["rmse_free_mean"]
    assert scores["rmse_free_hidden"] > 0.8 * scores["rmse_free_hidden_mean"]


def test_the_flat_lines_of_the_hidden_channel_are_its_own_size(eeg, method):
    scores = method[1].scores
    unseen = filters.resample(1e6 * eeg.get_data("C3").T, filters.rate_ratio(250, 125))[SPLIT:]
    assert scores["rmse_hidden_mean"] == pytest.approx(rms(unseen[HORIZON:]), rel=0.01)
    assert scores["rmse_free_hidden_mean"] == pytest.approx(rms(unseen[:500]), rel=0.02)


def test_observed_cells_fire_when_their_own_channel_rises(eeg, gdr):
    assert gdr.scores["rate_observed_hz"] == np.median(gdr.arrays["rates"][:8]) >= 1
    x = filters.resample(eeg.get_data(VISIBLE).T, filters.rate_ratio(250, 125))
    steps = x[SPLIT:] - x[SPLIT - 2 : -2]  # a spike may take until the next sample to develop
    cells, samples = gdr.arrays["spike_neurons"], (125 * gdr.arrays["spike_times"]).astype(int)
    firing = np.intersect1d(cells, np.flatnonzero(gdr.arrays["rates"][:8] >= 1))
    # The mean step of each channel, in its SDs, at the spikes of each cell.
    triggered = np.array([steps[samples[cells == cell]].mean(axis=0) for cell in firing])
    triggered /= steps.std(axis=0)
    assert triggered[np.arange(len(firing)), firing].min() > 0.7
    assert np.mean(triggered.argmax(axis=1) == firing) > 0.7


@pytest.mark.parametrize("observed_gain", [0, MRINetwork().observed_gain])
def test_the_eeg_reaches_hidden_cells_through_the_observed_ones_alone(other_eeg, observed_gain):
    def hidden_spikes(seed):
        model = MRINetwork(n_neurons=100, observed_gain=observed_gain)
        arrays = forecast(other_eeg(5, seed=seed), model=model, method="gdr").arrays
        spikes = zip(arrays["spike_neurons"], arrays["spike_times"], strict=True)
        return {spike for spike in spikes if spike[0] >= 8}

    first, second = hidden_spikes(1), hidden_spikes(2)
    assert len(first) > 1000
    assert first == second if observed_gain == 0 else len(first & second) < 0.1 * len(first)


def test_the_report_says_when_the_observed_cells_are_silent(other_eeg):
    result = forecast(other_eeg(5), method="gdr", input_gain=0.05)
    assert result.scores["rate_observed_hz"] < 1
    assert "raise input_gain" in Forecast.report.lead(result)[-1]


def test_the_gradient_rule_keeps_one_link_of_each_hidden_pair(gdr):
    wiring = MRINetwork(n_neurons=100, electrodes=VISIBLE).wiring(seed=1)
    kept = np.zeros((100, 100), dtype=bool)
    kept[wiring.sources, wiring.targets] = gdr.arrays["link_weights"] != 0
    assert kept.sum() > 0.3 * len(wiring.sources)
    assert not np.triu(kept & kept.T, 1).any()
    degree = gdr.arrays["activation_degree"]
    assert degree.shape == (len(gdr.arrays["activation_times"]), 100)
    assert (degree[0] != degree[-1])[gdr.arrays["rates"] > 0].all()


def test_spike_input_and_an_output_filter_reach_the_signals(eeg, gdr):
    options = {"output_filter": "equiripple", "output_edge": 20 * Hz}
    spikes = forecast(eeg, method="gdr-spikes", **options)
    for signal in ("target", "model"):
        hertz, power = be.analysis.power_spectrum(microvolts(spikes, signal)[:, 100:], 125)
        assert power[:, hertz > 30].max() < 1e-6 * power.max()
    assert not np.allclose(spikes.arrays["weights"], gdr.arrays["weights"])


def test_a_saved_model_repeats_itself_with_channels_in_any_order(eeg, result, tmp_path):
    loaded = be.load(result.save(tmp_path / "model", report=False))
    assert loaded == result
    shuffled = eeg.copy().reorder_channels(eeg.ch_names[::-1]).drop_channels("C3")
    applied = Forecast.apply(loaded, shuffled.rename_channels(lambda name: f"EEG {name.upper()}"))
    names = [*VISIBLE, "C3", "CPz"]
    again, first = microvolts(applied, "model", names), microvolts(result, "model", names)
    np.testing.assert_allclose(again[:, -first.shape[1] :], first, atol=1e-6)
    assert applied.task == "forecast"
    with pytest.raises(be.InputError, match="lacks Pz"):
        Forecast.apply(loaded, eeg.copy().drop_channels("Pz"))


def test_a_model_carries_over_to_another_rate_and_large_offsets(method, other_eeg):
    other = other_eeg(20, sfreq=160.0, seed=1).apply_function(lambda x: x + 0.02)
    applied = Forecast.apply(method[1], other)
    assert applied.signals["model"].info["sfreq"] == 125
    assert applied.scores["rmse"] < 1.1 * applied.scores["rmse_persistence"]
    assert any("new offsets" in note for note in applied.notes)


def test_the_commands_write_results_and_a_report_with_every_figure(eeg, cli, tmp_path):
    eeg.save(file := tmp_path / "subject_raw.fif", verbose="error")
    options = ["--horizon", "100 ms", "--set", "n_neurons=100", "--method", "gdr"]
    outcome = cli("forecast", file, *options, "--hide", "C3,CPz", "-o", tmp_path / "model")
    assert outcome.code == 0, outcome.err
    assert "rmse_hidden_spline" in outcome.out
    result, page = be.load(tmp_path / "model"), (tmp_path / "model" / "report.html").read_text()
    assert all(html.escape(sentence) in page for sentence in Forecast.report.lead(result))
    assert all(figure.title in page for figure in Forecast.report.plots)
    outcome = cli("apply", tmp_path / "model", file, "-o", tmp_path / "new", "--no-report")
    assert outcome.code == 0, outcome.err
    assert be.load(tmp_path / "new").signals["model"].n_times == 5000 - 125 - HORIZON


def test_neucube_runs_on_channels_without_positions_after_a_warning(eeg):
    nameless = mne.io.RawArray(eeg.get_data()[:3, :2000], mne.create_info(3, 125.0, "eeg"), 0)
    task = Forecast(nameless, model=NeuCube(n_neurons=200), free_run=0 * ms)
    with pytest.warns(be.BrianEEGWarning, match="montage="):
        result = task.run(backend="runtime")
    assert result.scores["rmse_network_only"] < result.scores["rmse_mean"]
    assert (result.arrays["activation_degree"][0] != result.arrays["activation_degree"][-1]).any()


@pytest.mark.slow
def test_the_modular_network_can_be_the_model(eeg):
    scores = forecast(eeg, model=ModularNetwork(n_neurons=200), horizon=None).scores
    assert scores["rmse_network_only"] < 0.9 * scores["rmse_mean"]
    assert scores["rmse"] < 1.01 * scores["rmse_linear"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": "20 s"}, "too short .* or a shorter horizon="),
        ({"duration": "1 s"}, r"too short .* Use \d+ s or more"),
        ({"duration": "60 s"}, "lasts 40 s"),
        ({"hide": VISIBLE[:7]}, "leaves 2 visible .* Name fewer in hide="),
        ({"hide": [*VISIBLE, "C3"]}, "Name fewer in hide="),
        ({"hide": ["CZZ"]}, 'Did you mean "Cz"'),
        ({"hide": ["C3"], "preprocessing": Preprocessing(reference="C3")}, "be the reference"),
        ({"preprocessing": Preprocessing(resample=100 * Hz)}, "Leave out resample"),
        ({"method": "gdr", "model": "modular"}, "needs the observed cells"),
        ({"learning_rate": 2}, "no effect on the method reservoir"),
        ({"eeg_scale": "per-channel"}, "no effect on the method reservoir"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_fix(eeg, options, message):
    with pytest.raises(be.InputError, match=message):
        Forecast(eeg, **options).run()


def test_hiding_needs_positions(eeg):
    nameless = eeg.copy().rename_channels(lambda name: f"Lead {eeg.ch_names.index(name)}")
    with pytest.raises(be.InputError, match="montage="):
        Forecast(nameless, hide=["Lead 3"]).run()
