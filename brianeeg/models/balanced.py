"""The balanced random network of Duarte et al. 2018."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from brian2 import BrianObject, Hz, NeuronGroup, Quantity, Synapses, ms, mV, nA, nS, pA, pF
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveInt, model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import (
    Current,
    Formerly,
    Frequency,
    Parameters,
    PositiveTime,
    Time,
    Voltage,
    quantity_type,
)
from brianeeg.common.seeds import generator
from brianeeg.equations.adex import ADEX, CONDUCTANCE_INPUTS, LIMITED_CONDUCTANCE_INPUTS
from brianeeg.models.base import CURRENTS, Circuit, Model, check_memory, name_and_clock, queue_bytes
from brianeeg.stimuli import NoiseCurrent, NoiseSpikes
from brianeeg.wiring import Wiring
from brianeeg.wiring.sparse import link_blocks, spread_weights, truncated_normal

if TYPE_CHECKING:
    Conductance: TypeAlias = Quantity
    Capacitance: TypeAlias = Quantity
    PositiveVoltage: TypeAlias = Quantity
else:
    Conductance = quantity_type(nS)
    Capacitance = quantity_type(pF, positive=True)
    PositiveVoltage = quantity_type(mV, positive=True)
Density = Annotated[float, Field(gt=0, le=1)]

PAPER_SIZE = 10_000
GAMMA = {"current": 15.0, "spikes": 11.0}
"""The paper's ratio of inhibitory to excitatory weights, for each kind of input."""

# Keeping each cell's inputs would make a small network synchronous, and keeping the densities would
# make it fire fast. These powers were chosen for the rate under Poisson input.
_DENSITY_POWER, _WEIGHT_POWER = 1 / 2, 3 / 4
_LIMITED_BELOW = 2000  # neurons
_BYTES_PER_SYNAPSE = 60  # measured over Python and the binary together


class AdExCell(Parameters):
    """The constants of `ADEX` and `CONDUCTANCE_INPUTS`, from the paper's Table II and Eq. 5."""

    C: Capacitance = 250 * pF
    g_leak: Conductance = 16.7 * nS
    v_rest: Voltage = -70 * mV
    v_threshold: Voltage = -50 * mV
    sharpness: PositiveVoltage = 2 * mV
    v_peak: Voltage = 0 * mV
    v_reset: Voltage = -60 * mV
    refractory: Time = 2 * ms
    a: Conductance = 4 * nS
    b: Current = 80.5 * pA
    tau_u: PositiveTime = 144 * ms
    E_exc: Voltage = 0 * mV
    E_inh: Voltage = -75 * mV
    tau_exc: PositiveTime = 2 * ms
    tau_inh: PositiveTime = 6 * ms


