"""Stationary noise, with which Duarte et al. 2018 tune a network before it meets any symbol."""

import math

from brian2 import Hz, Quantity, nA, nS

from brianeeg.common.seeds import generator
from brianeeg.engine.containers import OwnGroup
from brianeeg.stimuli.base import Cells, Stimulus

# Drawing the wait for the next spike takes one random number a spike, and not one a step.
_WAIT = "floor(log(1 - rand())*steps_per_log)"
_NEVER = 1e300


class NoiseSpikes(Stimulus):
    """A population of independent Poisson inputs, connected to the cells at random.

    Parameters
    ----------
    target, variable, weight, n_inputs, rate, density
        As for `SymbolPatterns`.
    seed : int
        Fixes the synapses. The spikes come from Brian2's generator, which ``brian2.seed`` fixes.

    Attributes
    ----------
    inputs : NeuronGroup
        The input population, which a ``SpikeMonitor`` can record.
    synapses : Synapses
        From `inputs` to `target`, with the weights ``input_weight``.
    """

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
    ) -> None:
        super().__init__(target, variable, weight, density)
        chance = self._chance_per_step(rate, n_inputs)
        self.inputs = OwnGroup(
            n_inputs,
            "upcoming : 1\nsteps_per_log : 1 (shared, constant)",
            threshold="upcoming <= t_in_timesteps",
            reset=f"upcoming = t_in_timesteps + 1 + {_WAIT}",
            clock=self.clock,
            dtype=float,
            name=f"{self.name}_inputs*",
        )
        self.inputs.steps_per_log = 1 / math.log1p(-chance) if chance else -_NEVER
        self.inputs.upcoming = _WAIT
        self.synapses = self._project(self.inputs, generator(seed, "inputs"))


class NoiseCurrent(Stimulus):
    """One channel of Gaussian white noise, sent as a current into a random share of the cells.

    The channel has a mean of 1 and an SD of 0.5, and is drawn anew on every step. It sets
    `variable` to that, times `amplitude`, times the cell's weight.

    Parameters
    ----------
    target, variable, amplitude, density
        As for `SymbolCurrents`.
    seed : int
        Fixes the weights. The noise comes from Brian2's generator, which ``brian2.seed`` fixes.

    Attributes
    ----------
    weights : ndarray, shape (n_cells,)
    """

    def __init__(
        self,
        target: Cells,
        *,
        variable: str = "I_ext",
        amplitude: Quantity = 1.5 * nA,
        density: float = 0.1,
        seed: int = 0,
    ) -> None:
        super().__init__(target, variable, amplitude, density)
        (self.weights,) = self._draw_weights(1, generator(seed, "inputs"))
        cells = self._injector("weight : 1 (constant)\nchannel : 1 (shared)", self.clock)
        cells.weight = self.weights
        cells.run_regularly(
            "channel = 1 + 0.5*randn()\ninjected = amplitude*channel*weight", when="before_start"
        )
