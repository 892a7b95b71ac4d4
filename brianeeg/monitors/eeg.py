"""Scalp EEG from a network of point neurons."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias

import mne
import numpy as np
from brian2 import Group, Hz, Quantity, Unit, amp, coulomb, metre, mm, ms, nS, second, volt
from numpy.typing import ArrayLike

from brianeeg.analysis.inputs import positive
from brianeeg.anatomy.head import Head, as_head
from brianeeg.common.errors import InputError, warn
from brianeeg.monitors import placement
from brianeeg.monitors.placement import one_each
from brianeeg.monitors.populations import PopulationSums, Spikes, Summed, Term, check_what_is_known
from brianeeg.monitors.proxies import Proxy, find_proxy
from brianeeg.monitors.sources import Cells, read_expression

Current: TypeAlias = str | Group | Sequence[str | Group | None] | None

_CURRENTS = ("excitatory", "inhibitory")
_AXIAL_CONDUCTANCE = float(10 * nS)  # assumed; it turns a potential into a current along the cell


class EEGMonitor(PopulationSums):
    """Records the EEG that one or more populations would cause on the scalp.

    Each population becomes one current dipole. Its time course is a weighted sum of the synaptic
    currents of its cells, or else their summed potential. The sums are taken and low-pass
    filtered inside the simulation, on any device, and only their samples are stored.

    Parameters
    ----------
    source : Group, Subgroup or list of them
        The population, or several. For the proxies these are the excitatory cells.
    excitatory, inhibitory : str or Group, optional
        A cell's excitatory (positive, external input included) and inhibitory (negative) current,
        as an expression in amps. It is read as if it stood in the group's equations. In a
        network without currents, give instead the group whose spikes cause that current.
    potential : str, optional
        An expression in volts, to be summed instead of any currents.
    proxy : {"erws1", "erws1_noncausal", "erws2", "erws2_noncausal", "rws"}
        How the two currents are delayed and weighted.
    external_rate : Quantity, optional
        The rate of one external fibre, which the two ERWS2 proxies need.
    at, orientation
        See `place`. A single population is under Cz by default.
    head : Head or path, optional
        By default the template head.
    sfreq : Quantity or float
        The sampling rate, in Hz. The signal is kept up to 0.4 times this, without delay.
    length : Quantity
        The dipole's length. The moment is ``scale * length * proxy``.
    scale : float
        How many real cells each simulated cell stands for.
    spike_charges, spike_decays : pair of Quantity
        For an excitatory and an inhibitory current that come from spikes: the charge that each
        cell receives when every cell of the spiking group fires once, and its time constant.
    name : str
        As for any Brian2 object.

    Attributes
    ----------
    head : Head
    positions, orientations : ndarray, shape (n_populations, 3)
        In the head's world coordinates: in mm, and as unit vectors.

    Notes
    -----
    `excitatory`, `inhibitory`, `potential`, `external_rate`, `at`, `orientation`, `length` and
    `scale` each take one value for all populations, or a list with one for each.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup
    >>> cells = NeuronGroup(100, "I_e = (1 + sin(60*Hz*t))*nA : amp")
    >>> eeg = EEGMonitor(cells, excitatory="I_e", at="Oz", sfreq=250 * Hz)
    >>> Network(cells, eeg).run(200 * ms)
    >>> eeg.to_raw(["Oz", "Cz"]).get_data().shape
    (2, 50)
    """

    def __init__(
        self,
        source: Group | Sequence[Group],
        *,
        excitatory: Current = None,
        inhibitory: Current = None,
        potential: str | Sequence[str | None] | None = None,
        proxy: str = "erws1",
        external_rate: Quantity | Sequence[Quantity] | None = None,
        at: str | ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        head: Head | str | PathLike | None = None,
        sfreq: Quantity | float = 1000 * Hz,
        length: Quantity | Sequence[Quantity] = 0.5 * mm,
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
        self._populations = [
            _weighted_terms(Cells.of(cells), (a, g), v, find_proxy(proxy, rate), charges, decays)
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
        self._lengths = np.multiply(lengths, scales)
        self.head = as_head(head)
        self.place("Cz" if at is None else at, orientation)
        terms = [[term for term, _ in named.values()] for named in self._populations]
        for population in terms:
            check_what_is_known(population)
        super().__init__(terms, positive(sfreq, Hz, "sfreq"), name)

    def place(self, at: str | ArrayLike, orientation: ArrayLike | None = None) -> None:
        """Put the populations in the head. They can be moved after the run too.

        Parameters
        ----------
        at : str or (x, y, z), or a list with one for each population
            An electrode, for the place 10 mm deep in the brain under it, or a position in mm in
            the head's world coordinates (right, anterior, superior).
        orientation : (x, y, z), or a list with one for each population, optional
            Where the dipole points while the proxy is positive. By default towards the scalp.
        """
        self.positions, self.orientations = placement.place(
            self.head, at, orientation, len(self._populations)
        )

    @property
    def signal(self) -> Quantity:
        """Each population's proxy in amps, or summed potential: (n_populations, n_samples)."""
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
        conductance = _AXIAL_CONDUCTANCE if "potential" in self._populations[0] else 1.0
        moments = np.asarray(self.signal) * (conductance * self._lengths[:, None])
        return Quantity(moments, dim=(amp * metre).dim)

    def to_raw(
        self,
        channels: Sequence[str] | None = None,
        *,
        conductor: Literal["sphere", "bem"] = "sphere",
        remove_mean: bool = True,
    ) -> mne.io.RawArray:
        """Project the dipoles to the scalp.

        Parameters
        ----------
        channels : list of str, optional
            Electrodes of the head. By default those of the 10-20 system.
        conductor : {"sphere", "bem"}
            The model of the head's tissues.
        remove_mean : bool
            Whether to take out each channel's mean, which an EEG amplifier would block.

        Returns
        -------
        mne.io.RawArray
            In volts, with its montage, and against no electrode: choose a reference with
            ``set_eeg_reference``. Where the monitor was inactive, a boundary marks the cut.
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
