"""The spiking network of thalamocortical columns."""

from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Annotated, ClassVar, Literal, Self

import mne
import numpy as np
from brian2 import BrianObject, NeuronGroup, Quantity, Synapses, amp, ms, pA, second
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from brianeeg.anatomy.head import Head, as_head
from brianeeg.common.errors import InputError
from brianeeg.common.parameters import PositiveTime, fill_defaults
from brianeeg.common.seeds import generator
from brianeeg.equations.neurons import NOISY_LIF
from brianeeg.models.base import Circuit, Model, check_memory
from brianeeg.models.thalamocortical.column import (
    CELLS,
    CORTEX,
    GABA_B_DECAY,
    HEIGHTS,
    LOCAL_DELAY,
    N_INPUTS,
    PATHWAYS,
    POPULATIONS,
    THALAMIC_DRIVE_TIME,
    Column,
    LIFCell,
    Pathway,
)
from brianeeg.models.thalamocortical.resting import RESTING_COLUMNS, default_sources
from brianeeg.models.thalamocortical.scalp import Sensors, Source, lead_field
from brianeeg.models.thalamocortical.theory import ColumnTheory, values_of
from brianeeg.monitors import EEGMonitor, PassiveCell
from brianeeg.wiring import Wiring
from brianeeg.wiring.regular import regular_links

_INPUTS = """
I = I_exc + I_inh + I_drive + I_ext : amp
dI_exc/dt = -I_exc * exc_decay_rate : amp
dI_gaba_a/dt = -I_gaba_a * gaba_a_decay_rate : amp
dI_gaba_b/dt = -I_gaba_b / tau_gaba_b : amp
I_inh = I_gaba_a + I_gaba_b : amp
I_drive : amp
I_tonic : amp (constant)
I_ext : amp
exc_decay_rate : Hz (constant)
gaba_a_decay_rate : Hz (constant)
"""
_AFFERENTS = """
dI_noise/dt = -I_noise/tau + sigma * sqrt(2/tau) * xi : amp
sigma : amp (constant)
tau : second (constant)
"""
_SYNAPSES = {"I_exc": "excitatory", "I_gaba_a": "gaba_a", "I_gaba_b": "gaba_b"}
_FEWEST_CELLS = 20  # in a column


