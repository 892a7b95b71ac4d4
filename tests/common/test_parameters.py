import json

import pytest
from brian2 import ms, mV, second
from hypothesis import given
from hypothesis import strategies as st

from brianeeg import InputError, SpikeFilter
from brianeeg.models import ModularNetwork


@pytest.mark.parametrize("text", ["20 ms", "20ms", "0.02 s", "2e4 us", "20*ms", "20000 \u00b5s"])
def test_a_time_can_be_typed_in_any_unit(text):
    assert float(SpikeFilter(decay=text).decay) == pytest.approx(0.02)


@given(st.floats(1e-9, 1e6))
def test_a_quantity_survives_json_to_the_last_bit(seconds):
    original = SpikeFilter(decay=seconds * second)
    assert SpikeFilter(**json.loads(original.model_dump_json())) == original


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"n_neuron": 10}, 'no parameter "n_neuron". Did you mean "n_neurons"?'),
        ({"max_delay": 20}, "max_delay= needs a number with a unit like ms"),
        ({"max_delay": 20 * mV}, "max_delay= needs a number with a unit like ms"),
        ({"max_delay": "20 parsec"}, "max_delay= needs a number with a unit like ms"),
        ({"max_delay": "__import__('os')"}, "max_delay= needs a number with a unit"),
        ({"max_delay": -2 * ms}, "max_delay= must be above zero"),
        ({"max_delay": [1, 2] * ms}, "one finite value"),
        ({"max_delay": 2.5 * ms}, "whole number of ms"),
        ({"rewiring_between": 1.5}, "less than or equal to 1, but is 1.5"),
        ({"rewiring_between": float("nan")}, "rewiring_between"),
        ({"dt": 0.3 * ms}, "dt must divide 1 ms"),
        ({"n_neurons": 40}, "A module needs 11 cells"),
        ({"topology": "ring"}, "'random' or 'watts_strogatz'"),
    ],
)
def test_a_bad_parameter_is_named_with_its_fix(values, message):
    with pytest.raises(InputError) as error:
        ModularNetwork(**values)
    assert message in str(error.value)


def test_parameters_are_frozen_and_replace_checks_the_copy():
    model = ModularNetwork(n_neurons=500)
    with pytest.raises(InputError, match="replace"):
        model.n_neurons = 10
    assert model.replace(max_delay="5 ms") == ModularNetwork(n_neurons=500, max_delay=5 * ms)
    assert len({model, ModularNetwork(n_neurons=500), ModularNetwork()}) == 2
    with pytest.raises(InputError):
        model.replace(n_neurons=-1)
