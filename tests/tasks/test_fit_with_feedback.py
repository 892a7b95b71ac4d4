import numpy as np
import pytest
from brian2 import ms, pA

import brianeeg as be
from brianeeg import InputError
from brianeeg.engine.cuda import cuda_problem
from brianeeg.models import RandomNetwork
from brianeeg.tasks import Fit

pytestmark = pytest.mark.filterwarnings("ignore:The network")  # frozen feedback may run away


@pytest.mark.slow
@pytest.mark.parametrize("passes", [1, 2])
def test_force_without_feedback_equals_the_offline_method(small_fit, passes):
    """The one learns in C++ during four runs, the other in SciPy afterwards."""
    offline = small_fit(p0=1000, passes=passes).run(seed=1)
    online = small_fit(method="force", feedback=0 * pA, passes=passes).run(seed=1)
    same = list(offline.scores) if passes == 1 else ["rmse_online", "root_sum_squares"]
    assert [online.scores[name] for name in same] == pytest.approx(
        [offline.scores[name] for name in same], rel=1e-6
    )


def test_feedback_changes_the_network_and_the_result_replays(small_fit, fitted, tmp_path):
    result = small_fit(method="force").run(seed=1)
    assert result.scores["training_rate_hz"] != pytest.approx(fitted.scores["rate_hz"], rel=0.02)
    assert result.scores["rmse_online"] < 0.2 * result.scores["rmse_mean"]
    loaded = be.load(result.save(tmp_path / "force"))
    model = loaded.signals["model"].get_data()
    np.testing.assert_allclose(Fit.replay(loaded).get_data(), model, atol=1e-12)
    with pytest.raises(InputError, match='only weights="final"'):
        Fit.replay(loaded, weights="online")


@pytest.mark.slow
@pytest.mark.parametrize("p0", [10, 100])
def test_full_force_learns_recurrent_weights_that_keep_dales_law(small_fit, fitted, p0):
    result = small_fit(method="full-force", dale=True, p0=p0).run(seed=1)
    recurrent = result.arrays["recurrent_weights"]
    assert recurrent[:240].min() == 0 < recurrent[:240].max()
    assert recurrent[240:].max() == 0 > recurrent[240:].min()
    # A student whose weights have exploded fires at 3 kHz, and still scores about 0.8 of the SD.
    assert result.scores["training_rate_hz"] < 2 * fitted.scores["rate_hz"]
    assert result.scores["rmse_online"] < 0.7 * result.scores["rmse_mean"]
    model = result.signals["model"].get_data()
    np.testing.assert_allclose(Fit.replay(result).get_data(), model, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["modified-full-force", "force", "full-force"])
def test_every_method_runs_on_the_random_network(small_fit, method):
    model = RandomNetwork(n_neurons=300, dt=0.1 * ms)
    scores = small_fit(model=model, method=method).run(seed=1).scores
    assert scores["rmse_online"] < 0.7 * scores["rmse_mean"]


@pytest.mark.skipif(cuda_problem() is None, reason="CUDA can run here")
def test_the_cuda_backend_says_why_it_cannot_run(small_fit):
    with pytest.raises(InputError, match="The cuda backend cannot run here"):
        small_fit(method="force").run(backend="cuda")
