"""The developing hierarchy of Shaposhnyk and Villa 2012."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from brian2 import Clock, Hz, NeuronGroup, Quantity, Synapses, ms, mV, pF
from numpy.typing import NDArray
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)
from scipy.special import pdtr

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import (
    Formerly,
    Frequency,
    Names,
    Parameters,
    PositiveTime,
    Probability,
    Time,
    Voltage,
    fill_defaults,
    whole_steps,
)
from brianeeg.common.seeds import child_seed
from brianeeg.engine.containers import sum_on_clock
from brianeeg.engine.kernels import backend
from brianeeg.equations.development import CellDeath, LevelSTDP
from brianeeg.models.base import CURRENTS, Circuit, Model, check_memory, name_and_clock, queue_bytes
from brianeeg.wiring import Wiring
from brianeeg.wiring.circuits import Edges, edges_of, layers_of, read_circuit
from brianeeg.wiring.hierarchy import Hierarchy
from brianeeg.wiring.lattice import gaussian_kernel

CircuitGraph = Annotated[str | Edges, BeforeValidator(read_circuit)]

PAPER_SIDE = 75
_BYTES_PER_SYNAPSE = 150  # measured over Python and the binary together
_NEGLIGIBLE_CHANCE = 1e-6
# In single precision, these leave room in the processor's cache for the synapses.
_READ_ON_EVERY_STEP = ("v", "I_exc", "I_inh", "I_drive", "spike_trace", "alive")

# A synaptic current lasts one step, and so makes the potential jump.
_EQUATIONS = """
dv/dt = (v_rest - v)*(1 - exp(-dt/tau))/dt + I/C : volt (unless refractory)
dI_exc/dt = -I_exc/dt : amp
dI_inh/dt = -I_inh/dt : amp
x : 1 (constant)
y : 1 (constant)
module : integer (constant)
"""


class LIFCell(Parameters):
    """A leaky integrate-and-fire cell. `C` only turns the paper's jumps into currents."""

    v_rest: Voltage = -60 * mV
    v_reset: Voltage = -78 * mV
    v_threshold: Voltage = -40 * mV
    tau: PositiveTime = 16 * ms
    refractory_exc: Time = 1 * ms
    refractory_inh: Time = 0.7 * ms
    C: ClassVar[Quantity] = 160 * pF


