"""NeuCube, the reservoir that Saeedinia et al. 2021 compare their network with."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from brian2 import NeuronGroup, Quantity, mm, ms, mV, pA
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt
from scipy.spatial.distance import cdist

from brianeeg.common.parameters import Current, PositiveTime, Probability, Voltage
from brianeeg.common.seeds import generator
from brianeeg.equations import NEXT_PULSE, PULSE_INPUTS
from brianeeg.equations.plasticity import STDP
from brianeeg.models.base import CURRENTS, Model, check_memory, name_and_clock
from brianeeg.models.in_head import CircuitInHead, InHead, Length
from brianeeg.wiring import Wiring, spatial

if TYPE_CHECKING:
    from brianeeg.anatomy import Head

# A pulse of 1 pA raises the potential by 1 mV in one step, which gives NeuCube's numbers units.
_LIF = "dv/dt = clip(I*mV/pA - leak, -v, inf*mV)/dt : volt (unless refractory)"
_GRID_MM = 10.0


class NeuCube(InHead, Model):
    """Kasabov's NeuCube: leaky integrate-and-fire cells on a grid in a template brain.

    Saeedinia et al. (2021) compare their `MRINetwork` with it. It takes one step for each sample of
    EEG, and its synapses learn by spike-timing-dependent plasticity (STDP).

    `Forecast` turns each channel into spikes of either sign with `threshold_encode`, and sends them
    to the cells around its electrode. It lets STDP run over the training part, and then reads the
    potentials out linearly.

    Parameters
    ----------
    n_neurons : int, default 1471
        The number of cells. They take the innermost points of a 10 mm grid, or of a finer one if
        they need it.
    head : Head or path, optional
        A head, its folder, a T1 image or a FreeSurfer subject. By default, the template.
    electrodes : sequence of str, optional
        The electrodes that have an input cell; by default those of the 10-20 system. `Forecast`
        uses its channels.
    reach : Quantity, default 25 mm
        Cells at most this far apart are linked, in one random direction.
    weight : Quantity, default 0.1 pA
        A link's weight is drawn uniformly up to this. It is then scaled by the length of the
        shortest link over its own length.
    negative_share : float, default 0.2
        Share of the links that inhibits.
    threshold, leak : Quantity, default 0.5 mV and 0.002 mV
        The potential at which a cell fires, and what it loses in each step, down to zero.
    refractory_steps : int, default 6
        Steps after a spike during which a cell ignores its input.
    plastic : bool, default True
        Whether STDP is on.
    stdp_step : Quantity, default 0.001 pA
        Two spikes that are n steps apart change a weight by ``stdp_step / (n + 1)``. The weight
        keeps its sign.
    dt : Quantity, default 8 ms
        The time step.

    Examples
    --------
    >>> model = NeuCube(n_neurons=100, electrodes=["C3", "C4"])
    >>> model.positions().shape
    (100, 3)
    >>> model.build(seed=1).observed.tolist()  # the cells under the two electrodes
    [0, 1]
    """

    reference: ClassVar[str] = "NeuCube, as compared in Saeedinia et al. 2021, Sci. Rep. 11"

    n_neurons: Annotated[int, Field(ge=5)] = 1471
    reach: Length = 25 * mm
    weight: Current = 0.1 * pA
    negative_share: Probability = 0.2
    threshold: Voltage = 0.5 * mV
    leak: Voltage = 0.002 * mV
    refractory_steps: NonNegativeInt = 6
    stdp_step: Current = 0.001 * pA
    dt: PositiveTime = 8 * ms

    def _arrange(self, head: "Head", observed: NDArray) -> NDArray:
        brain = head.brain
        spacing = min(_GRID_MM, 0.98 * (brain.volume / self.n_neurons) ** (1 / 3))
        bounds = zip(brain.vertices.min(axis=0), brain.vertices.max(axis=0), strict=True)
        axes = [spacing * np.arange(low // spacing, high // spacing + 1) for low, high in bounds]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
        sites = grid[np.sort(np.argsort(brain.height(grid), kind="stable")[: self.n_neurons])]
        inputs = spatial.nearest_distinct(observed, sites)
        return np.vstack([sites[inputs], np.delete(sites, inputs, axis=0)])

    def _wiring(self, seed: int, positions: NDArray, n_observed: int) -> Wiring:
        check_memory(self)
        rng = generator(seed, "wiring")
        pairs = spatial.pairs_within(positions, float(self.reach / mm))
        sources, targets = np.where(rng.random(pairs.shape[1]) < 0.5, pairs, pairs[::-1])
        lengths = np.linalg.norm(positions[sources] - positions[targets], axis=1)
        return Wiring(
            modules=np.zeros(self.n_neurons, dtype=np.int32),
            sources=sources,
            targets=targets,
            weights=self._draw_weights(lengths, rng),
            delays=np.full(len(sources), self.dt / ms),
        )

    def _draw_weights(self, lengths: NDArray, rng: np.random.Generator) -> NDArray:
        sizes = self.weight / pA * rng.random(len(lengths)) * lengths.min(initial=np.inf) / lengths
        return np.where(rng.random(len(lengths)) < self.negative_share, -sizes, sizes)

    def _build(
        self,
        seed: int,
        positions: NDArray,
        n_observed: int,
        learnt: NDArray | None = None,
        name: str | None = None,
    ) -> CircuitInHead:
        wiring = self._wiring(seed, positions, n_observed)
        if learnt is not None:
            wiring = replace(wiring, weights=learnt)
        neurons = NeuronGroup(
            self.n_neurons,
            _LIF + PULSE_INPUTS + CURRENTS,
            threshold="v > v_threshold",
            reset="v = 0*mV",
            refractory=(self.refractory_steps + 1) * self.dt,  # Brian2 counts the spike's step
            method="euler",
            namespace={"leak": self.leak, "v_threshold": self.threshold},
            **name_and_clock(name, "neucube*", self.dt),
        )
        neurons.run_regularly(NEXT_PULSE, when="before_start")
        rule = STDP(tau=self.dt, window="hyperbolic")
        step, largest = self.stdp_step / pA, self.threshold / mV
        return CircuitInHead(
            neurons,
            self._synapses(neurons, wiring, rule, step=step, largest=largest),
            wiring,
            positions=positions,
            n_observed=n_observed,
            name=name,
        )

    def _input_weights(self, seed: int, positions: NDArray, n_observed: int) -> Quantity:
        """Let a rise fire the input cell, and either sign reach its neighbours as a link would."""
        distances = cdist(positions, positions[:n_observed])
        near = (distances > 0) & (distances <= self.reach / mm)
        weights = np.eye(*distances.shape) * 2 * float(self.threshold / mV)
        weights[near] = self._draw_weights(distances[near], generator(seed, "inputs"))
        return weights * pA

    def default_input_current(self) -> Quantity:
        """Return ``weight``, the size to which tasks scale their input currents."""
        return self.weight

    def estimate_synapses(self) -> int:
        """Estimate the number of synapses, without drawing them."""
        spacing = min(_GRID_MM, (1.5e6 / self.n_neurons) ** (1 / 3))
        within = 4 / 3 * np.pi * float(self.reach / mm / spacing) ** 3
        return round(self.n_neurons * min(within, self.n_neurons) / 2)
