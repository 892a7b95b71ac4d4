"""Stationary noise, with which Duarte et al. 2018 tune a network before it meets any symbol."""

import numpy as np
from brian2 import Hz, Quantity, nA, nS
from brian2.core.variables import VariableView
from numpy.typing import NDArray

from brianeeg.common.seeds import generator
from brianeeg.engine.containers import OwnGroup, contain, read_only
from brianeeg.stimuli.base import Cells, CurrentStimulus, Stimulus

# Drawing the wait for the next spike takes one random number a spike, and not one a step. Waits
# are measured in the hazard summed over time, so they hold through a pause or a change of rate.
_INPUTS = "upcoming : 1\nhazard : 1 (shared)\nrate : Hz (shared)"
_ADD_HAZARD = "hazard -= log1p(-clip(rate*dt, 0, 1 - 1e-12))"
_NEXT_SPIKE = "hazard - log(1 - rand())"


class NoiseSpikes(Stimulus):
    """Background input from a population of Poisson spike trains, connected at random.

    Parameters
    ----------
    target : NeuronGroup or Subgroup
        The cells that get the input.
    variable : str, default "g_exc"
        The variable that a spike adds its weight to, one step later.
    weight : Quantity, default 1 nS
        The mean weight, in the unit of ``variable``. Weights are normal, with a standard deviation
        of half the mean, and keep its sign.
    n_inputs : int, default 8000
        The number of spike trains.
    rate : Quantity, default 14 Hz
        The rate of each.
    density : float, default 0.1
        The chance that a spike train reaches a cell.
    seed : int, default 0
        Fixes the synapses. To fix the spikes too, call ``brian2.seed``.
    name : str, default "noisespikes*"
        The Brian2 name.

    Attributes
    ----------
    inputs : NeuronGroup
        The input population, which a ``SpikeMonitor`` can record.
    synapses : Synapses
        From ``inputs`` to ``target``, with the weights ``input_weight``.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup, ms
    >>> cells = NeuronGroup(10, "g_exc : siemens")
    >>> Network(cells, NoiseSpikes(cells, n_inputs=1000)).run(20 * ms)
    >>> bool(cells.g_exc[:].min() > 0 * nS)
    True
    """

    _fixed = ("target", "variable", "weight", "n_inputs", "density", "seed")

    def __init__(
        self,
        target: Cells,
        *,
        variable: str = "g_exc",
        weight: Quantity = 1 * nS,
        n_inputs: int = 8000,
        rate: Quantity = 14 * Hz,
        density: float = 0.1,
        seed: int = 0,
        name: str = "noisespikes*",
    ) -> None:
        super().__init__(target, variable, weight, density, name)
        self._chance_per_step(rate, n_inputs)
        self.inputs = OwnGroup(
            n_inputs,
            _INPUTS,
            threshold="upcoming < hazard",
            reset=f"upcoming = {_NEXT_SPIKE}",
            clock=self.clock,
            dtype=float,
            name=f"{self.name}_inputs",
        )
        self.inputs.rate = rate
        self.inputs.upcoming = _NEXT_SPIKE
        self.inputs.run_regularly(_ADD_HAZARD)
        self.synapses = self._project(self.inputs, generator(seed, "inputs"))

    @property
    def rate(self) -> VariableView:
        """The rate of each input. It can be set between runs, and through ``run_args``."""
        return self.inputs.rate

    @rate.setter
    def rate(self, value: Quantity) -> None:
        self._chance_per_step(value, len(self.inputs))
        self.inputs.rate = value


class NoiseCurrent(CurrentStimulus):
    """Background input from one noisy current, which a random share of the cells receives.

    The noise is Gaussian, with a mean of 1 and a standard deviation of 0.5. It is drawn anew on
    every step. Each cell's ``variable`` is set to the noise, times ``amplitude``, times the cell's
    weight.

    Parameters
    ----------
    target : NeuronGroup or Subgroup
        The cells.
    variable : str, default "I_ext"
        The cells' input variable.
    amplitude : Quantity, default 1.5 nA
        The mean current into a cell of weight 1. The weights are normal around 1, with a standard
        deviation of 0.5, and positive.
    density : float, default 0.1
        The chance that a cell receives the current.
    seed : int, default 0
        Fixes the weights. To fix the noise too, call ``brian2.seed``.
    name : str, default "noisecurrent*"
        The Brian2 name.
    """

    _fixed = ("target", "variable", "density", "seed")

    def __init__(
        self,
        target: Cells,
        *,
        variable: str = "I_ext",
        amplitude: Quantity = 1.5 * nA,
        density: float = 0.1,
        seed: int = 0,
        name: str = "noisecurrent*",
    ) -> None:
        super().__init__(target, variable, amplitude, density, name)
        (self._weights,) = self._draw_weights(1, generator(seed, "inputs"))
        cells = self._make_cells("weight : 1 (constant)\nlevel : {unit} (shared)", self.clock)
        cells.weight = self._weights
        cells.run_regularly(
            "level = amplitude*(1 + 0.5*randn())\ninjected = level*weight", when="before_start"
        )
        contain(self, cells)

    @property
    def weights(self) -> NDArray[np.float32]:
        """The weight of each cell, which is zero for those that get no current."""
        return read_only(self._weights)
