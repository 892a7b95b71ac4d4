"""The current dipole of a passive pyramidal cell, from cable theory."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from brian2 import Hz, Quantity, have_same_dimensions, metre, umetre
from numpy.typing import ArrayLike, NDArray
from pydantic import PositiveFloat
from scipy import fft

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Parameters, quantity_type

if TYPE_CHECKING:
    Length: TypeAlias = Quantity
else:
    Length = quantity_type(umetre, positive=True)

_SPREAD_HEIGHTS = 64
_SPREAD_GRID = 4096
_SETTLING_TIME_CONSTANTS = 20


class PassiveCell(Parameters):
    """A simple pyramidal cell, which turns synaptic currents into a current dipole.

    The cell is three passive cylinders in a line: basal dendrite, soma and apical dendrite. The
    defaults are the excitatory cell of Hagen et al. (2022). `EEGMonitor` uses it for its argument
    ``currents``.

    A synaptic current enters at one height, and leaves through the whole membrane. The distance
    between where it enters and where it leaves on average is its lever arm. The lever arm times the
    current is the cell's dipole moment.

    Parameters
    ----------
    basal_length, basal_diameter : Quantity, default 200 um and 2 um
        The size of the basal dendrite, below the soma.
    soma_length, soma_diameter : Quantity, default 30 um
        The size of the soma.
    apical_length, apical_diameter : Quantity, default 1000 um and 3 um
        The size of the apical dendrite, above the soma.
    axial_resistivity : float, default 100
        The resistivity of the cytoplasm, in ohm cm.
    membrane_capacitance : float, default 1
        In uF/cm^2.
    membrane_conductance : float, default 0.3
        In mS/cm^2. Raise it to include the mean conductance of background synapses.

    Examples
    --------
    >>> from brian2 import um
    >>> lever = PassiveCell().lever(1000 * um, [0, 40])
    >>> (1e6 * abs(lever)).round()  # in um
    array([419., 398.])
    """

    basal_length: Length = 200 * umetre
    basal_diameter: Length = 2 * umetre
    soma_length: Length = 30 * umetre
    soma_diameter: Length = 30 * umetre
    apical_length: Length = 1000 * umetre
    apical_diameter: Length = 3 * umetre
    axial_resistivity: PositiveFloat = 100.0
    membrane_capacitance: PositiveFloat = 1.0
    membrane_conductance: PositiveFloat = 0.3

    def lever(self, heights: Quantity, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """Compute the lever arm: the dipole moment per unit of synaptic current, by frequency.

        Parameters
        ----------
        heights : Quantity
            Where the synapses are, above the soma's centre. Several share the current evenly.
        frequencies : array or Quantity
            In Hz.

        Returns
        -------
        complex ndarray, shaped like `frequencies`
            In m. For a depolarising current ``exp(2j*pi*f*t)`` it is positive where the dipole
            points up the apical dendrite.
        """
        places = self.check_heights(heights)
        hertz = _in_hertz(frequencies)
        edges, diameters = self._edges(), self._diameters()
        conductance, capacitance = 10 * self.membrane_conductance, self.membrane_capacitance / 100
        admittance = conductance + 2j * np.pi * hertz.ravel() * capacitance  # S/m^2
        resistivity = self.axial_resistivity / 100  # ohm m
        # The inverse of each cylinder's space constant, as (frequency, cylinder).
        decay = np.sqrt(4 * resistivity * admittance[:, None] / diameters)
        from_below, from_above = _amplitudes(decay, np.diff(edges), diameters)
        cylinders = np.searchsorted(edges[1:-1], places)
        total = sum(
            from_below[:, k] * np.exp(-decay[:, k] * (z - edges[k]))
            + from_above[:, k] * np.exp(-decay[:, k] * (edges[k + 1] - z))
            for z, k in zip(places, cylinders, strict=True)
        )
        return np.reshape(total / len(places), hertz.shape)

    def moment(self, current: ArrayLike, heights: Quantity, sfreq: float) -> NDArray[np.float64]:
        """Turn a synaptic current into the cell's dipole moment.

        Parameters
        ----------
        current : array, shape (..., n_samples)
            In A, positive when it depolarises. It is taken to hold its first and last values
            outside the samples.
        heights : Quantity
            Where the synapses are, above the soma's centre. Several share the current evenly.
        sfreq : float
            The sampling rate, in Hz.

        Returns
        -------
        ndarray, shape (..., n_samples)
            In A m, positive up the apical dendrite.
        """
        samples = np.asarray(current, float)
        n_samples = samples.shape[-1]
        if n_samples == 0:
            return samples
        time_constant = 1e-3 * self.membrane_capacitance / self.membrane_conductance
        margin = 64 + int(_SETTLING_TIME_CONSTANTS * time_constant * sfreq)
        before = np.repeat(samples[..., :1], margin, axis=-1)
        after = np.repeat(samples[..., -1:], margin, axis=-1)
        # The transform is circular: a smooth return to the first value keeps it from ringing.
        size = fft.next_fast_len(n_samples + 3 * margin, real=True)
        gap = size - n_samples - 2 * margin
        blend = np.sin(np.linspace(0, np.pi / 2, gap)) ** 2
        back = samples[..., -1:] * (1 - blend) + samples[..., :1] * blend
        spectrum = fft.rfft(np.concatenate([before, samples, after, back], axis=-1))
        spectrum *= self.lever(heights, fft.rfftfreq(size, 1 / sfreq))
        return fft.irfft(spectrum, size)[..., margin : margin + n_samples]

    def spread(self, mean: Quantity, sd: Quantity) -> Quantity:
        """Spread synapses over the cell, with a density per area that is a Gaussian of height.

        The soma has a large area, so it gets many synapses if the Gaussian reaches it.

        Parameters
        ----------
        mean : Quantity
            The height of the Gaussian's peak above the soma's centre, such as ``500*um``.
        sd : Quantity
            Its standard deviation.

        Returns
        -------
        Quantity, shape (64,)
            Heights, each of which stands for an equal share of the synapses.
        """
        centre, width = (_in_metres(value, "mean and sd") for value in (mean, sd))
        if centre.size != 1 or width.size != 1 or width[0] <= 0:
            raise InputError("mean and sd must be one length each, and sd above zero.")
        edges = self._edges()
        bounds = np.union1d(np.linspace(edges[0], edges[-1], _SPREAD_GRID), edges)
        middles = (bounds[:-1] + bounds[1:]) / 2
        areas = np.diff(bounds) * self._diameters()[np.searchsorted(edges[1:-1], middles)]
        exponent = -0.5 * ((middles - centre) / width) ** 2
        below = np.concatenate([[0], np.cumsum(areas * np.exp(exponent - exponent.max()))])
        shares = (np.arange(_SPREAD_HEIGHTS) + 0.5) / _SPREAD_HEIGHTS
        return np.interp(shares, below / below[-1], bounds) * metre

    def check_heights(self, heights: Any) -> NDArray[np.float64]:
        """Check that some heights lie on the cell.

        Parameters
        ----------
        heights : Quantity
            Heights above the soma's centre.

        Returns
        -------
        ndarray
            The heights in m, as a flat array.

        Raises
        ------
        InputError
            If one lies beyond an end of the cell.
        """
        places = _in_metres(heights, "The heights of synapses")
        bottom, *_, top = self._edges()
        if (outside := places[(places < bottom - 1e-12) | (places > top + 1e-12)]).size:
            raise InputError(
                f"A synapse at {1e6 * outside[0]:g} um is not on the cell, which reaches from "
                f"{1e6 * bottom:g} to {1e6 * top:g} um above the soma's centre. Move it, or "
                "lengthen the PassiveCell."
            )
        return places

    def _edges(self) -> NDArray[np.float64]:
        """Return the heights of the cylinders' ends, in m."""
        half = float(self.soma_length) / 2
        basal, apical = float(self.basal_length), float(self.apical_length)
        return np.array([-half - basal, -half, half, half + apical])

    def _diameters(self) -> NDArray[np.float64]:
        parts = self.basal_diameter, self.soma_diameter, self.apical_diameter
        return np.array([float(diameter) for diameter in parts])


