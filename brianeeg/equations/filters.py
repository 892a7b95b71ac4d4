"""Unit-area filters that turn spikes into rates or currents."""

import math
from typing import Self

import numpy as np
from brian2 import Equations, Quantity, ms
from numpy.typing import ArrayLike, NDArray

from brianeeg.common.parameters import Parameters, PositiveTime, Time
from brianeeg.equations.literals import in_full


class SpikeFilter(Parameters):
    """A filter that smooths a spike train into a firing rate, as a synapse does.

    Its response to one spike has an area of 1. With ``rise`` at zero, that response is a single
    exponential. With ``rise`` equal to ``decay`` it is an alpha function, and otherwise a double
    exponential (Ioannides et al. 2022, Eqs. 17 to 19). The output is ``r``::

        dr/dt = -r/decay + h
        dh/dt = -h/rise         a spike adds 1/(rise*decay) to h

    Parameters
    ----------
    rise : Quantity, default 2 ms
        Time constant of the rising phase.
    decay : Quantity, default 20 ms
        Time constant of the falling phase.

    Examples
    --------
    >>> from brian2 import ms
    >>> SpikeFilter(rise=0 * ms, decay=20 * ms).response([0, 20] * ms).round(4)
    array([0.05  , 0.0184])
    """

    rise: Time = 2 * ms
    decay: PositiveTime = 20 * ms

    @classmethod
    def exponential(cls, decay: Quantity) -> Self:
        """Make a filter that jumps at a spike and then decays.

        Parameters
        ----------
        decay : Quantity
            The time constant, such as ``20*ms``.

        Returns
        -------
        SpikeFilter
            A filter whose ``rise`` is zero.
        """
        return cls(rise=0 * ms, decay=decay)

    @classmethod
    def alpha(cls, time_to_peak: Quantity) -> Self:
        """Make a filter that rises and decays with one time constant (an alpha function).

        Parameters
        ----------
        time_to_peak : Quantity
            The time constant, which is also the time from a spike to the peak.

        Returns
        -------
        SpikeFilter
            A filter whose ``rise`` equals its ``decay``.
        """
        return cls(rise=time_to_peak, decay=time_to_peak)

    def response(self, lag: Quantity) -> NDArray[np.float64]:
        """Compute the filter's output after a single spike.

        Parameters
        ----------
        lag : Quantity
            Times since the spike, of any shape.

        Returns
        -------
        ndarray
            The output at those times, in spikes per ms. It is zero before the spike.
        """
        lag_ms = np.asarray(lag / ms)
        return np.where(lag_ms >= 0, self._after_spike(np.maximum(lag_ms, 0))[0], 0.0)

    def equations(self, name: str = "r", unit: str = "hertz") -> Equations:
        """Write the filter as Brian2 equations. `SpikeFilter.on_spike` feeds them.

        Parameters
        ----------
        name : str, default "r"
            The name of the output variable.
        unit : str, default "hertz"
            Its base unit, such as "amp" for a synaptic current.

        Returns
        -------
        brian2.Equations
            To add to those of a group.
        """
        rise, decay = in_full(self.rise), in_full(self.decay)
        if self.rise == 0 * ms:
            return Equations(f"d{name}/dt = -{name}/{decay} : {unit}")
        return Equations(f"""
            d{name}/dt = ({name}_rising - {name})/{decay} : {unit}
            d{name}_rising/dt = -{name}_rising/{rise} : {unit}
        """)

    def on_spike(self, name: str = "r", area: str = "1") -> str:
        """Write the statement by which a spike feeds `SpikeFilter.equations`.

        Parameters
        ----------
        name : str, default "r"
            The name of the output variable.
        area : str, default "1"
            An expression for the integral of the response: 1 for a rate, and a charge for a
            current.

        Returns
        -------
        str
            For a group's ``reset``, or a synapse's ``on_pre``.
        """
        if self.rise == 0 * ms:
            return f"{name} += ({area})/{in_full(self.decay)}"
        return f"{name}_rising += ({area})/{in_full(self.rise)}"

    def _after_spike(self, lag_ms: ArrayLike) -> tuple[NDArray, NDArray]:
        """Return r (per ms) and h (per ms squared) at `lag_ms` after one spike."""
        a, b, c = propagator(self, lag_ms)
        rise, decay = float(self.rise / ms), float(self.decay / ms)
        if rise == 0:
            return a / decay, c
        return b / (rise * decay), c / (rise * decay)


def propagator(spike_filter: SpikeFilter, lag_ms: ArrayLike) -> tuple[NDArray, NDArray, NDArray]:
    """Return (a, b, c), by which r becomes a r + b h and h becomes c h without spikes."""
    lag = np.asarray(lag_ms, dtype=float)
    rise, decay = float(spike_filter.rise / ms), float(spike_filter.decay / ms)
    if rise == 0:
        return np.exp(-lag / decay), np.zeros_like(lag), np.zeros_like(lag)
    # Written with expm1, so that nothing cancels as the two time constants approach.
    gap = abs(1 / rise - 1 / decay)
    ramp = lag if math.isclose(rise, decay, rel_tol=1e-12) else -np.expm1(-gap * lag) / gap
    return np.exp(-lag / decay), ramp * np.exp(-lag / max(rise, decay)), np.exp(-lag / rise)
