"""Scalp EEG from a network of point neurons."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, ClassVar, Literal, TypeAlias

import mne
import numpy as np
from brian2 import Group, Hz, Quantity, Unit, amp, coulomb, metre, mm, ms, nS, second, volt
from numpy.typing import ArrayLike

from brianeeg.analysis.inputs import positive
from brianeeg.anatomy.head import Head, as_head
from brianeeg.common.errors import InputError, warn
from brianeeg.monitors import placement
from brianeeg.monitors.cable import PassiveCell
from brianeeg.monitors.placement import one_each
from brianeeg.monitors.populations import PopulationSums, Spikes, Summed, Term, check_what_is_known
from brianeeg.monitors.proxies import Proxy, find_proxy
from brianeeg.monitors.sources import Cells, read_expression

Current: TypeAlias = str | Group | Sequence[str | Group | None] | None

_CURRENTS = ("excitatory", "inhibitory")
_ASSUMED_LENGTH = 0.5 * mm
_AXIAL_CONDUCTANCE = float(10 * nS)  # assumed; it turns a potential into a current along the cell


class EEGMonitor(PopulationSums):
    """Records the scalp EEG that one or more populations of neurons would cause.

    Each population becomes one current dipole in a head. Point neurons have no dipole of their own,
    so choose one of three ways to get its time course:

    - ``excitatory`` and ``inhibitory``: a proxy, which is a weighted sum of the synaptic currents.
    - ``currents``: the dipole moment of a pyramidal cell that gets these currents, from cable
      theory.
    - ``potential``: the summed membrane potential.

    The sums are taken and low-pass filtered inside the simulation, on any device, and only their
    samples are stored. After the run, `EEGMonitor.to_raw` gives the EEG.

    Parameters
    ----------
    source : Group, Subgroup or list of them
        The population, or several. For the proxies these are the excitatory cells.
    excitatory, inhibitory : str or Group, optional
        A cell's excitatory (positive, external input included) and inhibitory (negative) current,
        as an expression in amps. It is read as if it stood in the group's equations. In a network
        without currents, give instead the group whose spikes cause that current.
    potential : str, optional
        An expression in volts, to be summed instead of any currents.
    currents : mapping of str to Quantity, optional
        For a moment from cable theory: each synaptic current, as an expression in amps that is
        positive when it depolarises, and the height of its synapses above the soma's centre, as in
        ``{"I_exc": 500*um, "I_inh": 0*um}``. An array of heights shares the current evenly.
    cell : PassiveCell, optional
        The cell that those ``currents`` flow into. By default that of Hagen et al. (2022).
    proxy : str, default "erws1"
        How the two currents are delayed and weighted. "rws" is the reference weighted sum of
        Mazzoni et al. (2015). "erws1", "erws1_noncausal", "erws2" and "erws2_noncausal" are its
        forms for EEG, by Martinez-Canada et al. (2021).
    external_rate : Quantity, optional
        The firing rate of one external input fibre. The two "erws2" proxies need it.
    at : str or (x, y, z), optional
        Where the dipole is: 10 mm deep in the brain under an electrode, or at a position in mm. A
        single population is under Cz by default.
    orientation : (x, y, z), optional
        Where the dipole points while the proxy is positive. By default, towards the scalp.
    head : Head or path, optional
        A head, its folder, a T1 image or a FreeSurfer subject. By default, the template.
    sfreq : Quantity or float, default 1000 Hz
        The sampling rate. A plain number is in Hz. Frequencies up to 0.4 times this are kept,
        without delay.
    length : Quantity, default 0.5 mm
        The dipole's length. The moment is ``scale * length * proxy``. It has no use with
        ``currents``.
    scale : float, default 1
        How many real cells each simulated cell stands for.
    spike_charges : pair of Quantity, default 10 pC each
        For an excitatory and an inhibitory current that come from spikes: the charge that each cell
        receives when every cell of the spiking group fires once.
    spike_decays : pair of Quantity, default 2 ms and 5 ms
        The time constants of those two currents.
    name : str, default "eegmonitor*"
        The Brian2 name.

    Attributes
    ----------
    head : Head
        The head that the dipoles are in.
    positions, orientations : ndarray, shape (n_populations, 3)
        Those of the dipoles, in the head's world coordinates: in mm, and as unit vectors.

    Notes
    -----
    ``excitatory``, ``inhibitory``, ``potential``, ``external_rate``, ``at``, ``orientation``,
    ``length`` and ``scale`` each take one value for all populations, or a list with one for each.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup
    >>> cells = NeuronGroup(100, "I_e = (1 + sin(60*Hz*t))*nA : amp")
    >>> eeg = EEGMonitor(cells, excitatory="I_e", at="Oz", sfreq=250 * Hz)
    >>> Network(cells, eeg).run(200 * ms)
    >>> eeg.to_raw(["Oz", "Cz"]).get_data().shape
    (2, 50)
    """

    _fixed: ClassVar[tuple[str, ...]] = (
        *("source", "excitatory", "inhibitory", "potential", "currents", "cell", "proxy"),
        *("external_rate", "sfreq", "length", "scale", "spike_charges", "spike_decays"),
    )

    def __init__(
        self,
        source: Group | Sequence[Group],
        *,
        excitatory: Current = None,
        inhibitory: Current = None,
        potential: str | Sequence[str | None] | None = None,
        currents: Mapping[str, Quantity] | None = None,
        cell: PassiveCell | None = None,
        proxy: str = "erws1",
        external_rate: Quantity | Sequence[Quantity] | None = None,
        at: str | ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        head: Head | str | PathLike | None = None,
        sfreq: Quantity | float = 1000 * Hz,
        length: Quantity | Sequence[Quantity] = _ASSUMED_LENGTH,
        scale: float | Sequence[float] = 1.0,
        spike_charges: Sequence[Quantity] = (1e-11 * coulomb, 1e-11 * coulomb),
        spike_decays: Sequence[Quantity] = (2 * ms, 5 * ms),
        name: str = "eegmonitor*",
    ) -> None:
        sources = source if isinstance(source, list | tuple) else [source]
        n = len(sources)
        if n == 0:
            raise InputError("source is empty. Give at least one group of neurons.")
        if at is None and n > 1:
            raise InputError(f'Give each of the {n} populations a place, as in at=["C3", "C4"].')
        charges = _pair(spike_charges, coulomb, "spike_charges")
        decays = _pair(spike_decays, second, "spike_decays")
        self._cable = None
        if currents is not None:
            _refuse_with_currents(
                excitatory=excitatory is not None,
                inhibitory=inhibitory is not None,
                potential=potential is not None,
                proxy=proxy != "erws1",
                external_rate=external_rate is not None,
                length=length is not _ASSUMED_LENGTH,
            )
            self._cable = _Cable.of(currents, cell)
            self._populations = [self._cable.terms(Cells.of(cells)) for cells in sources]
        elif cell is not None:
            raise InputError('cell needs currents, as in currents={"I_exc": 500*um}.')
        else:
            self._populations = [
                _weighted_terms(
                    Cells.of(cells), (a, g), v, find_proxy(proxy, rate), charges, decays
                )
                for cells, a, g, v, rate in zip(
                    sources,
                    one_each(excitatory, n, "excitatory"),
                    one_each(inhibitory, n, "inhibitory"),
                    one_each(potential, n, "potential"),
                    one_each(external_rate, n, "external_rate"),
                    strict=True,
                )
            ]
        if len({"potential" in terms for terms in self._populations}) > 1:
            raise InputError("One monitor sums either potentials or currents. Use two monitors.")
        lengths = [_with_unit(entry, metre, "length") for entry in one_each(length, n, "length")]
        scales = [positive(entry, Unit(1), "scale") for entry in one_each(scale, n, "scale")]
        self._lengths, self._scales = np.array(lengths), np.array(scales)
        self.head = as_head(head)
        self.place("Cz" if at is None else at, orientation)
        terms = [[term for term, _ in named.values()] for named in self._populations]
        for population in terms:
            check_what_is_known(population)
        super().__init__(terms, positive(sfreq, Hz, "sfreq"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("at", "orientation") and type(self) is EEGMonitor:
            raise InputError(f"To change {name}, call place(at, orientation).")
        super().__setattr__(name, value)

    def place(self, at: str | ArrayLike, orientation: ArrayLike | None = None) -> None:
        """Put the populations in the head. They can be moved after the run too.

        Parameters
        ----------
        at : str or (x, y, z), or a list with one for each population
            An electrode, for the place 10 mm deep in the brain under it, or a position in mm in the
            head's world coordinates (right, anterior, superior).
        orientation : (x, y, z), or a list with one for each population, optional
            Where the dipole points while the proxy is positive. By default towards the scalp.
        """
        self.positions, self.orientations = placement.place(
            self.head, at, orientation, len(self._populations)
        )

    @property
    def signal(self) -> Quantity:
        """Each population's proxy in A, or its summed potential in V: (n_populations, n_samples).

        With ``currents`` it is their plain sum, and ``moments`` is what makes the EEG.
        """
        samples = self._samples()
        for terms in self._populations:
            _check_signs(terms, samples)
        rows = [
            sum(weight * samples[term] for term, weight in terms.values())
            for terms in self._populations
        ]
        return Quantity(rows, dim=(volt if "potential" in self._populations[0] else amp).dim)

    @property
    def moments(self) -> Quantity:
        """Each population's dipole moment in A m, as (n_populations, n_samples)."""
        if self._cable is not None:
            moments = self._cable.moments(self._populations, self._samples(), self._sfreq)
            return Quantity(moments * self._scales[:, None], dim=(amp * metre).dim)
        conductance = _AXIAL_CONDUCTANCE if "potential" in self._populations[0] else 1.0
        moments = np.asarray(self.signal) * (conductance * (self._lengths * self._scales)[:, None])
        return Quantity(moments, dim=(amp * metre).dim)

    def to_raw(
        self,
        channels: Sequence[str] | mne.Info | None = None,
        *,
        conductor: Literal["sphere", "bem"] = "sphere",
        remove_mean: bool = True,
    ) -> mne.io.RawArray:
        """Return the recorded EEG at the scalp's electrodes, as an MNE object.

        Parameters
        ----------
        channels : list of str or mne.Info, optional
            Electrodes of the head, by default those of the 10-20 system. A recording's Info gives
            its EEG channels, at its own positions. The rate stays the monitor's ``sfreq``.
        conductor : {"sphere", "bem"}, default "sphere"
            The model of the head's tissues: see `Head.conductor`.
        remove_mean : bool, default True
            Whether to take out each channel's mean, which an EEG amplifier would block.

        Returns
        -------
        mne.io.RawArray
            In volts, with the electrodes' positions. No reference is subtracted: choose one with
            ``set_eeg_reference``. Where the monitor was inactive, a boundary annotation marks the
            cut.
        """
        moments = np.asarray(self.moments)
        if moments.size == 0:
            raise InputError(
                f"{self.name} has recorded nothing. Create it before run(); if you use a "
                "Network, add it there."
            )
        if not np.isfinite(moments).all():
            warn("The EEG holds NaN or infinity: the network has diverged. Try a smaller dt.")
        if remove_mean:
            moments -= moments.mean(axis=1, keepdims=True)
        lead_field = self.head.lead_field(self.positions, channels, conductor=conductor)
        gains = np.einsum("cpx,px->cp", lead_field, self.orientations)
        ticks = np.round(np.asarray(self.t) * self._sfreq).astype(int)
        info = self.head.info(channels, self._sfreq)
        raw = mne.io.RawArray(gains @ moments, info, first_samp=ticks[0], verbose="error")
        cuts = (np.flatnonzero(np.diff(ticks) != 1) + 1) / self._sfreq
        # MNE's own marks: its filters stop at the one, and its epochs avoid the other.
        marks = np.repeat(["EDGE boundary", "BAD boundary"], len(cuts))
        return raw.set_annotations(mne.Annotations(np.tile(cuts, 2), 0.0, marks))


