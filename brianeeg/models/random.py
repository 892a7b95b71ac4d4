"""The sparse random network of Nicola and Clopath 2017."""

from typing import Annotated, ClassVar

import numpy as np
from brian2 import NeuronGroup, Quantity, ms, mV, nS, pA, pF
from pydantic import Field, PositiveInt

from brianeeg.common.parameters import Current, PositiveTime
from brianeeg.common.seeds import generator
from brianeeg.equations import SpikeFilter
from brianeeg.equations.neurons import IZHIKEVICH_2007
from brianeeg.models.base import CURRENTS, Circuit, Model, check_memory, connect, name_and_clock
from brianeeg.wiring import Wiring, graphs

_CELL = {
    "C": 250 * pF,
    "k": 2.5 * nS / mV,
    "v_rest": -60 * mV,
    "v_threshold": -19.2 * mV,
    "v_peak": 30 * mV,
    "v_reset": -65 * mV,
    "a": 0.01 / ms,
    "b": -2 * nS,
    "d": 200 * pA,
}


class RandomNetwork(Model):
    """A sparse, chaotic network of Izhikevich neurons (Nicola and Clopath 2017).

    This is the usual network for FORCE learning with spikes. A steady bias holds the cells near
    threshold, and strong weights of both signs make them chaotic. It has no delays and no noise. It
    does not obey Dale's law: one cell can both excite and inhibit.

    Parameters
    ----------
    n_neurons : int, default 2000
        The number of cells.
    density : float, default 0.1
        Share of the possible links that exists.
    gain : Quantity, default 5000 pA
        Weights are ``gain * N(0, 1) / (density * sqrt(n_neurons))``. A spike delivers the charge of
        that current over 1 ms.
    bias : Quantity, default 1000 pA
        The steady current into every cell.
    synapse : SpikeFilter, optional
        The time course of the synaptic current. By default it rises in 2 ms and decays in 20 ms.
    n_modules : int, default 8
        Equal groups over which module rates and complexity are measured. The wiring ignores them.
    dt : Quantity, default 0.04 ms
        The time step of Euler's method.

    Examples
    --------
    >>> wiring = RandomNetwork(n_neurons=200).wiring(seed=1)
    >>> len(wiring.sources) / (200 * 199)  # the share of all possible synapses
    0.1
    """

    reference: ClassVar[str] = "Nicola and Clopath 2017, Nat. Commun. 8"

    n_neurons: Annotated[int, Field(ge=2)] = 2000
    density: Annotated[float, Field(gt=0, le=1)] = 0.1
    gain: Current = 5000 * pA
    bias: Current = 1000 * pA
    synapse: SpikeFilter = SpikeFilter(rise=2 * ms, decay=20 * ms)
    n_modules: PositiveInt = 8
    dt: PositiveTime = 0.04 * ms

    def wiring(self, seed: int = 0) -> Wiring:
        """Draw the synapses that ``build(seed)`` would have, without using Brian2.

        Parameters
        ----------
        seed : int, default 0
            Fixes the random wiring.

        Returns
        -------
        Wiring
            The synapses as arrays, with weights in pA.
        """
        check_memory(self)
        rng = generator(seed, "wiring")
        n = self.n_neurons
        sources, targets = graphs.random_links(n, self.estimate_synapses(), rng).astype(np.int32)
        return Wiring(
            modules=(np.arange(n) * min(self.n_modules, n) // n).astype(np.int32),
            sources=sources,
            targets=targets,
            weights=rng.normal(0, self.gain / pA / (self.density * np.sqrt(n)), len(sources)),
            delays=np.zeros(len(sources)),
        )

    def build(self, seed: int = 0, *, name: str | None = None) -> Circuit:
        """Make the network on the current Brian2 device.

        Parameters
        ----------
        seed : int, default 0
            Fixes the wiring, alike on every device. The potentials at the start are random too. To
            fix those, call ``brian2.seed`` first.
        name : str, optional
            The circuit's Brian2 name, from which those of its parts follow.

        Returns
        -------
        Circuit
            The network, ready to run. Its synapses are "excitatory" and "inhibitory".
        """
        wiring = self.wiring(seed)
        filtered = self.synapse.equations("I_exc", "amp") + self.synapse.equations("I_inh", "amp")
        neurons = NeuronGroup(
            self.n_neurons,
            filtered + (IZHIKEVICH_2007.equations + CURRENTS),
            threshold=IZHIKEVICH_2007.threshold,
            reset=IZHIKEVICH_2007.reset,
            method="euler",
            namespace=dict(_CELL),
            **name_and_clock(name, "random*", self.dt),
        )
        neurons.v = "v_rest + (v_peak - v_rest)*rand()"
        neurons.I_drive = self.bias
        synapses = {}
        for kind, current, chosen in (
            ("excitatory", "I_exc", wiring.weights >= 0),
            ("inhibitory", "I_inh", wiring.weights < 0),
        ):
            on_pre = self.synapse.on_spike(current, area="w*ms")
            synapses[kind] = connect(neurons, wiring, chosen, pA, on_pre=on_pre, name=kind)
        return Circuit(neurons, synapses, wiring, name=name)

    def default_input_current(self) -> Quantity:
        """Return 5,000 pA, the size to which tasks scale their input currents."""
        return 5000 * pA  # the paper's feedback

    def estimate_synapses(self) -> int:
        """Estimate the number of synapses, without drawing them."""
        return round(self.density * self.n_neurons * (self.n_neurons - 1))