class ThalamocorticalNetwork(Model):
    """Columns of spiking cortical and thalamic cells whose own activity makes a resting EEG.

    Each column has pyramidal and inhibitory cells in the cortex, and relay and reticular cells in
    the thalamus. Noise drives them, and the loops through the thalamus ring at the alpha frequency.
    Columns do not reach each other. `brianeeg.Match` fits one to each source of a recording.

    Parameters
    ----------
    columns : sequence of Column
        By default 12, with most alpha at the back of the head.
    sources : sequence of Source
        The place and the gain of each column. By default they lie under the 10-20 electrodes.
    sensors : Sensors, optional
        The electrodes of the recording that the network was fitted to.
    thalamic_coupling : float
        A factor on the pathways between cortex and thalamus: 1 as built or fitted, 0 cut.
    inhibition_strength : float
        A factor on the peak current of every inhibitory synapse.
    inhibition_decay : float
        A factor on the decay time of the GABA-A synapses. Their peak stays, so their charge grows
        with it, as under propofol.
    n_neurons : int
        All cells, shared equally among the columns. By default 640 for each.
    cell : LIFCell
        The constants of the spiking cells.
    pyramidal_cell : PassiveCell
        The shape that turns the synaptic currents of a pyramidal cell into its dipole.
    dt : Quantity
        Euler step; 1 ms.

    Notes
    -----
    The three factors change nothing else. So a lesion also takes away the mean current of what it
    cuts, and the rates change.

    Examples
    --------
    >>> model = ThalamocorticalNetwork(columns=[Column(thalamic_delay="45 ms")])
    >>> model.n_neurons, model.cells("relay", 0)
    (640, slice(320, 448, None))
    """

    reference: ClassVar[str] = (
        "A spiking form of the circuit of Robinson, Rennie and Rowe 2002, Dynamics of large-scale "
        "brain activity in normal arousal states and epileptic seizures"
    )

    columns: Annotated[tuple[Column, ...], Field(min_length=1)] = RESTING_COLUMNS
    sources: tuple[Source, ...] = ()
    sensors: Sensors | None = None
    thalamic_coupling: NonNegativeFloat = 1.0
    inhibition_strength: NonNegativeFloat = 1.0
    inhibition_decay: PositiveFloat = 1.0
    n_neurons: PositiveInt = len(RESTING_COLUMNS) * sum(CELLS.values())
    cell: LIFCell = LIFCell()
    pyramidal_cell: PassiveCell = PassiveCell()
    dt: PositiveTime = 1 * ms

    @model_validator(mode="after")
    def _check(self) -> Self:
        n_columns = len(self.columns)
        fill_defaults(
            self, n_neurons=n_columns * sum(CELLS.values()), sources=default_sources(n_columns)
        )
        if self.n_neurons < _FEWEST_CELLS * n_columns:
            raise InputError(
                f"{self.n_neurons} neurons are too few for {n_columns} columns. Raise n_neurons "
                f"to {_FEWEST_CELLS * n_columns} or more."
            )
        if len(self.sources) != n_columns:
            raise InputError(
                f"There are {n_columns} columns but {len(self.sources)} sources. Give one for each."
            )
        if self.sensors and {len(row) for row in self.sensors.lead_field} != {n_columns}:
            raise InputError(f"Each row of the sensors' lead_field needs {n_columns} entries.")
        values = self._values()
        times = [values[path.decay].min() for path in PATHWAYS.values() if path.decay]
        times += [values["cortical_drive_time"].min(), float(self.cell.tau_m), float(LOCAL_DELAY)]
        if float(self.dt) > min(times):
            raise InputError(
                f"dt cannot exceed a time constant or the local delay. Use {1e3 * min(times):.3g} "
                "ms or less."
            )
        return self

    @property
    def sizes(self) -> dict[str, int]:
        """The number of cells in each population of a column."""
        per_column = self.n_neurons // len(self.columns)
        sizes = {name: per_column * n // sum(CELLS.values()) for name, n in CELLS.items()}
        sizes["pyramidal"] += per_column - sum(sizes.values())
        return sizes

    def cells(self, population: str, column: int) -> slice:
        """Return the numbers of some cells, as in ``circuit.neurons[model.cells("relay", 0)]``.

        Parameters
        ----------
        population : {"pyramidal", "relay", "inhibitory", "reticular"}
            The kind of cell.
        column : int
            The column's place in `columns`.
        """
        if population not in POPULATIONS or not 0 <= column < len(self.columns):
            raise InputError(
                f"There are no {population} cells in column {column}. The populations are "
                f"{', '.join(POPULATIONS)}, and the columns 0 to {len(self.columns) - 1}."
            )
        group = POPULATIONS.index(population) * len(self.columns) + column
        counts = self._counts()
        return slice(int(counts[:group].sum()), int(counts[: group + 1].sum()))

    def wiring(self, seed: int = 0) -> Wiring:
        """Draw the synapses that ``build(seed)`` would have, with their peak currents in pA.

        The pyramidal cells of each column are a module.
        """
        return self._wiring(seed)[0]

    def build(self, seed: int = 0) -> Circuit:
        """Make the network on the current Brian2 device. It settles within a second.

        `seed` fixes the wiring and the first potentials, alike on every device. The noise comes
        from Brian2's generator, which ``brian2.seed`` fixes.
        """
        wiring, blocks = self._wiring(seed)
        neurons = self._neurons(seed)
        synapses = {
            _SYNAPSES[current]: _connect(neurons, wiring, links, current)
            for current, links in blocks.items()
        }
        n_excitatory = self.cells("inhibitory", 0).start
        drive = self._drive(neurons)
        return Circuit(neurons, synapses, wiring, n_excitatory=n_excitatory, others=drive)

    def monitor(self, circuit: Circuit, sfreq: Quantity | float | None = None) -> EEGMonitor:
        """Make a monitor of each column's dipole, whose ``moments`` `to_raw` turns into EEG.

        Parameters
        ----------
        circuit : Circuit
            What `build` returned.
        sfreq : Quantity or float, optional
            In Hz. By default that of the `sensors`, or else 250.
        """
        columns = range(len(self.columns))
        return EEGMonitor(
            [circuit.neurons[self.cells("pyramidal", column)] for column in columns],
            currents=HEIGHTS,
            cell=self.pyramidal_cell,
            sfreq=self.sfreq if sfreq is None else sfreq,
            at="Cz",
        )

    @property
    def sfreq(self) -> float:
        """The usual sampling rate in Hz: that of the `sensors` or else 250, up to one per step."""
        return min(float(self.sensors.sfreq) if self.sensors else 250.0, 1 / float(self.dt))

    def to_raw(
        self,
        moments: ArrayLike,
        seed: int = 0,
        sfreq: Quantity | float | None = None,
        *,
        channels: Sequence[str] | None = None,
        head: Head | str | PathLike | None = None,
        conductor: Literal["sphere", "bem"] = "sphere",
    ) -> mne.io.RawArray:
        """Turn the columns' dipoles into EEG: gains, lead field and white sensor noise.

        Parameters
        ----------
        moments : array of shape (n_columns, n_times)
            In A m, as the `monitor` gives them. Their means are left out.
        seed : int
            Fixes the sensor noise.
        sfreq : Quantity or float, optional
            The rate of the `moments`, with the default of `monitor`.
        channels, head, conductor
            As for `brianeeg.EEGMonitor.to_raw`. A network with `sensors` has its own head, and
            `channels` chooses among them.

        Returns
        -------
        mne.io.RawArray
            In volts: against the reference of the `sensors`, or else against no electrode.
        """
        rate = self.sfreq if sfreq is None else float(sfreq)
        dipoles = np.array(moments, dtype=float)
        if dipoles.ndim != 2 or len(dipoles) != len(self.columns) or not dipoles.size:
            raise InputError(
                f"moments must have the shape ({len(self.columns)}, n_times), not {dipoles.shape}."
            )
        dipoles -= dipoles.mean(axis=1, keepdims=True)
        dipoles *= np.array([[source.gain] for source in self.sources])
        if self.sensors is None:
            placed = as_head(head)
            data = lead_field(self.sources, placed, channels, conductor) @ dipoles
            return mne.io.RawArray(data, placed.info(channels, rate), verbose="error")
        if head is not None or conductor != "sphere":
            raise InputError(
                "A fitted network keeps the head that it was fitted in. Leave out head and "
                "conductor, or match the recording again with them."
            )
        return self.sensors.record(dipoles, rate, generator(seed, "fresh_noise"), channels)

    def theory(self) -> ColumnTheory:
        """Return the linear theory of columns with this network's cells, sizes and time step."""
        return ColumnTheory(self.cell, self.pyramidal_cell, self.sizes, float(self.dt))

    def _counts(self) -> NDArray[np.int64]:
        """Return the size of each population in each column, in the order of the cells."""
        counts = np.repeat([self.sizes[name] for name in POPULATIONS], len(self.columns))
        counts[: self.n_neurons % len(self.columns)] += 1
        return counts

    def _values(self) -> dict[str, NDArray]:
        """Return the columns' parameters in SI units, with the three factors applied."""
        values = values_of(self.columns)
        for name, pathway in PATHWAYS.items():
            if pathway.is_long:
                values[name] *= self.thalamic_coupling
            if pathway.sign < 0:
                values[name] *= self.inhibition_strength
            if pathway.current == "I_gaba_a" and pathway.decay:
                values[name] *= self.inhibition_decay
                values[pathway.decay] *= self.inhibition_decay
        return values

    def _tonic_currents(self) -> NDArray[np.float64]:
        """Return (population, column) in A. They are those of the intact network."""
        values = values_of(self.columns)
        stated = np.array([values[f"{name}_tonic"] for name in POPULATIONS])
        if not np.isnan(stated).any():
            return stated
        tonic = self.theory().working_point(values).tonic
        return np.where(np.isnan(stated), [tonic[name] for name in POPULATIONS], stated)

    def _neurons(self, seed: int) -> NeuronGroup:
        values, counts = self._values(), self._counts()
        neurons = NeuronGroup(
            self.n_neurons,
            NOISY_LIF.equations + _INPUTS,
            threshold=NOISY_LIF.threshold,
            reset=NOISY_LIF.reset,
            refractory=self.cell.refractory,
            method="euler",
            dt=self.dt,
            namespace=dict(self.cell) | {"tau_gaba_b": GABA_B_DECAY},
            name="thalamocortical*",
        )
        neurons.v = self.cell.v_threshold * generator(seed, "cells").random(self.n_neurons)
        neurons.I_tonic = np.repeat(self._tonic_currents(), counts) * amp
        regions = ["cortical" if name in CORTEX else "thalamic" for name in POPULATIONS]
        excitation, inhibition = (
            np.repeat([values[f"{region}_{kind}_decay"] for region in regions], counts) * second
            for kind in ("excitation", "inhibition")
        )
        neurons.exc_decay_rate, neurons.gaba_a_decay_rate = 1 / excitation, 1 / inhibition
        return neurons

    def _drive(self, neurons: NeuronGroup) -> list[BrianObject]:
        """Make the noise currents that cells share, and add them to the tonic ones."""
        values, n_columns = self._values(), len(self.columns)
        # One for each column's cortex, one for its relay cells, and a silent one for the rest.
        afferents = NeuronGroup(
            2 * n_columns + 1,
            _AFFERENTS,
            method="euler",
            clock=neurons.clock,
            namespace={},
            name=f"{neurons.name}_afferents*",
        )
        afferents.sigma = np.r_[values["cortical_drive"], values["thalamic_drive"], 0] * amp
        fast = np.full(n_columns + 1, float(THALAMIC_DRIVE_TIME))
        afferents.tau = np.r_[values["cortical_drive_time"], fast] * second
        cortex = np.arange(n_columns)
        heard = [cortex, cortex + n_columns, cortex, np.full(n_columns, 2 * n_columns)]
        fibres = Synapses(
            afferents,
            neurons,
            "I_drive_post = I_tonic_post + I_noise_pre : amp (summed)",
            clock=neurons.clock,
            namespace={},
            name=f"{neurons.name}_fibres*",
        )
        fibres.connect(i=np.repeat(heard, self._counts()), j=np.arange(self.n_neurons))
        # A monitor then sees the current that the cells are about to get.
        fibres.summed_updaters["I_drive_post"].when = "before_start"
        return [afferents, fibres]

    def _wiring(self, seed: int) -> tuple[Wiring, dict[str, slice]]:
        """Draw the synapses, and say which of them feed each current."""
        check_memory(self)
        rng, values = generator(seed, "wiring"), self._values()
        parts, blocks, n_links = [], {}, 0
        for current in _SYNAPSES:
            drawn = [
                links
                for name, pathway in PATHWAYS.items()
                if pathway.current == current
                for links in self._links(pathway, values[name], values, rng)
            ]
            sources, targets, weights, delays = map(np.concatenate, zip(*drawn, strict=True))
            order = np.lexsort((delays, sources))  # which is quickest to run
            parts.append([each[order] for each in (sources, targets, weights, delays)])
            blocks[current] = slice(n_links, n_links + len(order))
            n_links += len(order)
        counts = self._counts()
        groups = np.arange(len(counts), dtype=np.int32)
        modules = np.repeat(np.where(groups < len(self.columns), groups, -1), counts)
        return Wiring(modules, *map(np.concatenate, zip(*parts, strict=True))), blocks

    def _links(
        self, pathway: Pathway, charges: NDArray, values: dict[str, NDArray], rng: Generator
    ) -> Iterator[tuple[NDArray, ...]]:
        """Yield the sources, targets, weights and delays of a pathway in each column."""
        for column, charge in enumerate(charges):
            decay = values[pathway.decay][column] if pathway.decay else float(GABA_B_DECAY)
            delay = values["thalamic_delay"][column] if pathway.is_long else float(LOCAL_DELAY)
            origin = self.cells(pathway.source, column)
            n_sources = origin.stop - origin.start
            n_inputs = min(N_INPUTS, n_sources)
            weight = pathway.sign * charge / (n_inputs * decay) / float(pA)
            # Some axons are one step slower than the rest, so that their mean is the delay.
            steps = np.floor(delay / float(self.dt) + (np.arange(n_sources) + 0.5) / n_sources)
            for population in pathway.targets:
                goal = self.cells(population, column)
                sources, targets = regular_links(n_sources, goal.stop - goal.start, n_inputs, rng)
                weights, delays = np.full(len(sources), weight), steps[sources] * (self.dt / ms)
                yield sources + origin.start, targets + goal.start, weights, delays

    def estimate_synapses(self) -> int:
        """Count the synapses without drawing them."""
        sizes = self.sizes
        return len(self.columns) * sum(
            min(N_INPUTS, sizes[pathway.source]) * sizes[target]
            for pathway in PATHWAYS.values()
            for target in pathway.targets
        )


def _connect(neurons: NeuronGroup, wiring: Wiring, links: slice, current: str) -> Synapses:
    synapses = Synapses(
        neurons,
        neurons,
        "w : amp",
        on_pre=f"{current}_post += w",
        clock=neurons.clock,
        namespace={},
        dtype=np.float32,
        name=f"{neurons.name}_{_SYNAPSES[current]}*",
    )
    synapses.connect(i=wiring.sources[links], j=wiring.targets[links])
    synapses.w_ = wiring.weights[links] * float(pA)
    synapses.delay_ = wiring.delays[links] * float(ms)
    return synapses
