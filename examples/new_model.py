"""
A model of your own
===================

A ring of integrate-and-fire cells, written as a class that our tasks can run.

After ``--model`` and in a task file, name it as ``new_model.py:RingNetwork``.
"""

import numpy as np
from brian2 import NeuronGroup, Synapses, ms, pA
from pydantic import PositiveInt

from brianeeg.models import Circuit, Current, Model, PositiveTime
from brianeeg.wiring import Wiring

# %%
# The class
# ---------
# Tasks expect five variables of a cell: ``v``, the synaptic currents ``I_exc`` and ``I_inh``, the
# background ``I_drive``, and ``I_ext`` for their own input.
#
# The fields of the class are the model's parameters. ``wiring`` draws the synapses in NumPy, and
# ``build`` makes the Brian2 objects from them.

_CELL = """
dv/dt = (-65*mV - v + (I_exc + I_inh + I_drive + I_ext)*100*Mohm)/(20*ms) : volt
dI_exc/dt = -I_exc/(5*ms) : amp
dI_inh/dt = -I_inh/(10*ms) : amp
I_drive : amp
I_ext : amp
"""


class RingNetwork(Model):
    """Leaky integrate-and-fire cells on a ring. Each reaches the next few, and a fifth inhibit."""

    n_neurons: PositiveInt = 400
    reach: PositiveInt = 10
    weight: Current = 20 * pA
    drive: Current = 200 * pA
    dt: PositiveTime = 0.5 * ms

    def wiring(self, seed: int = 0) -> Wiring:
        """Draw the synapses, with weights in pA. Each quarter of the ring is a module."""
        rng, cells = np.random.default_rng(seed), np.arange(self.n_neurons)
        sources = cells.repeat(self.reach)
        targets = (sources + rng.integers(1, self.reach + 1, len(sources))) % self.n_neurons
        weights = np.where(sources % 5, 1, -4) * float(self.weight / pA)
        return Wiring(4 * cells // self.n_neurons, sources, targets, weights, np.ones(len(sources)))

    def build(self, seed: int = 0) -> Circuit:
        """Make the network on the current Brian2 device."""
        wiring, rng = self.wiring(seed), np.random.default_rng([seed, 1])
        spiking = {"threshold": "v > -50*mV", "reset": "v = -65*mV", "method": "euler"}
        neurons = NeuronGroup(self.n_neurons, _CELL, dt=self.dt, **spiking)
        neurons.v = "-65*mV + 15*mV*rand()"
        neurons.I_drive = self.drive * rng.uniform(0.5, 1, self.n_neurons)
        deliver = "I_exc += w*int(w > 0*amp)\nI_inh += w*int(w < 0*amp)"
        links = Synapses(neurons, neurons, "w : amp", on_pre=deliver, clock=neurons.clock)
        links.connect(i=wiring.sources, j=wiring.targets)
        links.w, links.delay = wiring.weights * pA, wiring.delays * ms
        return Circuit(neurons, {"links": links}, wiring)


# %%
# Run it in a task
# ----------------
# A task file runs this file to find the class, so the rest stands under ``if __name__``.
#
# ``Simulate`` lets the model run freely and records its scalp EEG. In the raster each quarter of
# the ring has a colour. The slanted streaks are activity that travels along the ring.

if __name__ == "__main__":
    import matplotlib.pyplot as plt

    from brianeeg.tasks import Simulate

    result = Simulate(model=RingNetwork(weight="30 pA"), duration="2 s").run(seed=1)
    print(result)
    result.plot("raster")
    plt.show()

# %%
# The matrix of weights checks the wiring. All synapses lie next to the diagonal, since each cell
# reaches only the next ten. The few in the corner close the ring.

if __name__ == "__main__":
    result.plot("adjacency")
    plt.show()
