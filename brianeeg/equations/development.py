"""How a young network thins out: plasticity that prunes, and two kinds of cell death.

The rules are those of Shaposhnyk and Villa 2012, as strings for any Brian2 network.
"""

from typing import Annotated, Literal

from brian2 import Hz, ms, second
from pydantic import Field, NonNegativeFloat

from brianeeg.common.parameters import Formerly, Frequency, Parameters, PositiveTime, Time
from brianeeg.equations.literals import in_full

_TOP = 3.9999  # the upper edge of the last band, which single precision keeps below 4


class LevelSTDP(Parameters):
    """Spike-timing-dependent plasticity (STDP) with four strengths, which prunes weak synapses.

    This is the rule of Shaposhnyk and Villa (2012), as strings for any Brian2 network. A synapse
    has a ``strength`` of 0, 1, 2 or 4. One that falls to 0 is pruned for good.

    Each cell's spikes leave a decaying ``spike_trace``, and each synapse has a continuous
    ``activation``. At a postsynaptic spike, the activation gains ``step`` times the presynaptic
    trace. At a presynaptic spike, it loses ``step`` times the postsynaptic trace.

    The whole part of the activation is the level, from 0 to 3, which picks the strength. When the
    level changes, the activation goes to the middle of the new one. Set it to 2.5 to start at a
    strength of 2.

    `HierarchicalNetwork` has its own values for ``pairing`` and the two time constants.

    Parameters
    ----------
    pairing : {"nearest", "all"}, default "nearest"
        With "nearest", a spike sets the trace to 1, so only the latest spike counts. The synapses
        from a fast cell to a slow one then weaken, whatever the timing. With "all", a spike adds 1
        to the trace.
    tau_trace : Quantity, default 40 ms
        The time constant with which a trace decays.
    step : float, default 0.1
        How far two spikes at the same moment move the activation, in levels.
    tau_activation : Quantity, default 11 s
        The time constant with which the activation decays.
    idle : float, default 1.5
        The value that the activation decays towards. Below 1, a synapse that is never used is
        pruned.
    interval : Quantity, default 470 ms
        The decay is applied only this often, which saves time. The default is out of step with
        stimuli that come at round times.
    start : Quantity, default 750 ms
        Time at which plasticity begins.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup, Synapses
    >>> rule = LevelSTDP(start=0 * ms)
    >>> cells = NeuronGroup(2, rule.cell_equations, dt=1 * ms, method="euler",
    ...                     threshold="timestep(t, dt) % 200 == 5*i", reset=rule.on_spike)
    >>> link = Synapses(cells, cells, rule.equations, on_pre=rule.on_pre, on_post=rule.on_post,
    ...                 dt=1 * ms)
    >>> link.connect(i=[0, 1], j=[1, 0])
    >>> link.activation = 2.5
    >>> _ = link.run_regularly(rule.on_interval, dt=rule.interval)
    >>> Network(cells, link).run(1500 * ms)
    >>> link.strength[:].tolist()  # cell 0 always fires just before cell 1
    [4, 1]
    """

    pairing: Annotated[Literal["nearest", "all"], Formerly("nearest")] = "nearest"
    tau_trace: PositiveTime = 40 * ms
    step: Annotated[float, Field(ge=0, le=1)] = 0.1
    tau_activation: PositiveTime = 11 * second
    idle: Annotated[float, Field(ge=0, lt=4)] = 1.5
    interval: PositiveTime = 470 * ms
    start: Time = 750 * ms

    @property
    def cell_equations(self) -> str:
        """The equation of ``spike_trace``, to add to the cells'. It is exact under Euler steps."""
        return f"dspike_trace/dt = -spike_trace*(1 - exp(-dt/{in_full(self.tau_trace)}))/dt : 1\n"

    @property
    def on_spike(self) -> str:
        """The statement for the cells' reset."""
        return "spike_trace += 1\n" if self.pairing == "all" else "spike_trace = 1\n"

    @property
    def equations(self) -> str:
        """The synapses' variables. Multiply what a spike delivers by ``strength``."""
        return "activation : 1\nstrength = floor(activation) + int(activation >= 3) : 1\n"

    @property
    def on_pre(self) -> str:
        """Statements for a presynaptic spike. Put those that deliver the spike before them."""
        return self._move(f"-{self.step!r}", "spike_trace_post")

    @property
    def on_post(self) -> str:
        """Statements for a postsynaptic spike."""
        return self._move(repr(self.step), "spike_trace_pre")

    @property
    def on_interval(self) -> str:
        """Statements for the synapses' ``run_regularly``, with ``dt=interval``."""
        share = f"(1 - exp(-{float(self.interval / self.tau_activation)!r}))"
        return self._move(share, f"({self.idle!r} - activation)")

    def _move(self, factor: str, amount: str) -> str:
        change = f"{factor}*int(t >= {in_full(self.start)})*int(activation >= 1)*{amount}"
        return (
            f"moved = clip(activation + {change}, 0, {_TOP})\n"
            "has_crossed = clip(abs(floor(moved) - floor(activation)), 0, 1)\n"
            "activation = moved + has_crossed*(floor(moved) + 0.5 - moved)\n"
        )


