"""The state of a network at the end of each stimulus."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import (
    Clock,
    NeuronGroup,
    Quantity,
    StateMonitor,
    Subgroup,
    Synapses,
    ms,
)
from brian2.core.variables import ArrayVariable
from numpy.typing import NDArray

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.parameters import to_quantity, whole_steps
from brianeeg.engine.containers import Attachment, OwnGroup, contain, unit_in_equations
from brianeeg.monitors.probe import reading_results

# A trace is brought up to date only at a spike and at a sample, so a step costs nothing.
_CELLS = """
sampler_potential : {unit}
sampler_filtered : 1
sampler_trace : 1
sampler_last : second
sampler_count : integer
"""
_ON_SPIKE = """
sampler_trace = sampler_trace*exp((sampler_last - t)/sampler_decay) + 1
sampler_last = t
sampler_count += 1
"""
# A sample is taken as the last step before it ends, and held until a monitor records it. So what
# the script does between two runs, such as a reset of the cells, cannot change it.
_ON_SAMPLE = """
sampler_potential = {variable}_post
sampler_filtered = sampler_trace*exp((sampler_last - t - dt)/sampler_decay)
"""
_SAMPLED = ("sampler_potential", "sampler_filtered")


class StateSampler(Attachment):
    """Records every cell's potential and filtered spikes at regular times, for a decoder.

    Samples fall at t = ``dt``, twice ``dt`` and so on, on every device. If ``dt`` is the duration
    of a stimulus, each sample is the state as one stimulus ends, before the next has any effect. A
    run that ends at such a time includes that sample.

    Parameters
    ----------
    source : NeuronGroup or Subgroup
        The cells, which must have a threshold.
    dt : Quantity
        Time between samples; a whole number of the cells' steps.
    variable : str, default "v"
        The state variable that holds the potential.
    decay : Quantity, default 20 ms
        Time constant of the exponential filter, to which each spike adds 1.
    name : str, default "statesampler*"
        The Brian2 name.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup, ms
    >>> cells = NeuronGroup(3, "dv/dt = 1/ms : 1", threshold="v > 99", reset="", method="euler")
    >>> sampler = StateSampler(cells, dt=2 * ms)
    >>> Network(cells, sampler).run(6 * ms)
    >>> sampler.potentials[:, 0]
    array([2., 4., 6.], dtype=float32)
    """

    _fixed = ("source", "dt", "variable", "decay")

    def __init__(
        self,
        source: NeuronGroup | Subgroup,
        *,
        dt: Quantity,
        variable: str = "v",
        decay: Quantity = 20 * ms,
        name: str = "statesampler*",
    ) -> None:
        _check_source(source, variable)
        self._period, decay = _positive_time(dt, "dt"), _positive_time(decay, "decay")
        self._check_period(source.clock)
        super().__init__(clock=source.clock, name=name)
        self.add_dependency(source)
        self._source = source  # Brian2 holds a subgroup only weakly
        self._cells = OwnGroup(
            len(source),
            _CELLS.format(unit=unit_in_equations(source.variables[variable])),
            clock=self.clock,
            dtype=dict.fromkeys(_SAMPLED, np.float32) | {"sampler_last": np.float64},
            name=f"{self.name}_cells",
        )
        self._timer = self._make_timer()
        every = np.arange(len(source))
        spikes = self._one_for_each(source, every, _ON_SPIKE, decay, "spikes")
        on_sample = _ON_SAMPLE.format(variable=variable)
        taking = self._one_for_each(self._timer, 0 * every, on_sample, decay, "taking")
        last = (self._timer.thresholder["spike"], taking.pre, self._timer.resetter["spike"])
        for order, part in enumerate(last):
            part.when, part.order = "after_end", order
        clock = Clock(self._period, name=f"{self.name}_clock")
        self._samples = StateMonitor(
            self._cells, _SAMPLED, every, clock=clock, name=f"{self.name}_samples"
        )
        self._numbers = StateMonitor(
            self._timer, "sampler_number", [0], clock=clock, name=f"{self.name}_numbers"
        )
        contain(self, self._cells, self._timer, spikes, taking, self._samples, self._numbers)

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        """Prepare for a run; Brian2 calls this."""
        self._check_period(self.clock)
        super().before_run(run_namespace)

    @property
    def t(self) -> Quantity:
        """The times of the samples."""
        return self._taken(self._numbers, self._timer, "sampler_number")[:, 0] * self._period

    @property
    def potentials(self) -> NDArray[np.float32]:
        """The potentials in base units, such as volts, of shape (n_samples, n_cells)."""
        return self._taken(self._samples, self._cells, "sampler_potential")

    @property
    def filtered_spikes(self) -> NDArray[np.float32]:
        """The filtered spikes, of shape (n_samples, n_cells)."""
        return self._taken(self._samples, self._cells, "sampler_filtered")

    @property
    def count(self) -> NDArray[np.int32]:
        """The number of spikes of each cell so far."""
        with reading_results():
            return np.array(self._cells.sampler_count[:])

    def _make_timer(self) -> OwnGroup:
        """Make a cell that fires in the last step before each sample, and holds its number."""
        timer = OwnGroup(
            1,
            "sampler_number : integer\nsampler_period : second (shared, constant)",
            threshold="(t_in_timesteps + 1) % timestep(sampler_period, dt) == 0",
            reset="sampler_number = (t_in_timesteps + 1) // timestep(sampler_period, dt)",
            clock=self.clock,
            dtype={"sampler_period": np.float64},
            name=f"{self.name}_timer",
        )
        timer.sampler_period = self._period
        return timer

    def _one_for_each(
        self, source: NeuronGroup, senders: NDArray, on_pre: str, decay: Quantity, name: str
    ) -> Synapses:
        """Give each cell a synapse that only listens, and works on that cell's samples."""
        synapses = Synapses(
            source,
            self._source,
            on_pre=on_pre,
            clock=self.clock,
            namespace={"sampler_decay": decay},
            name=f"{self.name}_{name}",
        )
        synapses.connect(i=senders, j=np.arange(len(senders)))
        for variable in self._cells.equations.parameter_names:
            synapses.variables.add_reference(variable, self._cells, index="_idx")
        return synapses

    def _check_period(self, clock: Clock) -> None:
        if not whole_steps(self._period, clock.dt):
            raise InputError(
                f"dt must be a whole number of steps of {clock.dt}, not {self._period}."
            )

    def _taken(self, monitor: StateMonitor, group: OwnGroup, name: str) -> NDArray:
        """Return each sample once: those that were recorded, and the one that is still held."""
        with reading_results():
            numbers = np.append(self._numbers.sampler_number, self._timer.sampler_number[:])
            recorded = monitor.variables[name].get_value().reshape(-1, len(group))
            rows = np.concatenate([recorded, [group.variables[name].get_value()]])
        (kept,) = np.nonzero(np.diff(numbers, prepend=0))
        # Mostly they lie side by side, and a slice saves a second copy of a large array.
        is_one_stretch = len(kept) and kept[-1] - kept[0] == len(kept) - 1
        return rows[kept[0] : kept[-1] + 1] if is_one_stretch else rows[kept]


def _check_source(source: object, variable: str) -> None:
    if not isinstance(source, NeuronGroup | Subgroup) or "spike" not in source.events:
        raise InputError("StateSampler needs a NeuronGroup with a threshold, or a part of one.")
    states = [name for name, each in source.variables.items() if isinstance(each, ArrayVariable)]
    if variable not in states:
        raise InputError(
            f'{source.name} has no state variable "{variable}".{did_you_mean(variable, states)} '
            "Name the potential with variable=."
        )


def _positive_time(value: Quantity, name: str) -> Quantity:
    try:
        if (time := to_quantity(value, ms)) > 0 * ms:
            return time
    except InputError:
        pass
    raise InputError(f"{name} must be a time above zero, such as 20*ms, but is {value!r}.")