class HierarchicalNetwork(Model):
    """A hierarchy of modules that develop by cell death and pruning (Shaposhnyk and Villa 2012).

    Each module is a square lattice of leaky integrate-and-fire cells, with its opposite edges
    joined. First some cells die (`CellDeath`), and then plasticity prunes the synapses
    (`LevelSTDP`). One module is sensory, and gets the stimulus. `Evoke` uses this network.

    Excitatory cells come first, module by module. Every cell has the variables ``x``, ``y``,
    ``module`` and ``alive``. On a lattice of any size, a cell has as many synapses as on the
    paper's.

    Parameters
    ----------
    n_neurons : int, optional
        The number of cells. It follows from ``circuit`` and ``side``, so set those.
    circuit : {"FF", "FB", "FFH", "FBH"}, networkx.DiGraph or edges, default "FF"
        How the modules are joined. The four names are two layers of two modules each, after the
        sensory one. "FF" only feeds forward, "FB" adds feedback, "FFH" adds horizontal links within
        a layer, and "FBH" adds both. In a graph of your own, such as "S>A A>B", the sensory module
        is "S".
    side : int, default 75
        The number of cells along the edge of a module, from 20 up.
    excitatory_share : float, default 0.8
        Share of the cells that is excitatory.
    peak_exc, peak_inh : float, default 0.6 and 0.2
        The chance of a synapse falls with distance as a Gaussian. These are its heights, for an
        excitatory and an inhibitory presynaptic cell.
    width_exc, width_inh : float, default 2.39 and 14.59
        The standard deviations of those Gaussians, in cells.
    long_range : float, default 0.02
        Further chance that an excitatory cell reaches any cell of its module.
    afferent_share : float, default 0.08
        The share of a module's cells that receives input from outside it. These afferent cells are
        excitatory.
    efferent_share, efferent_share_sensory : float, default 0.16 and 0.08
        The share of a module's cells that sends output to other modules, in a processing module and
        in the sensory one. These efferent cells are excitatory.
    overlap : bool, default False
        Whether a cell can be both afferent and efferent, and so pass its input on by itself.
    coupling : float, default 0.1
        How many synapses an efferent cell makes in each module that it feeds, as a share of those
        that it makes in its own.
    epsp : Quantity, default 1.84 mV
        The jump in potential that an excitatory synapse causes, before any plasticity.
    ipsp : Quantity, default -1.64 mV
        The jump that an inhibitory synapse causes.
    epsp_between : Quantity, default 1.9 mV
        The jump that a synapse between modules causes.
    drive_rate : Quantity, default 300 Hz
        The rate of each cell's Poisson background input.
    drive_epsp, drive_epsp_sensory : Quantity, default 1.9 mV and 3.8 mV
        The jump that a background spike causes, in a processing module and in the sensory one.
    initial_activation : float, default 2
        The ``activation`` of `LevelSTDP` at which plastic synapses start, from 2 to below 3. Any
        such value gives the jump ``epsp``.
    cut : sequence of str, optional
        Modules whose inner synapses transmit nothing, as a control experiment.
    cell : Parameters, optional
        The neuron's constants: ``v_rest``, ``v_reset``, ``v_threshold``, ``tau``,
        ``refractory_exc`` and ``refractory_inh``. Change one with
        ``with_settings({"cell.v_rest": "-78 mV"})``.
    plasticity : LevelSTDP or dict, optional
        The rule of plasticity. Its defaults are calibrated for this network, and differ from those
        of the class. A dict, or a setting such as ``plasticity.step``, changes only the values that
        it names.
    death : CellDeath or dict, optional
        The rules of cell death, whose defaults are calibrated likewise.
    delay : Quantity, default 1 ms
        The time from a spike to the jump that it causes, in whole steps. The default is rounded to
        those.
    dt : Quantity, default 1 ms
        The time step.

    Examples
    --------
    >>> model = HierarchicalNetwork(circuit="S>A A>B B>A", side=20)
    >>> model.layers, model.n_neurons
    ({'S': 0, 'A': 1, 'B': 2}, 1200)
    """

    reference: ClassVar[str] = (
        "Shaposhnyk and Villa 2012, Reciprocal projections in hierarchically organized evolvable "
        "neural circuits affect EEG-like signals"
    )

    n_neurons: int = 5 * PAPER_SIDE**2
    circuit: CircuitGraph = "FF"
    side: Annotated[int, Field(ge=20)] = PAPER_SIDE
    excitatory_share: Annotated[float, Field(ge=0.01, le=0.99)] = 0.8
    peak_exc: Probability = 0.6
    width_exc: PositiveFloat = 2.39
    long_range: Probability = 0.02
    peak_inh: Probability = 0.2
    width_inh: Annotated[float, Field(ge=0.5)] = 14.59
    afferent_share: PositiveFloat = 0.08
    efferent_share: PositiveFloat = 0.16
    efferent_share_sensory: PositiveFloat = 0.08
    overlap: Annotated[bool, Formerly(True)] = False
    coupling: NonNegativeFloat = 0.1
    epsp: Voltage = 1.84 * mV
    ipsp: Voltage = -1.64 * mV
    epsp_between: Voltage = 1.9 * mV
    drive_rate: Frequency = 300 * Hz
    drive_epsp: Voltage = 1.9 * mV
    drive_epsp_sensory: Voltage = 3.8 * mV
    initial_activation: Annotated[float, Field(ge=2, lt=3), Formerly(2.5)] = 2.0
    cut: Annotated[Names, Formerly([])] = ()
    cell: LIFCell = LIFCell()
    plasticity: LevelSTDP = LevelSTDP(pairing="all", tau_trace=10 * ms, tau_activation=1000 * ms)
    death: CellDeath = CellDeath(hazard=0.93 * Hz, inhibitory_risk=1.2)
    delay: Annotated[PositiveTime, Formerly(lambda stored: stored["dt"])] = 1 * ms
    dt: PositiveTime = 1 * ms

    @property
    def layers(self) -> dict[str, int]:
        """The name of each module in order, with its distance in links from the sensory one."""
        return layers_of(edges_of(self.circuit))

    @field_validator("plasticity", "death", mode="before")
    @classmethod
    def _keep_calibration(cls, value: Any, info: ValidationInfo) -> Any:
        calibrated = cls.model_fields[str(info.field_name)].default
        return calibrated.replace(**value) if isinstance(value, Mapping) else value

    @model_validator(mode="after")
    def _complete_and_check(self) -> Self:
        n_neurons = len(self.layers) * self.side**2
        if "n_neurons" in self.model_fields_set and self.n_neurons != n_neurons:
            fitting = math.isqrt(max(self.n_neurons, 0) // len(self.layers))
            raise InputError(
                f"n_neurons follows from the circuit and side, which give {n_neurons:,}. "
                f"Set side={max(fitting, 20)} instead."
            )
        self.__dict__["n_neurons"] = n_neurons
        for name in ("afferent_share", "efferent_share", "efferent_share_sensory"):
            if not 1 <= (size := self._count(getattr(self, name))) <= self._n_exc:
                raise InputError(
                    f"{name} makes a layer of {size:,} cells, but the lattice has {self._n_exc:,} "
                    f"excitatory ones. Use a share from {1 / self.side**2:.2g} to "
                    f"{self.excitatory_share:g}."
                )
        if self.ipsp > 0 * mV or min(self.epsp, self.epsp_between) < 0 * mV:
            raise InputError("ipsp cannot be positive, nor epsp or epsp_between negative.")
        if self.cell.v_reset >= self.cell.v_threshold:
            raise InputError("cell.v_reset must lie below cell.v_threshold.")
        if self.drive_rate * self.dt > 10:
            raise InputError("drive_rate is over ten spikes a step. Lower it, or dt.")
        if not whole_steps(self.delay, self.dt):
            fill_defaults(self, delay=max(round(self.delay / self.dt), 1) * self.dt)
        if not whole_steps(self.delay, self.dt):
            raise InputError(f"delay must be whole steps of {self.dt}, but is {self.delay}.")
        for module in self.cut:
            self._number_of(module)
        return self

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some parameters changed, and the ``n_neurons`` that goes with them.

        Parameters
        ----------
        **changes
            New values, by name.

        Returns
        -------
        HierarchicalNetwork
            The copy.
        """
        kept = {name: getattr(self, name) for name in self.model_fields_set - {"n_neurons"}}
        return type(self)(**(kept | changes))

    def afferent_cells(self, module: str = "S") -> NDArray[np.int64]:
        """Find the cells of a module that receive its input from outside.

        Parameters
        ----------
        module : str, default "S"
            The module's name. In the sensory module "S", these cells get the stimulus.

        Returns
        -------
        ndarray of int
            Their indices in the circuit's ``neurons``.
        """
        return self._hierarchy(0).afferent(self._number_of(module))

    def wiring(self, seed: int = 0) -> Wiring:
        """Draw the synapses that ``build(seed)`` would have, before any plasticity.

        Parameters
        ----------
        seed : int, default 0
            Fixes the random wiring.

        Returns
        -------
        Wiring
            The synapses as arrays, with weights in mV.
        """
        hierarchy = self._hierarchy(seed)
        return self._as_wiring(hierarchy, self._links(hierarchy))

    def build(self, seed: int = 0, *, name: str | None = None) -> Circuit:
        """Make the network on the current Brian2 device.

        Parameters
        ----------
        seed : int, default 0
            Fixes the cells' places and their wiring. To fix the background input and the cell death
            too, call ``brian2.seed``.
        name : str, optional
            The circuit's Brian2 name, from which those of its parts follow.

        Returns
        -------
        Circuit
            The network, ready to run. Its synapses are "excitatory" and "inhibitory" within
            modules, and "between" from one module to another.
        """
        hierarchy = self._hierarchy(seed)
        links, neurons = self._links(hierarchy), self._neurons(hierarchy, name)
        rule, fixed = self.plasticity, "w : volt (shared, constant)"
        uncut = "".join(f"*int(module_post != {self._number_of(name)})" for name in self.cut)
        # A current makes its jump in the step after it arrives, which is part of the delay.
        on_the_way = (
            {"pre": self.delay - self.dt} if whole_steps(self.delay, self.dt) != 1 else None
        )
        synapses = {
            "excitatory": _synapses(
                neurons,
                "excitatory",
                f"{rule.equations}{self.death.census()}"
                "epsp : volt (shared, constant)\nw = strength*epsp/2 : volt",
                on_pre={
                    "pre": f"I_exc_post += strength*(epsp/2*C/dt){uncut}",
                    "weaken": rule.on_pre,
                },
                on_post=rule.on_post,
                on_event={"pre": "spike", "weaken": "plastic_spike", "post": "plastic_spike"},
                dtype={"activation": np.float32},
                delay=on_the_way,
            ),
            "inhibitory": _synapses(
                neurons,
                "inhibitory",
                fixed,
                on_pre=f"I_inh_post += w*C/dt{uncut}",
                delay=on_the_way,
            ),
            "between": _synapses(
                neurons, "between", fixed, on_pre="I_exc_post += w*C/dt", delay=on_the_way
            ),
        }
        for kind, (sources, targets) in links.items():
            if len(sources):
                synapses[kind].connect(i=sources, j=targets)
            else:
                synapses[kind].connect(False)
        plastic = synapses["excitatory"]
        plastic.activation, plastic.epsp = self.initial_activation, self.epsp
        synapses["inhibitory"].w, synapses["between"].w = self.ipsp, self.epsp_between
        intervals = Clock(rule.interval, name=f"{plastic.name}_intervals")
        upkeep = plastic.run_regularly(rule.on_interval, clock=intervals)
        sum_on_clock(plastic, upkeep.clock)
        neurons.run_regularly(self.death.on_interval, clock=upkeep.clock, when="end")
        n_excitatory = self._n_exc * len(self.layers)
        wiring = self._as_wiring(hierarchy, links)
        return Circuit(neurons, synapses, wiring, n_excitatory=n_excitatory, name=name)

    @property
    def _n_exc(self) -> int:
        return self._count(self.excitatory_share)

    def _count(self, share: float) -> int:
        return round(share * self.side**2)

    def _number_of(self, module: str) -> int:
        if module not in self.layers:
            raise InputError(f'There is no module "{module}". There are {", ".join(self.layers)}.')
        return list(self.layers).index(module)

    def _hierarchy(self, seed: int) -> Hierarchy:
        shares = self.afferent_share, self.efferent_share_sensory, self.efferent_share
        afferent, of_sensory, efferent = map(self._count, shares)
        sizes = self._n_exc, afferent, of_sensory, efferent
        edges, stream = edges_of(self.circuit), child_seed(seed, "wiring")
        return Hierarchy(edges, self.side, *sizes, self.overlap, stream)

    def _chances(self, side: int) -> tuple[NDArray, NDArray]:
        """Return each kind's chance of a link by offset, scaled to the paper's out-degrees."""

        def scaled(peak: float, width: float) -> NDArray:
            kernel = gaussian_kernel(side, width)
            return peak * kernel * gaussian_kernel(PAPER_SIDE, width).sum() / (kernel.sum() or 1)

        exc = scaled(self.peak_exc, self.width_exc) + scaled(self.long_range, math.inf)
        return np.minimum(exc, 1), np.minimum(scaled(self.peak_inh, self.width_inh), 1)

    def _links(self, hierarchy: Hierarchy) -> dict[str, tuple[NDArray, NDArray]]:
        check_memory(self)
        of_exc, of_inh = self._chances(self.side)
        excitatory = hierarchy.links_within(of_exc, inhibitory=False)
        degrees = np.bincount(excitatory[0], minlength=self.n_neurons)
        return {
            "excitatory": excitatory,
            "inhibitory": hierarchy.links_within(of_inh, inhibitory=True),
            "between": hierarchy.links_between(self.coupling * degrees),
        }

    def _as_wiring(self, hierarchy: Hierarchy, links: dict[str, tuple[NDArray, NDArray]]) -> Wiring:
        sources, targets = map(np.concatenate, zip(*links.values(), strict=True))
        jumps = np.array([self.epsp / mV, self.ipsp / mV, self.epsp_between / mV], np.float32)
        weights = jumps.repeat([len(senders) for senders, _ in links.values()])
        modules = hierarchy.modules.copy()
        modules[self._n_exc * len(self.layers) :] = -1
        delays = np.broadcast_to(np.float32(self.delay / ms), len(sources))
        return Wiring(modules, sources, targets, weights, delays)

    def _neurons(self, hierarchy: Hierarchy, name: str | None) -> NeuronGroup:
        cell, n_exc = self.cell, self._n_exc * len(self.layers)
        # Brian2 counts the step of the spike as part of the refractory period; the paper does not.
        of_exc, of_inh = (
            1 + (whole_steps(period, self.dt) or math.ceil(period / self.dt))
            for period in (cell.refractory_exc, cell.refractory_inh)
        )
        by_kind = f"({of_exc} + {of_inh - of_exc}*int(is_inhibitory))*dt"
        neurons = NeuronGroup(
            self.n_neurons,
            _EQUATIONS + CURRENTS + self.plasticity.cell_equations + self.death.cell_equations,
            threshold="v > v_threshold and alive > 0",
            reset=f"v = v_reset\n{self.plasticity.on_spike}{self.death.on_spike}",
            refractory=of_exc * self.dt if of_exc == of_inh else by_kind,
            # The first 750 ms hold a good part of all spikes, and plasticity need not hear them.
            events={"plastic_spike": "lastspike == t and t >= plastic_from"},
            method="euler",
            dtype=dict.fromkeys(_READ_ON_EVERY_STEP if backend() == "cpp" else (), np.float32),
            namespace={"C": cell.C, "plastic_from": self.plasticity.start, **dict(cell)},
            **name_and_clock(name, "hierarchy*", self.dt),
        )
        neurons.v, neurons.alive, neurons.module = cell.v_rest, 1, hierarchy.modules
        neurons.is_inhibitory = np.arange(self.n_neurons) >= n_exc
        neurons.y, neurons.x = np.divmod(hierarchy.sites, self.side)
        neurons.run_regularly(self._drive(), when="end")
        return neurons

    def _drive(self) -> str:
        """Return statements that draw a Poisson number by inversion, which needs no branch."""
        below = pdtr(np.arange(40), float(self.drive_rate * self.dt)).tolist()
        count = [f"int(chance >= {edge!r})" for edge in below if edge < 1 - _NEGLIGIBLE_CHANCE]
        usual, more = float(self.drive_epsp), float(self.drive_epsp_sensory - self.drive_epsp)
        jump = f"({usual!r} + {more!r}*int(module == 0))*volt"
        return f"chance = rand()\nI_drive = ({' + '.join(count) or 0})*{jump}*C/dt"

    def default_input_current(self) -> Quantity:
        """Return the current that just brings a cell to threshold. Tasks scale inputs to it."""
        cell = self.cell
        return abs(cell.v_threshold - cell.v_rest) * cell.C / cell.tau

    def default_input_spike(self) -> tuple[str, Quantity]:
        """Return the variable that an input spike adds to, "I_exc", and a weight worth 0.1 mV."""
        return "I_exc", 0.1 * mV * self.cell.C / self.dt

    def estimate_synapses(self) -> int:
        """Estimate the number of synapses, without drawing them."""
        # Out-degrees hardly depend on the side, and the chances of a vast lattice would not fit.
        of_exc, of_inh = (chances.sum() for chances in self._chances(min(self.side, PAPER_SIDE)))
        within = of_exc * self._n_exc + of_inh * (self.side**2 - self._n_exc)
        along_an_edge = self.coupling * of_exc * self._count(self.efferent_share)
        return round(within * len(self.layers) + along_an_edge * len(edges_of(self.circuit)))

    def estimate_bytes(self) -> int:
        """Estimate the bytes of memory that a run needs for the network itself."""
        return _BYTES_PER_SYNAPSE * self.estimate_synapses() + queue_bytes(self.delay, self.dt)


def _synapses(neurons: NeuronGroup, name: str, model: str, **options: Any) -> Synapses:
    shared = {"clock": neurons.clock, "namespace": {"C": LIFCell.C}}
    return Synapses(neurons, neurons, model, name=f"{neurons.name}_{name}", **shared, **options)
