import numpy as np
import pytest
from brian2 import Hz, Network, NeuronGroup, metre, mm, ms, um

from brianeeg import InputError
from brianeeg.monitors import EEGMonitor, PassiveCell

FREQUENCIES = np.array([0.0, 3.0, 10.0, 40.0, 200.0])


def compartmental_lever(height, frequency, step=1e-6):
    """Solve the default cell as a chain of compartments, and add up where its current leaves."""
    z = np.arange(-215e-6 + step / 2, 1015e-6, step)
    diameter = np.select([z < -15e-6, z < 15e-6], [2e-6, 30e-6], 3e-6)
    membrane = np.pi * diameter * step * (3 + 2j * np.pi * frequency * 1e-2)
    half = (step / 2) / (np.pi * diameter**2 / 4)
    axial = 1 / (half[:-1] + half[1:])
    matrix = np.diag(membrane + np.r_[axial, 0] + np.r_[0, axial])
    matrix -= np.diag(axial, 1) + np.diag(axial, -1)
    synapse = np.abs(z - height).argmin()
    potential = np.linalg.solve(matrix, np.eye(len(z))[synapse])
    return z @ (membrane * potential) - z[synapse], z[synapse]


def test_a_uniform_cable_has_the_closed_form():
    cell = PassiveCell(basal_diameter=3 * um, soma_diameter=3 * um)
    length, z = 1230e-6, 615e-6 + 100e-6
    space = np.sqrt(3e-6 / (4 * 3)) / np.sqrt(1 + 2j * np.pi * FREQUENCIES * 1e-2 / 3)
    expected = space * (np.cosh((length - z) / space) - np.cosh(z / space))
    expected /= np.sinh(length / space)
    np.testing.assert_allclose(cell.lever(500 * um, FREQUENCIES * Hz), expected, rtol=1e-9)


@pytest.mark.parametrize("height", [-200e-6, 0, 250e-6, 1000e-6])
def test_the_lever_is_that_of_a_compartmental_cell(height):
    for frequency in (0, 40):
        expected, exact_height = compartmental_lever(height, frequency, step=5e-6)
        found = PassiveCell().lever(exact_height * metre, frequency)
        assert found == pytest.approx(expected, rel=1e-3)


def test_synapses_spread_evenly_over_the_membrane_make_no_dipole():
    cell = PassiveCell()
    everywhere = cell.spread(0 * um, 1 * metre)
    assert np.abs(cell.lever(everywhere, FREQUENCIES)).max() < 1e-6
    assert cell.spread(600 * um, 50 * um).std() / um == pytest.approx(50, rel=0.02)


def test_the_monitor_gives_each_current_its_own_lever_and_phase():
    cells = NeuronGroup(
        30,
        """
        I_e = (2 + sin(2*pi*40*Hz*t)) * nA : amp
        I_i = -(1 + cos(2*pi*10*Hz*t)) * nA : amp
        """,
        dt=1 * ms,
    )
    cell = PassiveCell(apical_length=800 * um)
    apical = [600, 700] * um
    eeg = EEGMonitor(
        [cells[:10], cells[10:]],
        currents={"I_e": apical, "I_i": 0 * um},
        cell=cell,
        scale=[3, 1],
        at=["O1", "O2"],
        sfreq=250,
    )
    Network(cells, eeg).run(500 * ms)
    t = np.asarray(eeg.t)
    one_cell = 1e-9 * np.real(
        2 * cell.lever(apical, 0)
        - 1j * cell.lever(apical, 40) * np.exp(2j * np.pi * 40 * t)
        - cell.lever(0 * um, 0)
        - cell.lever(0 * um, 10) * np.exp(2j * np.pi * 10 * t)
    )
    expected = np.outer([30, 20], one_cell)
    found = np.asarray(eeg.moments)
    inner = slice(30, -30)
    np.testing.assert_allclose(found[:, inner], expected[:, inner], atol=1e-3 * np.ptp(expected))
    assert eeg.to_raw(["O1"]).get_data().std() > 0


def test_a_steady_current_gives_a_steady_moment_up_to_the_ends():
    current = np.r_[np.full(100, 1.0), np.linspace(1, 3, 50), np.full(100, 3.0)]
    moment = PassiveCell().moment(current, 0 * um, 250)
    lever = PassiveCell().lever(0 * um, 0).real
    np.testing.assert_allclose(moment[[0, -1]], [lever, 3 * lever], rtol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"currents": {"I": 500}}, "lengths with a unit"),
        ({"currents": {"I": 2 * mm}}, "not on the cell"),
        ({"currents": ["I"]}, "height of its synapses"),
        ({"currents": {"v": 0 * um}}, "must be in amp"),
        ({"currents": {"I": 0 * um}, "length": 1 * mm}, "length has no use"),
        ({"currents": {"I": 0 * um}, "excitatory": "I"}, "excitatory has no use"),
        ({"excitatory": "I", "cell": PassiveCell()}, "cell needs currents"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        EEGMonitor(NeuronGroup(2, "I : amp\nv : volt"), **arguments)