def _amplitudes(
    decay: NDArray[np.complex128], lengths: NDArray[np.float64], diameters: NDArray[np.float64]
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Solve for the lever, which in each cylinder is two exponentials that decay from its ends.

    By reciprocity, the lever L(z) is the membrane potential in a uniform field of unit strength.
    So it obeys the cable equation, L is continuous, and so is the axial current, which is
    proportional to diameter**2 * (L' + 1) and zero at the sealed ends.
    """
    n_frequencies, n = decay.shape
    far = np.exp(-decay * lengths)
    ones = np.ones_like(far)
    value_below, value_above = np.stack([ones, far], -1), np.stack([far, ones], -1)
    slope = decay[..., None] * [-1, 1]
    slope_below, slope_above = slope * value_below, slope * value_above
    sections = (diameters / diameters.max()) ** 2

    matrix = np.zeros((n_frequencies, 2 * n, n, 2), complex)
    known = np.zeros(2 * n)
    matrix[:, 0, 0], matrix[:, -1, -1] = slope_below[:, 0], slope_above[:, -1]
    known[[0, -1]] = -1
    for lower in range(n - 1):
        upper, potential, current = lower + 1, 2 * lower + 1, 2 * lower + 2
        matrix[:, potential, lower] = value_above[:, lower]
        matrix[:, potential, upper] = -value_below[:, upper]
        matrix[:, current, lower] = sections[lower] * slope_above[:, lower]
        matrix[:, current, upper] = -sections[upper] * slope_below[:, upper]
        known[current] = sections[upper] - sections[lower]
    solved: NDArray = np.linalg.solve(matrix.reshape(n_frequencies, 2 * n, 2 * n), known)
    return solved[:, 0::2], solved[:, 1::2]


def _in_metres(lengths: Any, name: str) -> NDArray[np.float64]:
    if isinstance(lengths, list | tuple) and lengths:
        return np.concatenate([_in_metres(length, name) for length in lengths])
    if isinstance(lengths, Quantity) and have_same_dimensions(lengths, metre):
        values = np.asarray(lengths, float).ravel()
        if values.size and np.isfinite(values).all():
            return values
    raise InputError(f"{name} must be lengths with a unit, such as 500 * um, not {lengths!r}.")


def _in_hertz(frequencies: Any) -> NDArray[np.float64]:
    if isinstance(frequencies, Quantity) and not have_same_dimensions(frequencies, Hz):
        raise InputError(f"frequencies must be in Hz, but are {frequencies!r}.")
    return np.asarray(frequencies, float)