class CellDeath(Parameters):
    """Two kinds of cell death in a developing network (Shaposhnyk and Villa 2012).

    Apoptosis takes cells that fire too fast while the network is young. Necrosis takes cells that
    have lost all excitatory input. The rules are strings for any Brian2 network:

    - Add `CellDeath.cell_equations` to the cells' equations, and ``and alive > 0`` to their
      threshold. Set ``alive`` to 1, and set ``is_inhibitory`` for each cell.
    - For apoptosis, add `CellDeath.on_spike` to their reset. It is decided at each spike, so it
      costs nothing between spikes.
    - For necrosis, give the excitatory synapses the equation from `CellDeath.census`, and run
      `CellDeath.on_interval` on the cells as often as you like. It acts from the start, so a cell
      without an intact synapse dies at once.

    Parameters
    ----------
    stop : Quantity, default 750 ms
        Time at which apoptosis ends.
    window : Quantity, default 50 ms
        Time constant over which a cell's rate is taken.
    rate_exc, rate_inh : Quantity, default 245 Hz and 250 Hz
        Rates above which an excitatory and an inhibitory cell are at risk.
    hazard : Quantity, default 0.96 Hz
        The rate at which cells at risk die just before ``stop``. It grows from zero in proportion
        to time.
    inhibitory_risk : float, default 1
        The hazard of an inhibitory cell, as a multiple of ``hazard``.
    """

    stop: PositiveTime = 750 * ms
    window: PositiveTime = 50 * ms
    rate_exc: Frequency = 245 * Hz
    rate_inh: Frequency = 250 * Hz
    hazard: Frequency = 0.96 * Hz
    inhibitory_risk: Annotated[NonNegativeFloat, Formerly(1.0)] = 1.0

    @property
    def cell_equations(self) -> str:
        """The cells' variables. Apoptosis sets ``apoptotic`` to 1, and ``alive`` to 0."""
        return """
        alive : 1
        apoptotic : 1
        is_inhibitory : boolean (constant)
        recent_rate : Hz
        previous_spike : second
        n_excitatory_inputs : 1
        """

    @property
    def on_spike(self) -> str:
        """Statements for the cells' reset."""
        window, stop = in_full(self.window), in_full(self.stop)
        more = float(self.rate_inh - self.rate_exc)
        limit = f"({float(self.rate_exc)!r} + {more!r}*int(is_inhibitory))*Hz"
        by_kind = f"(1 + {self.inhibitory_risk - 1!r}*int(is_inhibitory))"
        return (
            "silence = t - previous_spike\n"
            "previous_spike = t\n"
            f"recent_rate = recent_rate*exp(-silence/{window}) + 1/{window}\n"
            f"risk = int(t < {stop} and recent_rate > {limit})*{float(self.hazard)!r}*Hz*t/{stop}\n"
            f"apoptotic = int(rand() < risk*silence*{by_kind})\n"
            "alive *= 1 - apoptotic\n"
        )

    def census(self, is_intact: str = "activation >= 1") -> str:
        """Write the equation that counts each cell's intact synapses from living cells.

        Parameters
        ----------
        is_intact : str, default "activation >= 1"
            The condition under which a synapse counts. The default suits `LevelSTDP`.

        Returns
        -------
        str
            A summed variable, to add to the equations of the excitatory ``Synapses``.
        """
        return f"n_excitatory_inputs_post = alive_pre*int({is_intact}) : 1 (summed)\n"

    @property
    def on_interval(self) -> str:
        """The statement of necrosis, for the cells' ``run_regularly`` with ``when="end"``."""
        return "alive *= int(n_excitatory_inputs > 0)\n"
