import numpy as np
from brian2 import Network, SpikeGeneratorGroup, Synapses, ms

from brianeeg.equations.plasticity import STDP


def test_order_and_lag_set_the_change_within_the_bounds():
    rule = STDP(tau=20 * ms, depression=0.5)
    cells = SpikeGeneratorGroup(3, [0, 1], [10, 15] * ms, dt=1 * ms)
    links = Synapses(cells, cells, rule.equations(), on_pre=rule.on_pre, on_post=rule.on_post)
    # Causal, acausal, onto a silent cell, inhibitory, frozen, and at its bound.
    links.connect(i=[0, 1, 0, 0, 0, 0], j=[1, 0, 2, 1, 1, 1])
    start, steps = np.array([0.5, 0.5, 0.5, -0.5, 0.5, 0.99]), [0.1, 0.1, 0.1, -0.1, 0, 0.1]
    links.set_states({"w": start, "w_step": steps, "w_low": -1, "w_high": 1})
    Network(cells, links).run(30 * ms)
    change = 0.1 * np.exp(-5 / 20)
    np.testing.assert_allclose(links.w[:] - start, [change, -change / 2, 0, -change, 0, 0.01])
