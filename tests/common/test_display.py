from html import escape

import pytest
from brian2 import ms

from brianeeg import SpikeFilter
from brianeeg.datasets import demo_eeg
from brianeeg.models import BalancedNetwork, HierarchicalNetwork, ModularNetwork, MRINetwork
from brianeeg.tasks import Decode, Evoke, Fit, Preprocessing, Simulate

TYPED = [
    "ModularNetwork()",
    'ModularNetwork(n_neurons=500, max_delay="5 ms", drive="pink")',
    "HierarchicalNetwork(side=20)",
    "MRINetwork(electrodes=['C3', 'C4'], plastic=False)",
    "Evoke()",
    'Decode(size="paper", n_symbols=10)',
    "Decode(model=BalancedNetwork())",
    'Simulate(model=ModularNetwork(n_modules=4), head="t1.nii")',
    'Fit(eeg="a.edf", method="force", spike_filter=SpikeFilter(decay="30 ms"))',
]
CLASSES = BalancedNetwork, HierarchicalNetwork, ModularNetwork, MRINetwork, SpikeFilter
NAMES = {kind.__name__: kind for kind in (*CLASSES, Decode, Evoke, Fit, Simulate)}


@pytest.mark.parametrize("typed", TYPED)
def test_parameters_read_as_they_were_typed(typed):
    parameters = eval(typed, dict(NAMES))
    assert repr(parameters) == str(parameters) == typed


def test_a_default_is_left_out_and_data_is_only_named():
    assert repr(ModularNetwork(n_neurons=2000, max_delay=20 * ms)) == "ModularNetwork()"
    assert repr(Fit(demo_eeg(), method="force", p0=1000)) == 'Fit(eeg=<RawArray>, method="force")'


def test_a_notebook_shows_every_parameter_and_the_paper():
    page = BalancedNetwork()._repr_html_()
    assert escape(BalancedNetwork.reference) in page
    assert all(f">{name}<" in page for name in (*BalancedNetwork.model_fields, "cell.tau_u"))
    assert ">144 ms<" in page


def test_a_notebook_keeps_users_text_as_text():
    steps = Preprocessing(reference="<i>")
    page = Fit("<script>.edf", preprocessing=steps)._repr_html_() + steps._repr_html_()
    assert "&lt;script&gt;.edf" in page
    assert "<script>" not in page
    assert "<i>" not in page


def test_a_circuit_says_its_size():
    circuit = ModularNetwork(n_neurons=100, n_modules=2).build()
    count = sum(map(len, circuit.synapses.values()))
    assert repr(circuit) == (
        f"<Circuit: 100 neurons (80 excitatory), {count:,} synapses in excitatory, inhibitory>"
    )
