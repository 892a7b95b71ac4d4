"""The spiking network of thalamocortical columns."""

import zlib
from collections.abc import Mapping, Sequence
from functools import cache
from os import PathLike
from typing import Any, ClassVar, Literal, Self

import mne
import numpy as np
from brian2 import Quantity, amp, ms, pA
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from brianeeg.anatomy.head import Head, as_head
from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Parameters, PositiveTime, fill_defaults, merge_settings
from brianeeg.common.seeds import generator
from brianeeg.models.base import Circuit, Model, check_memory
from brianeeg.models.thalamocortical import building
from brianeeg.models.thalamocortical.column import (
    CELLS,
    LOCAL_DELAY,
    N_INPUTS,
    PATHWAYS,
    POPULATIONS,
    Column,
    LIFCell,
    values_of,
)
from brianeeg.models.thalamocortical.monitor import ColumnMonitor
from brianeeg.models.thalamocortical.resting import OPEN_COLUMNS, default_sources
from brianeeg.models.thalamocortical.scalp import Sensors, Source, find_channels, lead_field
from brianeeg.models.thalamocortical.theory import ColumnTheory
from brianeeg.monitors import EEGMonitor, PassiveCell
from brianeeg.wiring import Wiring

_FEWEST_CELLS = 20  # in a column


@cache
def _resting_columns() -> tuple[Column, ...]:
    return ThalamocorticalNetwork(columns=OPEN_COLUMNS)._stated_columns()


