import json

import mne
import numpy as np
import pytest
from brian2 import Hz
from scipy import signal

from brianeeg import InputError, load
from brianeeg.models import Sensors, Source, ThalamocorticalNetwork, load_model
from brianeeg.models.base import model_as_json
from brianeeg.tasks import Simulate, Sweep

LEAD_FIELD = np.random.default_rng(0).normal(0, 30, (3, 12))
TWIN = ThalamocorticalNetwork(
    sources=[Source(gain=2e4, positions=[[0, -60, 20]], orientations=[[0, 0, 1]])] * 12,
    sensors=Sensors(
        channels=["left", "right", "O1"],
        positions=[[-0.07, 0, 0.05], [0.07, 0, 0.05], [-0.03, -0.09, 0.04]],
        lead_field=LEAD_FIELD,
        sfreq=200 * Hz,
    ),
)


@pytest.fixture(scope="module")
def resting():
    return Simulate(model="thalamocortical", duration="22 s").run(seed=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A result that holds a network with sensors, as that of a match does."""
    result = Simulate(model=TWIN, duration="1 s").run(seed=1)
    return result.save(tmp_path_factory.mktemp("results") / "twin", report=False)


def test_the_default_network_has_a_falling_spectrum_with_most_alpha_at_the_back(resting):
    raw = resting.signals["model"].copy().set_eeg_reference(verbose="error")
    frequencies, density = signal.welch(1e6 * raw.get_data(), 250, nperseg=500)

    def band(low, high):
        return density[:, (frequencies >= low) & (frequencies <= high)].mean(axis=1)

    alpha = dict(zip(raw.ch_names, band(9, 11.5), strict=True))
    assert max(alpha, key=alpha.get) in ("O1", "O2")
    assert alpha["O1"] > 3 * max(alpha["Fz"], alpha["Fp1"])
    assert alpha["O1"] > 4 * band(5, 7)[raw.ch_names.index("O1")]
    assert (band(2, 4) > band(14, 20)).all()
    assert (band(14, 20) > band(30, 40)).all()
    assert resting.scores["alpha_peak_hz"] == pytest.approx(10.25, abs=0.5)
    assert 4 < 1e6 * raw.get_data().std() < 20


def test_no_alpha_peak_is_named_once_the_thalamus_is_cut(resting):
    cut = Simulate(model=ThalamocorticalNetwork(thalamic_coupling=0), duration="22 s").run(seed=1)
    assert cut.scores["alpha_peak_hz"] is None
    assert cut.scores["alpha_height_db"] < 3 < 8 < resting.scores["alpha_height_db"]


def test_a_long_run_keeps_its_last_spikes_and_says_so(resting):
    assert resting.arrays["spike_times"].min() == pytest.approx(3, abs=0.01)
    assert resting.scores["rate_hz"] == pytest.approx((320 * 16 + 128 * 22) / 448, rel=0.03)
    assert "last 20 s" in resting.notes[0]


def test_a_result_or_its_folder_gives_its_model(folder):
    for source in (folder, str(folder), folder / "result.json", load(folder)):
        assert model_as_json(load_model(source)) == model_as_json(TWIN)


def test_a_fitted_network_writes_its_own_channels_in_volts_unscaled(cli, folder, tmp_path):
    out = tmp_path / "cut"
    arguments = "--duration", "2 s", "--set", "thalamic_coupling=0", "--export", "edf", "-o", out
    assert cli("simulate", "--model", folder, *arguments).code == 0
    raw, result = mne.io.read_raw_fif(out / "model_raw.fif", verbose="error"), load(out)
    assert (raw.ch_names, raw.info["sfreq"], raw.n_times) == (["left", "right", "O1"], 200, 400)
    np.testing.assert_allclose(raw.info["chs"][2]["loc"][:3], [-0.03, -0.09, 0.04], atol=1e-6)
    moments = result.arrays["moments"]
    expected = LEAD_FIELD @ (moments - moments.mean(axis=1, keepdims=True))
    np.testing.assert_allclose(raw.get_data(), expected, atol=1e-12)
    exported = mne.io.read_raw_edf(next(out.glob("*.edf")), verbose="error")
    np.testing.assert_allclose(exported.get_data(), expected, atol=2e-8)
    assert result.parameters["model"] == model_as_json(TWIN) | {"thalamic_coupling": 0}
    assert result.scores["sd_uv"] < 0.9 * load(folder).scores["sd_uv"]


def test_a_task_file_finds_the_folder_beside_it(folder, tmp_path, in_process):
    file = folder.parent / "lesions.toml"
    file.write_text(
        'task = "simulate"\nmodel = "twin"\nduration = "1 s"\n[grid]\nthalamic_coupling = [0, 1]\n'
    )
    table = Sweep.read(file).run(tmp_path / "sweep", jobs=1, report=False)
    cut, whole = table.sort_values("thalamic_coupling")["alpha_power"]
    assert cut < whole / 3


def test_a_sweep_can_vary_one_column(folder):
    file = folder.parent / "focal.toml"
    grid = '"columns.3.relay_to_cortex" = ["0 pC", "1 pC"]\n"sources.gain" = [1, 2]'
    file.write_text(f'task = "simulate"\nmodel = "twin"\n[grid]\n{grid}')
    assert len(Sweep.read(file).plan()) == 4


def test_a_sweep_knows_a_fitted_network_by_its_content(folder, tmp_path):
    def job_of(name, coupling):
        summary = json.loads((folder / "result.json").read_text())
        summary["parameters"]["model"]["thalamic_coupling"] = coupling
        (tmp_path / name).mkdir()
        (tmp_path / name / "result.json").write_text(json.dumps(summary))
        (file := tmp_path / f"{name}.toml").write_text(f'task = "simulate"\nmodel = "{name}"')
        return Sweep.read(file).plan()["job"].item()

    first, same, other = map(job_of, "abc", (1.0, 1.0, 0.5))
    assert first == same != other


def test_the_name_of_a_model_comes_before_a_folder(folder, tmp_path, monkeypatch):
    (tmp_path / "modular").symlink_to(folder)
    monkeypatch.chdir(tmp_path)
    assert type(load_model("modular")).__name__ == "ModularNetwork"
    assert type(load_model("./modular")).__name__ == "ThalamocorticalNetwork"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "has no result.json"),
        ('{"parameters": ', "cannot be read"),
        ('{"parameters": {}}', "holds no model"),
        (json.dumps({"parameters": {"model": {"model": "own.py:Own"}}}), "names a Python file"),
    ],
)
def test_a_folder_without_a_model_is_refused(tmp_path, content, message):
    if content:
        (tmp_path / "result.json").write_text(content)
    with pytest.raises(InputError, match=message):
        load_model(tmp_path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scale": 2}, "Leave out scale"),
        ({"at": ["Cz"]}, "Leave out at"),
        ({"conductor": "bem"}, "keeps the head"),
        ({"channels": ["O2"]}, "It has left, right, O1"),
    ],
)
def test_what_does_not_apply_to_a_fitted_network_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Simulate(model=TWIN, **changes).run()
