import itertools

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, ms, mV, um

from brianeeg import InputError
from brianeeg.monitors import VirtualElectrode

PROFILES = {
    "linear": lambda r: 1 - r,
    "flat": np.ones_like,
    "gaussian": lambda r: np.exp(-((3 * r) ** 2) / 2),
    "1 / (0.1 + r)": lambda r: 1 / (0.1 + r),
}
GRID = np.column_stack(np.divmod(np.arange(400), 20))


def scattered(n_axes):
    cells = NeuronGroup(200, "v : volt\nx : metre\ny : metre\nz : metre")
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 1, (200, 3)) * [100, 120, 80]
    cells.x, cells.y, cells.z = places.T * um
    cells.v = rng.normal(-60, 5, 200) * mV
    return cells, places[:, :n_axes]


@pytest.mark.parametrize("by_name", [False, True])
@pytest.mark.parametrize(
    ("n_axes", "torus", "profile"),
    [(2, False, "linear"), (2, True, "gaussian"), (3, False, "flat"), (3, True, "1 / (0.1 + r)")],
)
def test_the_signal_is_the_weighted_mean_within_the_radius(n_axes, torus, profile, by_name):
    cells, places = scattered(n_axes)
    at, sizes = (
        np.array([[5, 110, 10], [50, 50, 50]])[:, :n_axes],
        np.array([100, 120, 80])[:n_axes],
    )
    electrode = VirtualElectrode(
        cells[20:],
        "v",
        positions=["x", "y", "z"][:n_axes] if by_name else places[20:] * um,
        at=at * um,
        radius=35 * um,
        profile=profile,
        torus=sizes * um if torus else None,
    )
    Network(cells, electrode).run(0.2 * ms)

    copies = itertools.product((-1, 0, 1) if torus else (0,), repeat=n_axes)
    offsets = [places[20:] + sizes * copy - at[:, None] for copy in copies]
    r = np.linalg.norm(offsets, axis=-1).min(axis=0) / 35
    weights = np.where(r <= 1, PROFILES[profile](r), 0)
    np.testing.assert_allclose(electrode.weights, weights)
    expected = weights @ (cells.v[20:] / mV) / weights.sum(axis=1)
    np.testing.assert_allclose(electrode.signal / mV, np.column_stack([expected] * 2))


def test_cells_on_the_very_edge_count_everywhere_on_a_torus():
    cells = NeuronGroup(400, "v : 1")
    electrode = VirtualElectrode(
        cells, "v", positions=GRID * 0.1, at=GRID[::7] * 0.1, radius=0.5, torus=2, profile="flat"
    )
    assert set(electrode.weights.sum(axis=1)) == {81}  # Gauss's circle problem for a radius of 5


def test_a_lower_rate_keeps_slow_waves_and_drops_fast_ones():
    cells = NeuronGroup(400, "v = sin(2*pi*20*Hz*t) + sin(2*pi*230*Hz*t) : 1", dt=1 * ms)
    electrode = VirtualElectrode(cells, "v", positions=GRID, at=(3, 3), radius=2, sfreq=200)
    Network(cells, electrode).run(400 * ms)
    expected = np.sin(2 * np.pi * 20 * np.arange(80) / 200)
    np.testing.assert_allclose(electrode.t / ms, np.arange(80) * 5)
    np.testing.assert_allclose(np.asarray(electrode.signal)[0, 26:-26], expected[26:-26], atol=3e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": (99, 99)}, "senses no neuron"),
        ({"positions": ("v", "v"), "at": (99, 99)}, "senses no neuron"),
        ({"at": (1, 1, 1)}, "same one, two or three axes"),
        ({"at": (1 * um, 1)}, "same unit"),
        ({"at": (np.nan, 1)}, "finite"),
        ({"radius": 3 * um}, "every length a unit"),
        ({"radius": 0}, "above zero"),
        ({"positions": GRID.T}, "a row for each"),
        ({"positions": ("v", "y")}, 'no variable "y"'),
        ({"torus": (1, 2, 3)}, "torus"),
        ({"profile": "gausian"}, 'Did you mean "gaussian"'),
        ({"profile": "1 / r"}, "finite"),
        ({"sfreq": 1e6}, "Lower sfreq"),
    ],
)
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_bad_arguments_are_explained(options, message):
    arguments = {"positions": GRID, "at": (3, 3), "radius": 3} | options
    with pytest.raises(InputError, match=message):
        VirtualElectrode(NeuronGroup(400, "v : 1"), "v", **arguments)