class ThalamocorticalNetwork(Model):
    """Columns of spiking cortical and thalamic cells whose own activity makes a resting EEG.

    Each column has pyramidal and inhibitory cells in the cortex, and relay and reticular cells in
    the thalamus. Noise drives them, and the loops through the thalamus resonate at the alpha
    frequency. Columns are not connected to each other. `Match` fits one column to each source of a
    recording.

    Parameters
    ----------
    columns : sequence of Column, optional
        The parameters of each column. By default there are 12, with most alpha at the back of the
        head.
    sources : sequence of Source, optional
        The place and the gain of each column. By default they lie under the 10-20 electrodes.
    sensors : Sensors, optional
        The electrodes of the recording that the network was fitted to.
    thalamic_coupling : float, default 1
        A factor on the pathways between cortex and thalamus. 1 leaves them as built or fitted, and
        0 cuts them.
    inhibition_strength : float, default 1
        A factor on the peak current of every inhibitory synapse.
    inhibition_decay : float, default 1
        A factor on the decay time of the GABA-A synapses. Their peak stays, so their charge grows
        with it, as under propofol.
    n_neurons : int, optional
        The number of cells, shared equally among the columns. By default 640 for each. Fewer cells
        are noisier and make a smaller dipole, so a fit holds only for its own number of cells.
    cell : LIFCell, optional
        The constants of the spiking cells; by default ``LIFCell()``.
    pyramidal_cell : PassiveCell, optional
        The shape that turns the synaptic currents of a pyramidal cell into its dipole; by default
        ``PassiveCell()``.
    dt : Quantity, default 1 ms
        The time step of Euler's method.

    Notes
    -----
    Nothing makes up for a change of the three factors. So a lesion also takes away the mean current
    of the pathway that it cuts, and the firing rates change.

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

    columns: tuple[Column, ...] = Field(default_factory=_resting_columns, min_length=1)
    sources: tuple[Source, ...] = ()
    sensors: Sensors | None = None
    thalamic_coupling: NonNegativeFloat = 1.0
    inhibition_strength: NonNegativeFloat = 1.0
    inhibition_decay: PositiveFloat = 1.0
    n_neurons: PositiveInt = len(OPEN_COLUMNS) * sum(CELLS.values())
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

    def __repr__(self) -> str:
        tables = {"columns", "sources", "sensors"}
        if not tables & self.model_fields_set:
            return super().__repr__()
        # They hold thousands of numbers.
        others = self.model_dump(mode="json", exclude={*tables, "n_neurons"}, exclude_defaults=True)
        changed = [f"{name}={value!r}" for name, value in others.items()]
        noun = "column" if len(self.columns) == 1 else "columns"
        size = f"{len(self.columns)} {noun}, {self.n_neurons:,} neurons"
        if self.sensors:
            size += f", {len(self.sensors.channels)} channels"
        return f"{type(self).__name__}({', '.join([f'<{size}>', *changed])})"

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some parameters changed.

        Parameters
        ----------
        **changes
            New values, by name. With another ``cell``, the columns keep their tonic currents.

        Returns
        -------
        ThalamocorticalNetwork
            The copy.
        """
        if "cell" in changes and "columns" not in changes and "columns" in self.model_fields_set:
            changes["columns"] = self._stated_columns()
        model = super().replace(**changes)
        if self.sensors and "sensors" not in changes and _places(model) != _places(self):
            raise InputError(
                "The sources of a fitted network cannot be moved, since its sensors hold their "
                "lead field. Change only their gains, or set sensors to None to use a head instead."
            )
        return model

    def with_settings(self, settings: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """Return a copy with parameters changed by name, as ``--set`` does.

        The tonic currents stay as they were, so a change acts like a lesion or a drug, and may
        change the firing rates.

        Parameters
        ----------
        settings : dict of str to value, optional
            New values, by name. "columns.3.relay_to_cortex" reaches one column, and
            "columns.thalamic_delay" all of them. "sources.3.gain" works alike.
        **more
            The same as keywords, for names without a dot.

        Returns
        -------
        ThalamocorticalNetwork
            The copy.
        """
        values = merge_settings(settings, more)
        inner: dict[str, dict[str, Any]] = {"columns": {}, "sources": {}}
        for path in list(values):
            table, dot, rest = path.partition(".")
            if dot and table in inner:
                inner[table][rest] = values.pop(path)
        model = super().with_settings(values)
        if inner["columns"]:
            stated = model._stated_columns()
            model = model.replace(columns=_set_within(stated, inner["columns"]))
        if inner["sources"]:
            model = model.replace(sources=_set_within(model.sources, inner["sources"]))
        return model

    def cells(self, population: str, column: int) -> slice:
        """Find the cells of one kind in one column.

        Parameters
        ----------
        population : {"pyramidal", "relay", "inhibitory", "reticular"}
            The kind of cell.
        column : int
            The column's index in ``columns``, from 0.

        Returns
        -------
        slice
            Their indices, as in ``circuit.neurons[model.cells("relay", 0)]``.
        """
        if population not in POPULATIONS or not 0 <= column < len(self.columns):
            raise InputError(
                f"There are no {population} cells in column {column}. The populations are "
                f"{', '.join(POPULATIONS)}, and the columns 0 to {len(self.columns) - 1}."
            )
        return self._layout().cells(population, column)

    def wiring(self, seed: int = 0) -> Wiring:
        """Draw the synapses that ``build(seed)`` would have, without using Brian2.

        Parameters
        ----------
        seed : int, default 0
            Fixes the random wiring.

        Returns
        -------
        Wiring
            The synapses as arrays, whose weights are peak currents in pA. The pyramidal cells of
            each column are a module.
        """
        check_memory(self)
        rng = generator(seed, "wiring")
        return building.draw_wiring(self._layout(), self._values(), self.dt, rng)[0]

    def build(self, seed: int = 0, *, name: str | None = None) -> Circuit:
        """Make the network on the current Brian2 device. Its activity settles within a second.

        Parameters
        ----------
        seed : int, default 0
            Fixes the wiring and the first potentials, alike on every device. To fix the noise too,
            call ``brian2.seed``.
        name : str, optional
            The circuit's Brian2 name, from which those of its parts follow.

        Returns
        -------
        Circuit
            The network, ready to run.
        """
        check_memory(self)
        layout, values = self._layout(), self._values() | self._tonic_currents()
        wiring, kinds = building.draw_wiring(layout, values, self.dt, generator(seed, "wiring"))
        neurons = building.make_neurons(
            layout, values, self.cell, self.dt, generator(seed, "cells"), name
        )
        synapses = {
            kind: building.make_synapses(neurons, wiring, links, kind)
            for kind, links in kinds.items()
        }
        n_excitatory = layout.cells("inhibitory", 0).start
        drive = building.make_drive(neurons, layout, values)
        return Circuit(
            neurons, synapses, wiring, n_excitatory=n_excitatory, others=drive, name=name
        )

    def monitor(
        self, circuit: Circuit, sfreq: Quantity | float | None = None, *, name: str = "eegmonitor*"
    ) -> EEGMonitor:
        """Make a monitor that records this network's EEG.

        Parameters
        ----------
        circuit : Circuit
            What ``build`` returned.
        sfreq : Quantity or float, optional
            The sampling rate in Hz. By default that of the ``sensors``, or else 250.
        name : str, default "eegmonitor*"
            The Brian2 name.

        Returns
        -------
        EEGMonitor
            Run it with the circuit, and then call its ``to_raw()``. Its ``moments`` are the dipole
            moments of each column's simulated cells, before the gains of the ``sources``.
        """
        columns = range(len(self.columns))
        pyramidal = [circuit.neurons[self.cells("pyramidal", column)] for column in columns]
        rate = self.sfreq if sfreq is None else sfreq
        return ColumnMonitor(pyramidal, self.pyramidal_cell, rate, self.to_raw, name)

    @property
    def sfreq(self) -> float:
        """The usual sampling rate in Hz: that of the `sensors` or else 250, up to one per step."""
        return min(float(self.sensors.sfreq) if self.sensors else 250.0, 1 / float(self.dt))

    def to_raw(
        self,
        moments: ArrayLike,
        seed: int | None = None,
        sfreq: Quantity | float | None = None,
        *,
        channels: Sequence[str] | mne.Info | None = None,
        head: Head | str | PathLike | None = None,
        conductor: Literal["sphere", "bem"] = "sphere",
    ) -> mne.io.RawArray:
        """Turn the columns' dipole moments into scalp EEG.

        This applies the gains of the ``sources`` and the lead field, and adds the white noise of
        the ``sensors``, if there are any.

        Parameters
        ----------
        moments : array of shape (n_columns, n_times)
            In A m, as the ``monitor`` gives them. Their means are left out.
        seed : int, optional
            Fixes the sensor noise. By default it follows from the ``moments``, so that it differs
            from run to run, and repeats when a run does.
        sfreq : Quantity or float, optional
            The rate of the ``moments``, with the default of ``monitor``.
        channels : list of str or mne.Info, optional
            The electrodes. By default those of the ``sensors``, or else of the 10-20 system.
        head : Head or path, optional
            By default, the template. A network with ``sensors`` keeps the head that it was fitted
            in, and takes no other.
        conductor : {"sphere", "bem"}, default "sphere"
            The model of the head's tissues, for a network without ``sensors``.

        Returns
        -------
        mne.io.RawArray
            In volts: against the reference of the ``sensors``, or else against no electrode.
        """
        rate, names = (
            self.sfreq if sfreq is None else float(sfreq),
            find_channels(self.sensors, channels, head, conductor),
        )
        dipoles = np.array(moments, dtype=float)
        if dipoles.ndim != 2 or len(dipoles) != len(self.columns) or not dipoles.size:
            raise InputError(
                f"moments must have the shape ({len(self.columns)}, n_times), not {dipoles.shape}."
            )
        dipoles -= dipoles.mean(axis=1, keepdims=True)
        dipoles *= np.array([[source.gain] for source in self.sources])
        if self.sensors:
            seed = zlib.crc32(dipoles.tobytes()) if seed is None else seed
            return self.sensors.record(dipoles, rate, generator(seed, "fresh_noise")).pick(names)
        placed = as_head(head)
        data = lead_field(self.sources, placed, channels, conductor) @ dipoles
        return mne.io.RawArray(data, placed.info(channels, rate), verbose="error")

    def estimate_synapses(self) -> int:
        """Count the synapses without drawing them."""
        sizes = self._layout().sizes
        return len(self.columns) * sum(
            min(N_INPUTS, sizes[pathway.source]) * sizes[target]
            for pathway in PATHWAYS.values()
            for target in pathway.targets
        )

    def default_input_current(self) -> Quantity:
        """Return 20 pA, which changes a cell's rate by about a third. Tasks scale inputs to it."""
        return 20 * pA

    def _layout(self) -> building.Layout:
        return building.Layout(self.n_neurons, len(self.columns))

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

    def _stated_columns(self) -> tuple[Column, ...]:
        """Return the columns with their tonic currents stated, so that no change moves those."""
        tonic = self._tonic_currents()
        return tuple(
            column.replace(**{name: currents[k] * amp for name, currents in tonic.items()})
            for k, column in enumerate(self.columns)
        )

    def _tonic_currents(self) -> dict[str, NDArray]:
        """Return them in A, under their names in `Column`. They are those of the intact network."""
        values = values_of(self.columns)
        currents = {f"{name}_tonic": values[f"{name}_tonic"] for name in POPULATIONS}
        if np.isnan(list(currents.values())).any():
            for name, needed in theory_of(self).working_point(values).tonic.items():
                stated = currents[f"{name}_tonic"]
                currents[f"{name}_tonic"] = np.where(np.isnan(stated), needed, stated)
        return currents


def theory_of(model: ThalamocorticalNetwork) -> ColumnTheory:
    """Return the linear theory of columns with this network's cells, sizes and time step."""
    sizes = building.Layout(model.n_neurons, len(model.columns)).sizes
    return ColumnTheory(model.cell, model.pyramidal_cell, sizes, float(model.dt))


def _places(model: ThalamocorticalNetwork) -> list[tuple[Any, ...]]:
    return [(source.at, source.positions, source.orientations) for source in model.sources]


def _set_within(entries: Sequence[Parameters], settings: Mapping[str, Any]) -> list[Parameters]:
    """Set each "name" in all `entries`, and then each "3.name" in one of them."""
    changes: list[dict[str, Any]] = [{} for _ in entries]
    for path in sorted(settings, key=lambda path: "." in path):
        number, _, name = path.rpartition(".")
        if number and not (number.isdecimal() and int(number) < len(entries)):
            raise InputError(f'There is no column "{number}". They are 0 to {len(entries) - 1}.')
        for each in [changes[int(number)]] if number else changes:
            each[name] = settings[path]
    return [entry.replace(**each) for entry, each in zip(entries, changes, strict=True)]
