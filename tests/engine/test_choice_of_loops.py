"""Which objects get a fast loop, which are fused, and the reasons given for the rest."""

import gc
import re
from pathlib import Path

import numpy as np
import pytest
from brian2 import (
    Network,
    NeuronGroup,
    StateMonitor,
    Synapses,
    linked_var,
    ms,
    seed,
)
from random_scripts import halved

from brianeeg import InputError
from brianeeg.device import fallbacks

MODEL = "dv/dt = (2 - v)/ms : 1 (unless refractory)"


def group(name, model=MODEL, threshold="v > 1"):
    options = {"reset": "v = 0", "refractory": 1 * ms, "method": "euler"}
    return NeuronGroup(10, model, threshold=threshold, name=name, **options)


def steps(device, *objects, **options):
    """Write a project, and name the steps of its run."""
    Network(objects).run(1 * ms, namespace={"halved": halved}, **options)
    device.build(compile=False)
    return re.findall(r'\.add\(.*"(\w+)"\)', Path("output/main.cpp").read_text())


def test_a_threshold_joins_its_update_past_steps_that_do_not_care(device):
    first, second = group("first"), group("second")
    found = steps(device, first, second, StateMonitor(first, "v", 0, when="before_thresholds"))
    assert not [name for name in found if "thresholder" in name]
    assert fallbacks() == {}


@pytest.mark.parametrize("code", ["v += 1", "seen = lastspike/ms", "seen = halved(seen)"])
def test_it_stays_behind_a_step_that_could_tell(device, code):
    cells = group("cells", f"{MODEL}\nseen : 1")
    cells.run_regularly(code, dt=0.5 * ms, when="before_thresholds")
    assert "cells_spike_thresholder" in steps(device, cells)


def test_a_profile_keeps_them_apart(device):
    assert "cells_spike_thresholder" in steps(device, group("cells"), profile=True)


def test_a_subgroup_may_be_gone_by_the_build(device):
    source, cells = group("source"), NeuronGroup(5, "x : 1 (linked)", name="cells")
    cells.x = linked_var(source[5:], "v")
    gc.collect()
    assert "watch" in steps(device, source, cells, StateMonitor(cells, "x", True, name="watch"))


def test_each_object_with_brian2s_loop_has_its_reason(device):
    own_code = group("own_code", "dv/dt = halved(v)/ms : 1")
    counts = group("counts", threshold="poisson(3) > 5")
    ring = group("ring", "dv/dt = next_v/ms : 1\nnext_v : 1 (linked)\ntotal : 1")
    ring.next_v = linked_var(ring, "v", index=np.roll(np.arange(10), 1))
    back = Synapses(ring, counts, "total_pre = v_post : 1 (summed)", name="back")
    back.connect()
    steps(device, own_code, counts, ring, back)
    words = {
        "back_summed_variable_total_pre": "presynaptic",
        "counts_spike_thresholder": "poisson()",
        "own_code_stateupdater": "halved()",
        "ring_stateupdater": "next_v of other cells",
    }
    assert list(fallbacks()) == list(words)
    for name, reason in fallbacks().items():
        assert words[name] in reason


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"n": "1 - i"}, "links: n, the number of synapses"),
        pytest.param({"j": "k for k in range(0, 5, i)"}, "step", marks=pytest.mark.slow),
        pytest.param({"j": "i + 1"}, "j=10 outside range 0 to 9", marks=pytest.mark.slow),
    ],
)
def test_wiring_that_cannot_be_made_is_refused_by_name(device, how, words):
    cells = NeuronGroup(10, "v : 1")
    links = Synapses(cells, cells, name="links")
    links.connect(**how)
    Network(cells, links).run(0 * ms)
    with pytest.raises(InputError, match=words):
        device.build(with_output=False)


def test_one_binary_serves_a_parameter_with_one_value_and_with_many(device):
    seed(1)
    cells = NeuronGroup(2000, "dv/dt = slope/ms : 1\nslope : 1\ndraw : 1", method="euler")
    cells.run_regularly("draw = rand()", dt=1 * ms)
    Network(cells).run(1 * ms)
    device.build(run=False)
    for slopes in (np.full(2000, 3.0), np.arange(2000.0) // 1999):
        device.run(run_args={cells.slope: slopes}, with_output=False)
        np.testing.assert_allclose(cells.v[:], slopes)

    # The draws are those of SplitMix64, in the order of the cells.
    def mixed(state):
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        state = (state ^ state >> 27) * 0x94D049BB133111EB % 2**64
        return state ^ state >> 31

    step = 0x9E3779B97F4A7C15
    bits = [mixed((mixed(1 + step) + number * step) % 2**64) for number in range(1, 2001)]
    np.testing.assert_array_equal(cells.draw[:], [(each >> 12) / 2**52 for each in bits])
