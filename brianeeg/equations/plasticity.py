"""Spike-timing-dependent plasticity, as strings for a Brian2 ``Synapses``."""

from typing import Literal

from brian2 import ms
from pydantic import NonNegativeFloat

from brianeeg.common.parameters import Parameters, PositiveTime
from brianeeg.equations.literals import in_full


class STDP(Parameters):
    """Spike-timing-dependent plasticity (STDP), as strings for a Brian2 ``Synapses``.

    A postsynaptic spike adds ``w_step`` times the window to the weight ``w``. The window falls with
    the lag since the last presynaptic spike. A presynaptic spike weakens the synapse in the same
    way. The weight stays between ``w_low`` and ``w_high``.

    Set ``w_step``, ``w_low`` and ``w_high`` for each synapse. A negative step suits an inhibitory
    synapse, and a step of 0 freezes the weight.

    Parameters
    ----------
    tau : Quantity, default 5000 ms
        The time constant of the window.
    window : {"exponential", "hyperbolic"}, default "exponential"
        ``exp(-lag/tau)`` as in Saeedinia et al. 2021, or ``1/(1 + lag/tau)`` as in NeuCube.
    depression : float, default 1
        Size of a weakening, relative to a strengthening at the same lag.

    Examples
    --------
    >>> from brian2 import Network, SpikeGeneratorGroup, Synapses
    >>> rule = STDP(tau=10 * ms, window="hyperbolic")
    >>> cells = SpikeGeneratorGroup(2, [0, 1], [5, 15] * ms)
    >>> link = Synapses(cells, cells, rule.equations(), on_pre=rule.on_pre, on_post=rule.on_post)
    >>> link.connect(i=0, j=1)
    >>> link.set_states({"w_step": 0.1, "w_high": 1})
    >>> Network(cells, link).run(20 * ms)
    >>> round(float(link.w[0]), 6)
    0.05
    """

    tau: PositiveTime = 5000 * ms
    window: Literal["exponential", "hyperbolic"] = "exponential"
    depression: NonNegativeFloat = 1.0

    def equations(self, unit: str = "1") -> str:
        """Write the variables of a synapse, with the weight ``w`` among them.

        Parameters
        ----------
        unit : str, default "1"
            The base unit of the weight, such as "amp".

        Returns
        -------
        str
            The ``model`` of a ``Synapses``.
        """
        return f"""
        w : {unit}
        w_step : {unit} (constant)
        w_low : {unit} (constant)
        w_high : {unit} (constant)
        last_sent : second
        last_answered : second
        has_sent : 1
        has_answered : 1
        """

    @property
    def on_pre(self) -> str:
        """Statements for a presynaptic spike. Put those that deliver the spike before them."""
        return self._update(f"-{self.depression!r}", since="answered", now="sent")

    @property
    def on_post(self) -> str:
        """Statements for a postsynaptic spike."""
        return self._update("1", since="sent", now="answered")

    def _update(self, factor: str, *, since: str, now: str) -> str:
        lag = f"(t - last_{since})/{in_full(self.tau)}"
        window = f"exp(-{lag})" if self.window == "exponential" else f"1/(1 + {lag})"
        return (
            f"w = clip(w + {factor}*has_{since}*w_step*{window}, w_low, w_high)\n"
            f"last_{now} = t\n"
            f"has_{now} = 1"
        )
