"""Values that would crash Brian2's binary are refused by name. One build meets them all."""

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, StateMonitor, Synapses, linked_var, ms, second

from brianeeg import BrianEEGError, InputError
from brianeeg.engine.compiler import find_compiler
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.simulation import Engine
from brianeeg.engine.standalone.device import FastDevice

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="needs a C++ compiler")


@pytest.fixture
def simulate(tmp_path):
    """Builds the same source whatever the values, since these are read at run time."""

    def simulate(delay=1e-3, weights=(1, 2, 3), place=0, record=2, onto=2, divisor=1, pick=0):
        with isolated():
            activate(device := FastDevice())
            cells = NeuronGroup(
                3,
                "v : 1\ndivisor : integer\npick : integer\nshare : integer\nother : 1 (linked)",
                threshold="t == 0*ms",
                name="cells",
            )
            table = NeuronGroup(2, "x : 1")
            table.x, cells.divisor, cells.pick = [10, 20], divisor, pick
            cells.other = linked_var(table, "x", index="pick")
            cells.run_regularly("share = 6 // divisor + int(other)", name="division")
            links = Synapses(cells, cells, "w : 1", on_pre="v += w", name="links")
            links.connect(j="i")
            links.w, links.delay = weights, [0, delay, 0] * second
            links.w[place] = 1
            glia = Synapses(cells, links, name="glia")
            glia.connect(i=[0], j=[onto])
            monitor = StateMonitor(links, "w", [record], name="monitor")
            Network(cells, table, links, glia, monitor).run(2 * ms)
            device.build(tmp_path, with_output=False)
            return cells.v[:].tolist(), cells.share[:].tolist()

    return simulate


def test_good_values_run_and_so_does_a_delay_that_rounds_to_zero(simulate):
    assert simulate(pick=[0, 1, 0]) == ([1, 2, 3], [16, 26, 16])
    assert simulate(delay=-1e-5, place=-1)[0] == [1, 2, 1]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"delay": -1e-3}, "delay of links_pre is -0.001 s"),
        ({"delay": np.nan}, "delay of links_pre is nan"),
        ({"delay": 1e9}, "delay of links_pre is 1e"),
        ({"weights": (1, 2)}, r"links\.w has 3 values, but only 2"),
        ({"place": 3}, r"links\.w\[3\]"),
        ({"record": 3}, "monitor's record holds the index 3"),
        ({"onto": 10**9}, "glia's j holds the index 1000000000"),
        ({"pick": -1}, r"cells\.pick holds the index -1"),
        ({"divisor": 0}, "In division, a whole number was divided by zero"),
    ],
)
def test_a_bad_value_is_named(simulate, values, words):
    with pytest.raises(InputError, match=words):
        simulate(**values)


def test_a_task_names_a_negative_delay_that_the_binary_drew():
    with Engine().simulation(0) as run:
        cells = NeuronGroup(50, "v : 1", threshold="True")
        links = Synapses(cells, cells, on_pre="v += 1", name="links")
        links.connect(j="i")
        links.delay = "randn()*ms"
        with pytest.raises(InputError, match="delay of links_pre"):
            run([cells, links], 1 * ms)


def test_a_result_that_cannot_be_written_is_an_error(device, tmp_path):
    cell = NeuronGroup(1, "v : 1")
    Network(cell).run(0 * ms)
    (tmp_path / "output/results" / device.get_array_filename(cell.variables["v"])).mkdir(
        parents=True
    )
    with pytest.raises(BrianEEGError, match="Cannot write"):
        device.build()


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2"])
def test_a_number_of_threads_is_checked(threads):
    with pytest.raises(InputError, match="threads"):
        Engine("cpp", threads)
