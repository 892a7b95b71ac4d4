import mne
import numpy as np
import pytest
from brian2 import ms, second

import brianeeg as be
from brianeeg import InputError
from brianeeg.models import ModularNetwork
from brianeeg.tasks import Simulate

TASK = Simulate(
    model=ModularNetwork(n_neurons=300, n_modules=2), duration=4 * second, settle=200 * ms
)


@pytest.fixture(scope="module")
def simulated():
    return TASK.replace(at="C3,O2").run(seed=1)


def test_each_module_shows_on_the_scalp_above_it(simulated):
    raw = simulated.signals["model"]
    assert (len(raw.ch_names), raw.n_times, raw.info["sfreq"]) == (19, 1000, 250)
    assert raw.get_montage() is not None
    assert set(np.array(raw.ch_names)[raw.get_data().std(axis=1).argsort()[-2:]]) == {"C3", "O2"}
    times = simulated.arrays["module_rate_times"] - 0.2
    at_times = [np.interp(times, raw.times, raw.get_data(name)[0]) for name in ("C3", "O2")]
    correlation = np.corrcoef(simulated.arrays["module_rates"], at_times)[:2, 2:]
    assert np.diag(correlation).min() > 0.6
    assert np.diag(correlation[::-1]).max() < 0.3


def test_the_amplitude_is_declared_as_assumed_and_follows_scale(simulated):
    assert np.sqrt(simulated.arrays["moments"].var(axis=1).mean()) == pytest.approx(10e-9)
    assert "assumed" in simulated.notes[0]
    doubled = TASK.replace(at="C3,O2", scale=2 * float(simulated.arrays["scale"])).run(seed=1)
    assert doubled.scores["sd_uv"] == pytest.approx(2 * simulated.scores["sd_uv"])
    assert doubled.timings["compile"] == 0


def test_the_summed_voltage_is_that_of_resting_cells(simulated):
    per_cell = simulated.arrays["summed_voltage"].mean(axis=1) / [240, 60]
    assert per_cell == pytest.approx([-0.069, -0.064], abs=0.004)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The network is silent")  # NeuCube has no drive of its own
@pytest.mark.parametrize("model", ["random", "mri", "neucube", "modular/watts_strogatz"])
def test_any_prebuilt_model_runs_in_the_head(model, tmp_path):
    result = Simulate(model=model, duration=1 * second, settle=200 * ms).run(seed=1)
    assert (result.scores["sd_uv"] > 0.1) == (model != "neucube")
    assert be.load(result.save(tmp_path / "out")) == result


def test_the_command_writes_fif_edf_and_a_report_with_both_spectra(cli, make_eeg, tmp_path):
    make_eeg(1024).save(tmp_path / "real_raw.fif")
    settings = ["--set", "n_neurons=300", "--set", "n_modules=2", "--set", "settle=200 ms"]
    be.Head.template().save(tmp_path / "head")
    outcome = cli(
        "simulate",
        tmp_path / "real_raw.fif",
        *("--duration", "4 s", "--head", tmp_path / "head", "--export", "edf"),
        *("-o", tmp_path / "out", *settings),
    )
    assert outcome.code == 0, outcome.err
    result = be.load(tmp_path / "out")
    model = result.signals["model"].get_data()
    exported = mne.io.read_raw_edf(tmp_path / "out/model.edf").get_data()
    np.testing.assert_allclose(exported, model, atol=np.ptp(model) / 60_000)
    assert [axes.get_title("left") for axes in result.plot("spectra").axes] == [
        "Model",
        "real_raw.fif",
    ]
    assert "Band power over the scalp" in (tmp_path / "out/report.html").read_text("utf-8")
    assert str(tmp_path) not in (tmp_path / "out/result.json").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"at": "Cz"}, "has 2 modules"),
        ({"channels": "Czz"}, "Czz"),
        ({"duration": 10 * ms}, "longer duration="),
        ({"duration": 1e9 * second}, "Lower duration="),
        ({"proxy": "erws2"}, "external_rate"),
        ({"head": "nowhere.nii"}, "nowhere.nii"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        TASK.replace(**changes).run()


def test_advice_on_the_recordings_channels_does_not_name_the_simulated_ones(cli, tmp_path):
    noise = 1e-5 * np.random.default_rng(0).normal(size=(2, 1000))
    raw = mne.io.RawArray(noise, mne.create_info(["Cz", "Pz"], 100, "eeg"), verbose="error")
    raw.info["bads"] = raw.ch_names
    raw.save(path := tmp_path / "bad_raw.fif", verbose="error")
    outcome = cli("simulate", path, "-o", tmp_path / "out")
    assert outcome.code == 2
    assert "name it in read_eeg(channels=...)" in outcome.err
    assert "name it in --channels" in cli("fit", path, "-o", tmp_path / "out").err
    followed = TASK.replace(eeg=be.read_eeg(path, channels=["Cz"]), duration="1 s").run(seed=1)
    assert followed.parameters["eeg"]["channels"] == ["Cz"]
