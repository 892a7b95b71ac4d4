"""A local recording over neurons that have positions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from brian2 import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS, Group, Hz, Quantity, StateMonitor
from brian2.units.fundamentalunits import DIMENSIONLESS
from brian2.utils.stringtools import get_identifiers, word_substitute
from numpy.typing import ArrayLike

from brianeeg.analysis.inputs import positive
from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.engine.containers import OwnGroup, contain, read_only
from brianeeg.monitors.probe import SUM_ORDER, Probe, reading_results
from brianeeg.monitors.reach import CENTRES, Reach, check_reached
from brianeeg.monitors.sampling import SAMPLED_VARIABLES, Sampler, check_rate
from brianeeg.monitors.sources import Cells, dimensions, read_expression

_PROFILES = {"linear": "1 - r", "flat": "1", "gaussian": "exp(-4.5 * r**2)"}
_LINKS = "probe_distance : 1 (constant)\nprobe_weight : 1 (constant)"


class VirtualElectrode(Probe):
    """Records a local signal: a weighted mean over the neurons near an electrode.

    The neurons may lie on a line, a plane, a torus or in 3D. The mean is taken inside the
    simulation, on any device, so no trace per neuron is stored.

    Parameters
    ----------
    source : Group or Subgroup
        The neurons.
    expression : str
        What to record from each, in any unit, such as ``"v"`` or ``"abs(I_exc) + abs(I_inh)"``. It
        is read as if it stood in the group's equations.
    positions : array of shape (n_neurons, n_axes), or names of variables such as ("x", "y")
        Where the neurons are, along one to three axes. They are read once, now.
    at : array of shape (n_axes,) or (n_electrodes, n_axes)
        Where the electrode is. Give several places for several electrodes.
    radius : float or Quantity
        How far an electrode reaches. ``at``, ``radius`` and ``torus`` have the unit of
        ``positions``, if any.
    profile : {"linear", "flat", "gaussian"} or str, default "linear"
        How the sensitivity falls from the centre to the edge. The Gaussian's standard deviation is
        a third of the radius. Any other text is an expression in ``r``, the distance over the
        radius, such as ``"1 - r**2"``.
    torus : one length, or one for each axis, optional
        The size of a space whose opposite edges are joined.
    sfreq : Quantity or float, optional
        A sampling rate in Hz. The signal is filtered for it, without aliasing or delay. By default
        every time step is kept.
    name : str, default "virtualelectrode*"
        The Brian2 name.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup, ms, mV
    >>> sheet = NeuronGroup(100, "v : volt")
    >>> sheet.v = -70 * mV
    >>> grid = np.column_stack(np.divmod(np.arange(100), 10))
    >>> electrode = VirtualElectrode(sheet, "v", positions=grid, at=(0, 0), radius=3, torus=10)
    >>> Network(sheet, electrode).run(1 * ms)
    >>> electrode.signal.shape, round(float(electrode.signal[0, 0] / mV))
    ((1, 10), -70)
    """

    _fixed = ("source", "expression", "positions", "at", "radius", "profile", "torus", "sfreq")

    def __init__(
        self,
        source: Group,
        expression: str,
        *,
        positions: ArrayLike | Sequence[str],
        at: ArrayLike,
        radius: Quantity | float,
        profile: str = "linear",
        torus: ArrayLike | None = None,
        sfreq: Quantity | float | None = None,
        name: str = "virtualelectrode*",
    ) -> None:
        cells = self._cells = Cells.of(source)
        self._expression = read_expression(expression, "expression")
        self._dim = DIMENSIONLESS
        reach = Reach(cells, positions, at, radius, torus)
        sensitivity = _read_profile(profile)
        self._sfreq = None if sfreq is None else positive(sfreq, Hz, "sfreq")
        super().__init__(cells.group.clock, name)

        model = "probe_sum : 1\n" + CENTRES + (SAMPLED_VARIABLES if self._sfreq else "")
        self._slots = OwnGroup(
            len(reach.at), model, clock=self.clock, dtype=np.float64, name=f"{self.name}_sums"
        )
        self._links = self._summing_synapses(
            cells.group, self._expression, self._slots, weight="probe_weight", model=_LINKS
        )
        reach.connect(self._links, self._slots)
        self._links.probe_weight.set_item(slice(None), sensitivity, namespace={})
        with suppress(NotImplementedError):  # a standalone device knows only after its run
            self._total_weights()
        if self._sfreq:
            self._sampler = Sampler(self._slots, self._sfreq, np.zeros(len(reach.at)).tolist())
            self._monitor = self._sampler.monitor
            contain(self, self._slots, *self._sampler.parts)
        else:
            self._monitor = StateMonitor(
                self._slots, "probe_sum", True, order=SUM_ORDER + 1, name=f"{self.name}_samples"
            )
            contain(self, self._slots, self._monitor)

    @property
    def t(self) -> Quantity:
        """The times of the samples."""
        with reading_results():
            return self._monitor.t[:]

    @property
    def signal(self) -> Quantity:
        """The weighted means, as (n_electrodes, n_samples) in the unit of the expression."""
        with reading_results():
            totals = self._total_weights()
            sums = self._sampler.samples() if self._sfreq else self._monitor.probe_sum_
        return Quantity(sums / totals[:, None], dim=self._dim)

    @property
    def weights(self) -> np.ndarray:
        """The sensitivity to each neuron, as (n_electrodes, n_neurons); zero out of reach."""
        links, weights = self._links, np.zeros((len(self._slots), self._cells.size))
        with reading_results():
            weights[links.j[:], links.i[:] - self._cells.start] = links.probe_weight[:]
        return read_only(weights)

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        """Prepare for a run; Brian2 calls this."""
        if self._sfreq:
            check_rate(self._sfreq, self.clock)
        self._dim = dimensions(self._expression, self._cells.group, run_namespace)
        super().before_run(run_namespace)

    def _full_state(self) -> dict[str, Any]:
        """Have ``store`` keep the unit, which only the namespace of a run may tell."""
        return {"dim": self._dim}

    def _restore_from_full_state(self, state: Mapping[str, Any]) -> None:
        self._dim = state["dim"]

    def _total_weights(self) -> np.ndarray:
        totals = np.bincount(self._links.j[:], self._links.probe_weight[:], len(self._slots))
        check_reached(np.isfinite(totals) & (totals != 0))
        return totals


def _read_profile(profile: str) -> str:
    """Return the sensitivity as an expression for the links."""
    text = read_expression(profile, "profile")
    text = _PROFILES.get(text, text)
    if get_identifiers(text) - {"r", *DEFAULT_FUNCTIONS, *DEFAULT_CONSTANTS}:
        raise InputError(
            f'profile must be {", ".join(_PROFILES)} or an expression in r, such as "1 - r**2", '
            f'but is "{profile}".{did_you_mean(profile, _PROFILES)}'
        )
    return word_substitute(text, {"r": "clip(probe_distance, 0, 1)"})