class BalancedNetwork(Model):
    """A random network in which inhibition balances excitation (Duarte et al. 2018).

    Its cells are adaptive exponential integrate-and-fire neurons with synaptic conductances. They
    fire slowly and irregularly. `Decode` uses this network by default.

    Excitatory cells come first. Weights and delays follow truncated normal distributions, whose
    standard deviation is half their mean.

    Parameters
    ----------
    n_neurons : int, default 10000
        The number of cells.
    excitatory_share : float, default 0.8
        Share of the cells that is excitatory.
    density_exc, density_inh : float, default 0.1 and 0.2
        The chance that an excitatory cell, and an inhibitory one, connects to any other cell.
    weight : Quantity, default 1.2 nS
        Mean conductance that an excitatory spike opens.
    gamma : float, optional
        The mean inhibitory weight, as a multiple of ``weight``. By default 15 with
        ``drive="current"``, and otherwise 11.
    delay_exc, delay_inh : Quantity, default 1.2 ms and 0.8 ms
        The mean delays of excitatory and inhibitory synapses. Each delay is rounded to whole steps,
        and lasts at least one.
    cell : AdExCell, optional
        The neuron's constants, by default those of the paper's Table II. Change one with
        ``with_settings({"cell.b": "40 pA"})``.
    drive : {"poisson", "current", "none"}, default "poisson"
        The background input: `NoiseSpikes`, `NoiseCurrent` or none.
    drive_inputs : int, default 8000
        The number of Poisson inputs, whatever the network's size.
    drive_rate : Quantity, default 14 Hz
        The rate of each Poisson input.
    drive_weight : Quantity, default 1 nS
        The mean conductance that one of their spikes opens.
    drive_current : Quantity, default 1.5 nA
        The amplitude of the noise current.
    drive_density : float, default 0.1
        Chance that an input reaches a cell.
    n_modules : int, default 8
        The excitatory cells are split into this many equal groups, each with its own rate and
        dipole in the results. The wiring ignores them.
    dt : Quantity, default 0.1 ms
        The time step of Euler's method.
    limit_conductance : bool, optional
        Scale both synaptic currents down while the conductances add up to more than C/dt, where an
        Euler step overshoots. Without this, the strong synapses of a small network can make it
        unstable. It costs time, so by default it is on only below 2,000 neurons.

    Notes
    -----
    The densities and weights are those at 10,000 cells. A network that is s times smaller
    multiplies its densities by ``s**0.5`` and its weights by ``s**0.75``, which keeps its firing
    slow and irregular. In a larger network, each cell keeps its number of inputs.

    Examples
    --------
    >>> wiring = BalancedNetwork(n_neurons=2500).wiring(seed=1)
    >>> round(len(wiring.sources) / 2500, -1)  # a quarter of the cells, half of the inputs
    600.0
    """

    reference: ClassVar[str] = (
        "Duarte, Uhlmann, van den Broek, Fitz, Petersson and Morrison 2018, "
        "Encoding symbolic sequences with spiking neural reservoirs"
    )
    revision: ClassVar[int] = 2

    n_neurons: PositiveInt = PAPER_SIZE
    excitatory_share: Annotated[float, Field(gt=0, lt=1)] = 0.8
    density_exc: Density = 0.1
    density_inh: Density = 0.2
    weight: Conductance = 1.2 * nS
    gamma: NonNegativeFloat | None = None
    delay_exc: PositiveTime = 1.2 * ms
    delay_inh: PositiveTime = 0.8 * ms
    cell: AdExCell = AdExCell()
    drive: Literal["poisson", "current", "none"] = "poisson"
    drive_inputs: PositiveInt = 8000
    drive_rate: Frequency = 14 * Hz
    drive_weight: Conductance = 1 * nS
    drive_current: Current = 1.5 * nA
    drive_density: Density = 0.1
    n_modules: PositiveInt = 8
    dt: PositiveTime = 0.1 * ms
    limit_conductance: Annotated[bool, Formerly(False)] = Field(
        default_factory=lambda given: given["n_neurons"] < _LIMITED_BELOW
    )

    @property
    def n_excitatory(self) -> int:
        """The number of excitatory cells."""
        return round(self.excitatory_share * self.n_neurons)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.n_modules <= self.n_excitatory < self.n_neurons:
            raise InputError(
                f"{self.n_neurons} neurons are too few for {self.n_modules} modules of excitatory "
                "cells and an inhibitory cell. Raise n_neurons, or lower n_modules."
            )
        if self.dt > (shortest := min(self.delay_exc, self.delay_inh, self.cell.tau_exc)):
            raise InputError(f"dt cannot exceed a mean delay or tau_exc. Use {shortest} or less.")
        if self.cell.v_reset >= self.cell.v_peak:
            raise InputError("cell.v_reset must lie below cell.v_peak.")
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
            The synapses as arrays, with weights in nS.
        """
        check_memory(self)
        blocks = self._blocks(generator(seed, "wiring"))
        sources, targets, weights, delays = map(np.concatenate, zip(*blocks, strict=True))
        modules = np.full(self.n_neurons, -1, dtype=np.int32)
        n_exc = self.n_excitatory
        modules[:n_exc] = np.arange(n_exc) * self.n_modules // n_exc
        return Wiring(modules, sources, targets, weights, delays)

    def build(self, seed: int = 0, *, name: str | None = None) -> Circuit:
        """Make the network on the current Brian2 device.

        Parameters
        ----------
        seed : int, default 0
            Fixes the wiring and the first potentials, alike on every device. To fix the background
            input too, call ``brian2.seed``.
        name : str, optional
            The circuit's Brian2 name, from which those of its parts follow.

        Returns
        -------
        Circuit
            The network, ready to run. Its synapses are "excitatory" and "inhibitory".
        """
        wiring, cell = self.wiring(seed), self.cell
        inputs = LIMITED_CONDUCTANCE_INPUTS if self.limit_conductance else CONDUCTANCE_INPUTS
        neurons = NeuronGroup(
            self.n_neurons,
            ADEX.equations + inputs + CURRENTS,
            threshold=ADEX.threshold,
            reset=ADEX.reset,
            refractory=cell.refractory,
            method="euler",
            namespace=dict(cell),
            **name_and_clock(name, "balanced*", self.dt),
        )
        shares = generator(seed, "cells").random(self.n_neurons)
        neurons.v = cell.v_rest + shares * (cell.v_threshold - cell.v_rest)
        border = np.searchsorted(wiring.sources, np.int32(self.n_excitatory))
        synapses = {
            "excitatory": _connect(neurons, wiring, slice(border), "g_exc"),
            "inhibitory": _connect(neurons, wiring, slice(border, None), "g_inh"),
        }
        drive = self._drive(neurons, seed, is_named=name is not None)
        return Circuit(
            neurons, synapses, wiring, n_excitatory=self.n_excitatory, others=drive, name=name
        )

    def _scaled(self, density: float) -> tuple[float, float]:
        """Return the density at this size, and the factor on the weights."""
        shrinking = PAPER_SIZE / self.n_neurons
        if shrinking <= 1:
            return density * shrinking, 1.0
        wanted = density * shrinking**_DENSITY_POWER
        return min(wanted, 1.0), max(wanted, 1.0) * shrinking**_WEIGHT_POWER

    def _blocks(self, rng: Generator) -> Iterator[tuple[NDArray, ...]]:
        """Yield the columns of the wiring, sorted by source and delay, which is quickest to run."""
        gamma = self.gamma
        if gamma is None:
            gamma = GAMMA["current" if self.drive == "current" else "spikes"]
        n_exc = self.n_excitatory
        for first, n_sources, nominal, weight, delay in (
            (0, n_exc, self.density_exc, self.weight, self.delay_exc),
            (n_exc, self.n_neurons - n_exc, self.density_inh, -gamma * self.weight, self.delay_inh),
        ):
            density, factor = self._scaled(nominal)
            for sources, targets in link_blocks(n_sources, self.n_neurons, density, rng):
                others = sources + first != targets
                sources, targets = sources[others] + first, targets[others]
                steps = np.rint(truncated_normal(float(delay / self.dt), 1, len(sources), rng))
                order = _by_source_and_delay(sources, steps.astype(np.int64))
                weights = spread_weights(factor * float(weight / nS), len(sources), rng)
                yield sources, targets[order], weights, steps[order] * np.float32(self.dt / ms)

    def _drive(self, neurons: NeuronGroup, seed: int, *, is_named: bool) -> list[BrianObject]:
        shared: dict[str, Any] = {"density": self.drive_density, "seed": seed}
        if is_named:
            shared["name"] = f"{neurons.name}_drive"
        if self.drive == "poisson":
            inputs = {"n_inputs": self.drive_inputs, "rate": self.drive_rate}
            return [NoiseSpikes(neurons, weight=self.drive_weight, **inputs, **shared)]
        if self.drive == "current":
            amplitude = self.drive_current
            return [NoiseCurrent(neurons, variable="I_drive", amplitude=amplitude, **shared)]
        return []

    def default_input_current(self) -> Quantity:
        """Return 400 pA, the size to which tasks scale their input currents."""
        return 400 * pA  # about the steady current at which a lone cell starts to fire

    def default_input_spike(self) -> tuple[str, Quantity]:
        """Return the variable that an input spike adds to, "g_exc", and its mean weight."""
        return "g_exc", self.drive_weight

    def estimate_synapses(self) -> int:
        """Estimate the number of synapses, without drawing them."""
        (exc, _), (inh, _) = self._scaled(self.density_exc), self._scaled(self.density_inh)
        per_cell = exc * self.n_excitatory + inh * (self.n_neurons - self.n_excitatory)
        if self.drive == "poisson":
            per_cell += self.drive_density * self.drive_inputs
        return round(per_cell * self.n_neurons)

    def estimate_bytes(self) -> int:
        """Estimate the bytes of memory that a run needs for the network itself."""
        queues = queue_bytes(self.delay_exc + self.delay_inh, self.dt)
        return _BYTES_PER_SYNAPSE * self.estimate_synapses() + queues


def _by_source_and_delay(sources: NDArray, steps: NDArray) -> NDArray:
    if not len(sources):
        return np.arange(0)
    keys = (sources - sources[0]) * (steps.max() + 1) + steps
    # NumPy sorts keys of 16 bits in linear time.
    return np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")


def _connect(neurons: NeuronGroup, wiring: Wiring, links: slice, conductance: str) -> Synapses:
    """Create some `links`, whose weights ``w`` are positive and in single precision."""
    synapses = Synapses(
        neurons,
        neurons,
        "w : siemens",
        on_pre=f"{conductance}_post += w",
        clock=neurons.clock,
        namespace={},
        dtype=np.float32,
        name=f"{neurons.name}_{conductance}",
    )
    if len(wiring.sources[links]):
        synapses.connect(i=wiring.sources[links], j=wiring.targets[links])
        synapses.w_ = np.abs(wiring.weights[links]) * np.float32(nS)
        synapses.delay_ = wiring.delays[links] * np.float32(ms)
    else:
        synapses.connect(False)
    return synapses