@dataclass(frozen=True)
class _Cable:
    """A passive cell, and the heights at which each current enters it, by its expression."""

    cell: PassiveCell
    heights: dict[str, Quantity]

    @classmethod
    def of(cls, currents: Any, cell: Any) -> "_Cable":
        if not isinstance(currents, Mapping) or not currents:
            raise InputError(
                "currents must give each current the height of its synapses, as in "
                'currents={"I_exc": 500*um, "I_inh": 0*um}.'
            )
        if not isinstance(cell, PassiveCell | None):
            raise InputError(f"cell must be a PassiveCell, but is a {type(cell).__name__}.")
        cell = cell or PassiveCell()
        # In brackets, so that no current is mistaken for a proxy's term of the same name.
        heights = {
            f"({read_expression(text, 'Each current')})": cell.check_heights(places) * metre
            for text, places in currents.items()
        }
        return cls(cell, heights)

    def terms(self, cells: Cells) -> dict[str, tuple[Term, float]]:
        return {text: (Summed(cells, text[1:-1], amp, 0), 1) for text in self.heights}

    def moments(
        self,
        populations: list[dict[str, tuple[Term, float]]],
        samples: dict[Term, np.ndarray],
        sfreq: float,
    ) -> np.ndarray:
        parts = [
            self.cell.moment([samples[terms[text][0]] for terms in populations], heights, sfreq)
            for text, heights in self.heights.items()
        ]
        return np.sum(parts, axis=0)


