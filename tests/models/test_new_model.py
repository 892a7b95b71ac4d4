import importlib
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from brian2 import NeuronGroup, Quantity, ms, pA

from brianeeg import InputError, load, models
from brianeeg.datasets import demo_eeg
from brianeeg.models import Circuit, Model, load_model
from brianeeg.tasks import Decode, Fit, Forecast, Simulate

EXAMPLE = Path(__file__).parents[2] / "examples" / "new_model.py"


@pytest.fixture(scope="module")
def ring():
    return runpy.run_path(EXAMPLE)["RingNetwork"](n_neurons=40, dt=1 * ms)


@pytest.fixture
def new_file(tmp_path):
    """Import brianeeg.models anew, with the example as one more of its files."""
    text = EXAMPLE.read_text(encoding="utf-8").replace("RingNetwork", "HoopNetwork")
    (tmp_path / "hoop.py").write_text(text, encoding="utf-8")
    before = dict(vars(models))
    with pytest.MonkeyPatch.context() as patch:
        # A reload would set the package's folders anew, so its code is run in place instead.
        patch.setattr(models, "__path__", [*models.__path__, str(tmp_path)])
        importlib.invalidate_caches()
        models.__spec__.loader.exec_module(models)
    yield
    sys.modules.pop("brianeeg.models.hoop", None)
    for name in vars(models).keys() - before.keys():
        delattr(models, name)
    vars(models).update(before)


def test_a_model_in_a_new_file_is_found_with_no_other_edit(request):
    with pytest.raises(InputError, match="There is no model"):
        load_model("hoop")
    request.getfixturevalue("new_file")
    from brianeeg.models import HoopNetwork

    assert "HoopNetwork" in models.__all__
    assert load_model("hoop") == HoopNetwork()
    assert Simulate(model="hoop").with_settings({"weight": "5 pA"}).model.weight == 5 * pA


def test_unlinked_cells_of_a_model_from_a_script_fire_at_their_closed_form_rate(ring):
    model = ring.replace(weight=0 * pA, drive=400 * pA)
    result = Simulate(model=model, duration="500 ms", settle="0 ms").run(1, backend="runtime")
    reached_mv = 0.1 * np.asarray(model.build(1).neurons.I_drive[:] / pA)
    rates = 1000 / (20 * np.log(reached_mv / (reached_mv - 15)))
    assert result.scores["rate_hz"] == pytest.approx(rates.mean(), rel=0.05)


def test_a_model_from_a_script_is_fitted_saved_and_replayed(ring, tmp_path):
    fit = Fit(demo_eeg(), model=ring, channels="PG3", duration="250 ms", settle="0 ms", slowdown=1)
    result = load(fit.run(backend="runtime").save(tmp_path / "fit", report=False))
    assert result.parameters["model"]["model"] == "RingNetwork"
    assert result.scores["rmse_frozen"] < result.scores["rmse_mean"]
    with pytest.raises(InputError, match="Only the result of a forecast"):
        Forecast.apply(result, demo_eeg())
    assert np.allclose(Fit.replay(result).get_data(), result.signals["model"].get_data())


def test_a_model_from_a_script_hears_symbols_through_the_default_input(ring):
    sizes = {"n_symbols": 2, "n_samples": 20, "n_transient": 0, "symbol_duration": "20 ms"}
    task = Decode(model=ring, encoding="current", input_density=0.5, max_lag=0, **sizes)
    assert task.run(backend="runtime").scores["accuracy_spikes"] == 1


def test_a_model_from_a_script_forecasts(ring):
    task = Forecast(demo_eeg(), model=ring, duration="4 s", free_run="0 s")
    result = task.run(backend="runtime")
    assert result.scores["rmse"] < result.scores["rmse_mean"]
    with pytest.raises(InputError, match='no figure "network"'):  # it has no place in a head
        result.plot("network")


def test_a_model_too_large_for_memory_is_refused_before_its_wiring_is_drawn(ring):
    with pytest.raises(InputError, match="Lower n_neurons"):
        Simulate(model=ring.replace(n_neurons=10**10)).run(backend="runtime")


def test_neurons_without_the_shared_variables_are_refused(ring):
    neurons = NeuronGroup(2, "v : volt\nI_exc : amp\nI_inh : amp")
    neurons._network = "unused"  # or Brian2 warns when it is freed
    with pytest.raises(InputError, match="lack I_drive, I_ext"):
        Circuit(neurons, {}, ring.wiring())


def test_a_field_that_could_not_be_saved_is_refused_where_it_is_declared():
    with pytest.raises(InputError, match=r"Loose\.tau is a bare Quantity"):

        class Loose(Model):
            tau: Quantity = 20 * ms
