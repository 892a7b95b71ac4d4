"""The MRI-structured network of Saeedinia et al. 2021."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

import numpy as np
from brian2 import Clock, Hz, NeuronGroup, Quantity, mm, ms, mV, nS, pA, second
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import (
    Current,
    Formerly,
    Frequency,
    PositiveTime,
    Probability,
    whole_steps,
)
from brianeeg.common.seeds import generator
from brianeeg.equations import IZHIKEVICH, NEXT_PULSE, PULSE_INPUTS
from brianeeg.equations.plasticity import STDP
from brianeeg.models.base import CURRENTS, Model, check_memory, name_and_clock
from brianeeg.models.in_head import CircuitInHead, InHead, Length, sites_of
from brianeeg.wiring import Wiring, spatial

if TYPE_CHECKING:
    from brianeeg.anatomy import Head

_PULSE = 1 * ms
_FIRING_INPUT = 2 * pA  # for one SD of EEG
_BRAIN_MM3 = 1.5e6
_FASTEST_RECOVERY_MS = 3.0
_LEAKY_SENSITIVITY = 0.002
_LOWEST_RESONANCE_HZ = 0.3
_DAMPING = 0.3  # of a resonant cell, relative to its angular frequency


class MRINetwork(InHead, Model):
    """Izhikevich neurons spread through a brain, linked to all near them (Saeedinia et al. 2021).

    `Forecast` uses this network by default. The first cells are *observed*: each lies under an
    electrode. The links onto them start at zero, and are left for a `GDRReadout` to learn. The
    other cells are *hidden*. The links onto them learn by spike-timing-dependent plasticity (STDP).

    Inhibitory cells come last. A spike arrives as a pulse of current that lasts 1 ms.

    Parameters
    ----------
    n_neurons : int, default 300
        The number of cells, observed and hidden.
    head : Head or path, optional
        A head, its folder, a T1 image or a FreeSurfer subject. By default, the template.
    electrodes : sequence of str, optional
        The electrodes that have an observed cell; by default those of the 10-20 system. `Forecast`
        uses its channels.
    reach : Quantity, default 70 mm
        Cells at most this far apart are linked both ways. Each cell is linked to itself.
    inhibitory_share : float, default 0.2
        Share of the cells that is inhibitory.
    weight : Quantity, default 0.1 pA
        Each synapse's pulse starts at a size drawn uniformly between zero and this.
    drive : Quantity, default 6 pA
        The background input. A cell that is meant to fire gets a steady current between half of
        this and all of it.
    plastic : bool, default True
        Whether STDP is on.
    stdp : STDP, optional
        The rule of plasticity; by default ``STDP()``.
    stdp_step : Quantity, default 0.002 pA
        The change of a weight for two spikes at the same moment.
    max_weight : Quantity, default 1 pA
        The largest pulse that STDP can lead to.
    cells : {"paper", "graded"}, default "paper"
        "paper" takes the cells of the paper's Table 1. "graded" keeps those for some cells, and
        holds the others below threshold. Each of these then acts as a linear filter with its own
        time scale. Their inputs and synapses are scaled down, so that they never fire.
    firing_share : float, default 0.3
        With graded cells, the share that fires.
    resonant_share : float, default 0
        With graded cells, the share of the silent ones that resonates at some frequency. The rest
        are leaky: they return to rest without oscillating.
    slowest_recovery : Quantity, default 2 s
        The leaky cells' recovery times are spread from 3 ms up to this.
    highest_resonance : Quantity, default 12 Hz
        The resonant cells' frequencies are spread from 0.3 Hz up to this.
    dt : Quantity, default 0.5 ms
        The time step of Euler's method. It must divide 1 ms.
    observed_gain : float, default 30
        With the paper's cells, how many times stronger the links from observed cells are, at the
        start and at most. These few links are the EEG's only way to the hidden cells.
    shuffled : bool, default False
        Link the hidden cells as if they had swapped places at random. The network keeps its shape,
        but no longer follows the head: a control for what the geometry adds.

    Examples
    --------
    >>> model = MRINetwork(n_neurons=50, electrodes=["C3", "C4"])
    >>> wiring, positions = model.wiring(seed=1), model.positions()
    >>> lengths = np.linalg.norm(positions[wiring.sources] - positions[wiring.targets], axis=1)
    >>> bool(lengths.max() <= 70)
    True
    """

    reference: ClassVar[str] = "Saeedinia, Jahed-Motlagh, Tafakhori and Kasabov 2021, Sci. Rep. 11"

    n_neurons: Annotated[int, Field(ge=5)] = 300
    reach: Length = 70 * mm
    inhibitory_share: Annotated[float, Field(gt=0, le=0.5)] = 0.2
    weight: Current = 0.1 * pA
    drive: Current = 6 * pA
    stdp: STDP = STDP()
    stdp_step: Current = 0.002 * pA
    max_weight: Current = 1 * pA
    cells: Literal["paper", "graded"] = "paper"
    firing_share: Probability = 0.3
    resonant_share: Probability = 0.0
    slowest_recovery: PositiveTime = 2 * second
    highest_resonance: Frequency = 12 * Hz
    dt: PositiveTime = 0.5 * ms
    observed_gain: Annotated[NonNegativeFloat, Formerly(1.0)] = 30.0
    shuffled: Annotated[bool, Formerly(False)] = False

    @property
    def n_excitatory(self) -> int:
        """The number of excitatory cells."""
        return self.n_neurons - max(1, round(self.inhibitory_share * self.n_neurons))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not whole_steps(_PULSE, self.dt):
            raise InputError(f"dt must divide 1 ms, as 0.5 ms does, but is {self.dt}.")
        if not _LOWEST_RESONANCE_HZ <= self.highest_resonance / Hz <= 50:
            raise InputError(
                f"highest_resonance must be 0.3 to 50 Hz, but is {self.highest_resonance}."
            )
        if self.slowest_recovery / ms < _FASTEST_RECOVERY_MS:
            raise InputError(f"slowest_recovery must be 3 ms or more: {self.slowest_recovery}.")
        return self

    def _arrange(self, head: "Head", observed: NDArray) -> NDArray:
        sites = sites_of(head, self.n_neurons)
        return np.vstack([observed, np.delete(sites, spatial.nearest_distinct(observed, sites), 0)])

    def _wiring(self, seed: int, positions: NDArray, n_observed: int) -> Wiring:
        check_memory(self)
        if self.shuffled:
            swapped = generator(seed, "surrogates").permutation(positions[n_observed:])
            positions = np.vstack([positions[:n_observed], swapped])
        pairs = spatial.pairs_within(positions, float(self.reach / mm))
        loops = np.tile(np.arange(self.n_neurons, dtype=np.int32), (2, 1))
        sources, targets = np.hstack([pairs, pairs[::-1], loops])
        sizes = self.weight / pA * generator(seed, "wiring").random(len(sources))
        sizes *= (targets >= n_observed) * self._cells(seed, n_observed)["sensitivity"][targets]
        sizes *= self._gains(sources, n_observed)
        return Wiring(
            modules=np.where(np.arange(self.n_neurons) < self.n_excitatory, 0, -1).astype(np.int32),
            sources=sources,
            targets=targets,
            weights=np.where(sources < self.n_excitatory, sizes, -sizes),
            delays=np.ones(len(sources)),
        )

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
            IZHIKEVICH.equations + PULSE_INPUTS + CURRENTS,
            threshold=IZHIKEVICH.threshold,
            reset=IZHIKEVICH.reset,
            method="euler",
            namespace={},
            **name_and_clock(name, "mri*", self.dt),
        )
        cells = self._cells(seed, n_observed)
        units = {"a": 1 / ms, "b": nS, "c": mV, "d": pA, "v": mV, "u": pA, "I_drive": pA}
        neurons.set_states({name: cells[name] * unit for name, unit in units.items()})
        pulses = Clock(_PULSE, name=f"{neurons.name}_pulses")
        neurons.run_regularly(NEXT_PULSE, clock=pulses, when="before_start")
        scaled = cells["sensitivity"][wiring.targets]
        step, largest = (size / pA * scaled for size in (self.stdp_step, self.max_weight))
        largest *= self._gains(wiring.sources, n_observed)
        return CircuitInHead(
            neurons,
            self._synapses(neurons, wiring, self.stdp, step=step, largest=largest),
            wiring,
            n_excitatory=self.n_excitatory,
            positions=positions,
            n_observed=n_observed,
            name=name,
        )

    def _gains(self, sources: NDArray, n_observed: int) -> NDArray:
        """Return the factor on the weights of links from these cells."""
        return np.where((sources < n_observed) & (self.cells == "paper"), self.observed_gain, 1.0)

    def _cells(self, seed: int, n_observed: int) -> dict[str, NDArray]:
        """Draw the cells' parameters and first states, in ms, mV, pA and nS."""
        first, other, strength, start = generator(seed, "cells").random((4, self.n_neurons))
        excitatory = np.arange(self.n_neurons) < self.n_excitatory
        cells = {
            "a": np.where(excitatory, 0.02, 0.02 + 0.08 * first),
            "b": np.where(excitatory, 0.2, 0.25 - 0.05 * first),
            "c": np.where(excitatory, -65 + 25 * first, -70 + 10 * other),
            "d": np.where(excitatory, 8 - 6 * other, 2.0),
            "v": -70 + 10 * start,
            "I_drive": self.drive / pA * (1 + strength) / 2,
            "sensitivity": np.ones(self.n_neurons),
        }
        if self.cells == "paper":
            cells["I_drive"][:n_observed] = 0
        else:
            quiet = self._quiet_cells()
            for name, values in quiet.items():
                cells[name][: len(values)] = values
        return cells | {"u": cells["b"] * cells["v"]}

    def _quiet_cells(self) -> dict[str, NDArray]:
        """Design the leaky and the resonant cells from the equations, linearised at rest.

        There the membrane has the slope s = 0.08 v + 5, and the two rates of decay add up to
        a - s and multiply to a (b - s).
        """
        n_quiet = round((1 - self.firing_share) * self.n_neurons)
        n_resonant = round(self.resonant_share * n_quiet)
        recovery = np.geomspace(
            _FASTEST_RECOVERY_MS, self.slowest_recovery / ms, n_quiet - n_resonant
        )
        hertz = np.geomspace(_LOWEST_RESONANCE_HZ, self.highest_resonance / Hz, n_resonant)
        angular = 2 * np.pi * hertz / 1000
        damping, leaky = _DAMPING * angular, np.ones(len(recovery))
        b = np.concatenate([0.2 * leaky, angular**2 / damping])
        rest = np.concatenate([-70 * leaky, -(5 + damping) / 0.08])
        return {
            "a": np.concatenate([1 / recovery, damping]),
            "b": b,
            "c": rest,
            "v": rest,
            "I_drive": b * rest - (0.04 * rest**2 + 5 * rest + 140),
            # The less damped a cell is, the more it answers, and the sooner that makes it fire.
            "sensitivity": np.concatenate([_LEAKY_SENSITIVITY * leaky, 0.1 * damping**2]),
        }

    def _input_weights(self, seed: int, positions: NDArray, n_observed: int) -> Quantity:
        heard = spatial.deal(positions, positions[:n_observed])
        sizes = self._cells(seed, n_observed)["sensitivity"]
        sizes *= generator(seed, "inputs").choice([-1, 1], self.n_neurons)
        return np.eye(n_observed)[heard] * sizes[:, np.newaxis] * _FIRING_INPUT

    def _after_learning(self, wiring: Wiring, weights: NDArray) -> NDArray:
        """Drop the weaker link of each pair of hidden cells."""
        return weights * spatial.is_stronger(wiring.sources, wiring.targets, weights)

    def default_input_current(self) -> Quantity:
        """Return 4 pA, the size to which tasks scale their input currents."""
        return 4 * pA  # the steady current at which a regular-spiking cell starts to fire

    def estimate_synapses(self) -> int:
        """Estimate the number of synapses, without drawing them."""
        # About half of the ball around a cell lies within the brain.
        within = min(1.0, 2 / 3 * np.pi * float(self.reach / mm) ** 3 / _BRAIN_MM3)
        return round(within * self.n_neurons**2)
