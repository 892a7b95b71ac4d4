"""The modular small-world network of Ioannides et al. 2022."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from brian2 import Clock, Hz, NeuronGroup, Quantity, Subgroup, ms, mV, nS, pA
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveInt, model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.options import option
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
from brianeeg.models.base import (
    CURRENTS,
    Circuit,
    Model,
    check_memory,
    connect,
    name_and_clock,
    queue_bytes,
)
from brianeeg.stimuli.noise import Drive, frozen_pink_noise, poisson_pulses
from brianeeg.wiring import Wiring, graphs

_PULSE = 1 * ms
_INPUTS_PER_INHIBITORY_CELL = 4
_AUTHORS_LONGEST_DRAW = 20  # ms


class ModularNetwork(Model):
    """A small-world network of Izhikevich neurons, in modules (Ioannides et al. 2022).

    Excitatory cells connect mostly within their own module, with axonal delays. One pool of
    inhibitory cells gets input from the modules, and inhibits every cell. `Fit` and `Simulate` use
    this network by default.

    Excitatory cells come first, module by module. A spike arrives as a pulse of current that lasts
    1 ms.

    Parameters
    ----------
    n_neurons : int, default 2000
        The number of cells.
    n_modules : int, default 8
        The number of modules into which the excitatory cells are split.
    excitatory_share : float, default 0.8
        Share of the cells that is excitatory.
    topology : {"random", "watts_strogatz"}, default "random"
        The wiring within a module: random links, or a ring with some links moved (Watts-Strogatz).
        The paper's tables use the first, and its text the second.
    links_per_cell : float, default 10
        In random modules, the mean number of links from an excitatory cell to other excitatory
        cells.
    n_neighbours : int, default 6
        Neighbours of a cell on the ring of a Watts-Strogatz module; even.
    rewiring_within : float, default 0.1
        Chance that an edge of that ring is moved within its module.
    rewiring_between : float, default 0.1
        Chance that a link is moved to a cell of another module.
    undirected_share : float, default 0
        Share of the links between excitatory cells that also run backwards: 0 is the paper's
        directed network, 1 its undirected one.
    max_delay : Quantity, default 20 ms
        Delays between excitatory cells are whole ms from 1 to this. All others are 1 ms.
    delay_rule : {"uniform", "authors"}, default "uniform"
        "uniform" keeps every link, and draws its delay from 1 ms to ``max_delay``. "authors" does
        as their code: it draws from 0 to 20 ms, and drops the links whose delay is 0 or above
        ``max_delay``. A shorter ``max_delay`` then makes the network sparser too.
    weight_ee : Quantity, default 17 pA
        Pulse from one excitatory cell to another.
    weight_ei, weight_ie : Quantity, default 50 pA and 2 pA
        The largest pulse from an excitatory cell to an inhibitory one, and the other way round.
        Each synapse draws its own size, uniformly from zero to this.
    weight_ii : Quantity, default 1 pA
        The same between two inhibitory cells.
    drive : {"poisson", "pink", "none"}, default "poisson"
        The background input of the excitatory cells: random pulses, 1/f noise that is the same in
        every run of a seed, or none.
    drive_rate, drive_current : Quantity, default 10 Hz and 15 pA
        Rate and height of each cell's random pulses.
    pink_current : Quantity, default 2 pA
        Standard deviation of the pink noise.
    dt : Quantity, default 0.2 ms
        The time step of Euler's method. It must divide 1 ms.

    Examples
    --------
    >>> wiring = ModularNetwork(n_neurons=1000).wiring(seed=1)
    >>> wiring.to_networkx(wiring.modules >= 0).number_of_edges()
    8000
    """

    reference: ClassVar[str] = "Ioannides, Kourouklides and Astolfi 2022, Sci. Rep. 12:2896"

    n_neurons: PositiveInt = 2000
    n_modules: PositiveInt = 8
    excitatory_share: Annotated[float, Field(gt=0, lt=1)] = 0.8
    topology: Literal["random", "watts_strogatz"] = "random"
    links_per_cell: NonNegativeFloat = 10
    n_neighbours: Annotated[int, Field(ge=2, multiple_of=2)] = 6
    rewiring_within: Probability = 0.1
    rewiring_between: Probability = 0.1
    undirected_share: Probability = 0.0
    max_delay: PositiveTime = 20 * ms
    delay_rule: Annotated[Literal["uniform", "authors"], Formerly("uniform")] = "uniform"
    weight_ee: Current = 17 * pA
    weight_ei: Current = 50 * pA
    weight_ie: Current = 2 * pA
    weight_ii: Current = 1 * pA
    drive: Literal["poisson", "pink", "none"] = "poisson"
    drive_rate: Frequency = 10 * Hz
    drive_current: Current = 15 * pA
    pink_current: Current = 2 * pA
    dt: PositiveTime = 0.2 * ms

    @property
    def n_excitatory(self) -> int:
        """The number of excitatory cells."""
        return round(self.excitatory_share * self.n_neurons)

    @property
    def _longest_delay(self) -> int:
        return round(self.max_delay / _PULSE)

    @model_validator(mode="after")
    def _check(self) -> Self:
        name = "links_per_cell" if self.topology == "random" else "n_neighbours"
        needed = max(int(np.ceil(getattr(self, name))) + 1, _INPUTS_PER_INHIBITORY_CELL)
        if (smallest := self.n_excitatory // self.n_modules) < needed:
            raise InputError(
                f"A module needs {needed} cells, but {self.n_neurons} neurons in {self.n_modules} "
                f"modules leave it {smallest}. Raise n_neurons, or lower n_modules or {name}."
            )
        if self.n_excitatory == self.n_neurons:
            raise InputError("No cell would be inhibitory. Lower excitatory_share.")
        if not whole_steps(_PULSE, self.dt):
            raise InputError(f"dt must divide 1 ms, as 0.2 ms does, but is {self.dt}.")
        if not whole_steps(self.max_delay, _PULSE):
            raise InputError(f"max_delay must be a whole number of ms, but is {self.max_delay}.")
        if self.delay_rule == "authors" and self._longest_delay > _AUTHORS_LONGEST_DRAW:
            raise InputError(
                f"The authors' rule draws no delay above {_AUTHORS_LONGEST_DRAW} ms, but "
                f"{option('max_delay')} is {self.max_delay}. Lower it, or set "
                f'{option("delay_rule")} to "uniform".'
            )
        if self.drive_rate * _PULSE > 1:
            raise InputError("drive_rate cannot exceed 1000 Hz, as each pulse lasts 1 ms.")
        return self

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
        n_exc, n_inh = self.n_excitatory, self.n_neurons - self.n_excitatory
        modules = np.arange(n_exc) * self.n_modules // n_exc
        members = [np.flatnonzero(modules == module) for module in range(self.n_modules)]

        ee = np.hstack([cells[0] + self._module_links(len(cells), rng) for cells in members])
        ee = graphs.rewire_between(ee, modules, self.rewiring_between, rng)
        ee_delays = self._draw_delays(ee.shape[1], rng)
        ee, origins = graphs.add_reverse_links(ee, self.undirected_share, rng)
        ee_delays = ee_delays[origins]
        is_kept = (ee_delays > 0) & (ee_delays <= self._longest_delay)
        ee, ee_delays = ee[:, is_kept], ee_delays[is_kept]

        heard = [
            rng.choice(members[cell * self.n_modules // n_inh], _INPUTS_PER_INHIBITORY_CELL, False)
            for cell in range(n_inh)
        ]
        listeners = np.repeat(n_exc + np.arange(n_inh), _INPUTS_PER_INHIBITORY_CELL)
        ei = np.stack([np.concatenate(heard), listeners])

        inhibitors, inhibited = np.divmod(np.arange(n_inh * self.n_neurons), self.n_neurons)
        inhibition = np.stack([n_exc + inhibitors, inhibited])[:, n_exc + inhibitors != inhibited]
        largest = np.where(inhibition[1] < n_exc, self.weight_ie / pA, self.weight_ii / pA)

        sources, targets = np.hstack([ee, ei, inhibition]).astype(np.int32)
        weights = [
            np.full(ee.shape[1], self.weight_ee / pA),
            self.weight_ei / pA * rng.random(ei.shape[1]),
            -largest * rng.random(len(largest)),
        ]
        return Wiring(
            modules=np.concatenate([modules, np.full(n_inh, -1)]).astype(np.int32),
            sources=sources,
            targets=targets,
            weights=np.concatenate(weights),
            delays=np.concatenate([ee_delays, np.ones(len(sources) - ee.shape[1])]),
        )

    def build(self, seed: int = 0, *, name: str | None = None) -> Circuit:
        """Make the network on the current Brian2 device.

        Parameters
        ----------
        seed : int, default 0
            Fixes the cells and their wiring, alike on every device. To fix the background pulses
            too, call ``brian2.seed``.
        name : str, optional
            The circuit's Brian2 name, from which those of its parts follow.

        Returns
        -------
        Circuit
            The network, ready to run. Its synapses are "excitatory" and "inhibitory".
        """
        wiring = self.wiring(seed)
        drive = self._drive(generator(seed, "drive"))
        neurons = NeuronGroup(
            self.n_neurons,
            IZHIKEVICH.equations + PULSE_INPUTS + CURRENTS + drive.variables,
            threshold=IZHIKEVICH.threshold,
            reset=IZHIKEVICH.reset,
            method="euler",
            namespace=drive.namespace,
            **name_and_clock(name, "modular*", self.dt),
        )
        neurons.set_states(self._cells(generator(seed, "cells")))
        for variable, expression in drive.initial.items():
            setattr(neurons, variable, expression)

        # Ahead of the start slot, so that monitors see the currents that act during the step.
        pulses = Clock(_PULSE, name=f"{neurons.name}_pulses")
        neurons.run_regularly(NEXT_PULSE, clock=pulses, when="before_start")
        driven = Subgroup(neurons, 0, self.n_excitatory, name=f"{neurons.name}_subgroup")
        if drive.update:
            driven.run_regularly(drive.update, clock=pulses, when="before_start")

        excites = wiring.sources < self.n_excitatory
        synapses = {
            kind: connect(neurons, wiring, chosen, pA, on_pre=f"{current}_next += w", name=kind)
            for kind, current, chosen in (
                ("excitatory", "I_exc", excites),
                ("inhibitory", "I_inh", ~excites),
            )
        }
        synapses["excitatory"].delay = wiring.delays[excites] * ms - _PULSE
        return Circuit(
            neurons, synapses, wiring, n_excitatory=self.n_excitatory, others=[driven], name=name
        )

    def _module_links(self, n_cells: int, rng: Generator) -> graphs.Links:
        if self.topology == "random":
            return graphs.random_links(n_cells, round(self.links_per_cell * n_cells), rng)
        return graphs.watts_strogatz(n_cells, self.n_neighbours, self.rewiring_within, rng)

    def _draw_delays(self, n_links: int, rng: Generator) -> NDArray:
        """Draw the delays between excitatory cells, in ms."""
        if self.delay_rule == "authors":
            return rng.integers(_AUTHORS_LONGEST_DRAW + 1, size=n_links)
        return rng.integers(1, self._longest_delay + 1, n_links)

    def _cells(self, rng: Generator) -> dict[str, object]:
        """Draw each cell's parameters: from regular spiking to chattering, or to fast spiking."""
        excitatory = np.arange(self.n_neurons) < self.n_excitatory
        spread = rng.random(self.n_neurons) ** 2
        b = np.where(excitatory, 0.2, 0.25 - 0.05 * spread) * nS
        return {
            "a": np.where(excitatory, 0.02, 0.02 + 0.08 * spread) / ms,
            "b": b,
            "c": np.where(excitatory, -65 + 15 * spread, -65) * mV,
            "d": np.where(excitatory, 8 - 6 * spread, 2) * pA,
            "v": -65 * mV,
            "u": b * -65 * mV,
        }

    def _drive(self, rng: Generator) -> Drive:
        if self.drive == "poisson":
            return poisson_pulses(self.drive_rate, self.drive_current, _PULSE)
        if self.drive == "pink":
            return frozen_pink_noise(self.pink_current, _PULSE, rng)
        return Drive(update="")

    def default_input_current(self) -> Quantity:
        """Return 4 pA, the size to which tasks scale their input currents."""
        return 4 * pA  # the steady current at which a regular-spiking cell starts to fire

    def estimate_synapses(self) -> int:
        """Estimate the number of synapses, without drawing them."""
        per_cell = self.links_per_cell if self.topology == "random" else self.n_neighbours / 2
        if self.delay_rule == "authors":
            per_cell *= self._longest_delay / (_AUTHORS_LONGEST_DRAW + 1)
        among_excitatory = round(self.n_excitatory * per_cell * (1 + self.undirected_share))
        return among_excitatory + (self.n_neurons - self.n_excitatory) * self.n_neurons

    def estimate_bytes(self) -> int:
        """Estimate the bytes of memory that a run needs for the network itself."""
        return max(super().estimate_bytes(), queue_bytes(self.max_delay, self.dt))