def _refuse_with_currents(**given: bool) -> None:
    if unused := [name for name, is_given in given.items() if is_given]:
        raise InputError(
            f"With currents, cable theory gives the moment, so {unused[0]} has no use. Drop one "
            "of the two."
        )


def _weighted_terms(
    cells: Cells,
    currents: tuple[Any, Any],
    potential: Any,
    proxy: Proxy,
    charges: list[float],
    decays: list[float],
) -> dict[str, tuple[Term, float]]:
    """Return what one population sums, by name, and the weight of each sum in its signal."""
    if (potential is None) == all(current is None for current in currents):
        raise InputError(
            'Say what to sum: either currents, as in excitatory="g_e * (E_e - v)", '
            'inhibitory="g_i * (E_i - v)", or the membrane potential, as in potential="v".'
        )
    if potential is not None:
        return {"potential": (Summed(cells, read_expression(potential, "potential"), volt, 0), 1)}
    terms: dict[str, tuple[Term, float]] = {}
    delays = proxy.excitatory_delay_ms / 1e3, proxy.inhibitory_delay_ms / 1e3
    for k, (name, current) in enumerate(zip(_CURRENTS, currents, strict=True)):
        if isinstance(current, Group):
            firing = Cells.of(current, name)
            if "spike" not in getattr(firing.group, "events", ()):
                raise InputError(f"{name} is a group without a threshold, so it has no spikes.")
            weight = (1, proxy.alpha)[k] * cells.size * charges[k]
            terms[name] = Spikes(firing, decays[k], delays[k]), weight
        elif current is not None:
            summed = Summed(cells, read_expression(current, name), amp, delays[k])
            terms[name] = summed, (1, -proxy.alpha)[k]
    return terms


def _check_signs(terms: dict[str, tuple[Term, float]], samples: dict[Term, np.ndarray]) -> None:
    for name, sign, wanted in zip(_CURRENTS, (1, -1), ("positive", "negative"), strict=True):
        term = terms[name][0] if name in terms else None
        if isinstance(term, Summed) and sign * samples[term].sum() < 0:
            warn(
                f"The {name} current should be {wanted}, but on average it is not. If your "
                f'equations subtract it, write {name}="-({term.expression})".'
            )


def _pair(values: Any, unit: Quantity, name: str) -> list[float]:
    if not hasattr(values, "__len__") or np.shape(np.asarray(values, object)) != (2,):
        raise InputError(f"{name} needs two values: the excitatory one, then the inhibitory one.")
    return [_with_unit(value, unit, name) for value in values]


def _with_unit(value: Any, unit: Quantity, name: str) -> float:
    """Insist on a unit, since a plain 0.5 could mean m as well as mm."""
    if not isinstance(value, Quantity):
        raise InputError(f"{name} needs a unit that converts to {unit!r}, but is {value!r}.")
    return positive(value, unit, name)
