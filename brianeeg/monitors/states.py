"""The state of a network at the end of each stimulus."""

import numpy as np
from brian2 import (
    BrianObject,
    Clock,
    NeuronGroup,
    Quantity,
    StateMonitor,
    Subgroup,
    Synapses,
    ms,
    second,
)
from brian2.core.variables import ArrayVariable
from numpy.typing import NDArray

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.parameters import to_quantity, whole_steps
from brianeeg.engine.containers import declare_synapses, unit_in_equations
from brianeeg.engine.kernels import last_time_of_run

# Each cell has a synapse onto itself that only listens.
# A trace is brought up to date only at a spike and at a sample, so a step costs nothing.
_LISTENER = """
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
_SAMPLE = """
sampler_potential = {variable}_pre
sampler_filtered = sampler_trace*exp((sampler_last - t)/sampler_decay)
"""
_SAMPLED = ("sampler_potential", "sampler_filtered")


class StateSampler(BrianObject):
    """Samples every cell's potential and filtered spikes at t = dt, 2 dt, ..., on every device.

    With `dt` as the duration of a stimulus, sample n is the state at the offset of stimulus n,
    which the next one has not touched. A run that ends at such a time includes that sample.

    Parameters
    ----------
    source : NeuronGroup or Subgroup
        The cells, which must have a threshold.
    dt : Quantity
        Time between samples; a whole number of the cells' steps.
    variable : str
        The state variable that holds the potential.
    decay : Quantity
        Time constant of the exponential filter, to which each spike adds 1.

    Examples
    --------
    >>> from brian2 import Network, NeuronGroup, ms
    >>> cells = NeuronGroup(3, "dv/dt = 1/ms : 1", threshold="v > 99", reset="", method="euler")
    >>> sampler = StateSampler(cells, dt=2 * ms)
    >>> Network(cells, sampler).run(6 * ms)
    >>> sampler.potentials[:, 0]
    array([2., 4., 6.], dtype=float32)
    """

    add_to_magic_network = True

    def __init__(
        self,
        source: NeuronGroup | Subgroup,
        *,
        dt: Quantity,
        variable: str = "v",
        decay: Quantity = 20 * ms,
    ) -> None:
        _check_source(source, variable)
        dt, self._decay = _positive_time(dt, "dt"), _positive_time(decay, "decay")
        if not whole_steps(dt, source.clock.dt):
            raise InputError(f"dt must be a whole number of steps of {source.clock.dt}, not {dt}.")
        super().__init__(clock=source.clock, name="statesampler*")
        self.add_dependency(source)
        self._source, self._variable, self._period, self._end = source, variable, float(dt), 0.0
        cells = np.arange(len(source))
        self._listeners = Synapses(
            source,
            source,
            _LISTENER.format(unit=unit_in_equations(source.variables[variable])),
            on_pre=_ON_SPIKE,
            clock=source.clock,
            dtype=dict.fromkeys(_SAMPLED, np.float32) | {"sampler_last": np.float64},
            namespace={"sampler_decay": self._decay},
            name=f"{self.name}_cells*",
        )
        self._listeners.connect(i=cells, j=cells)
        clock = Clock(dt, name=f"{self.name}_clock*")
        self._listeners.run_regularly(_SAMPLE.format(variable=variable), clock=clock, order=-1)
        self._monitor = StateMonitor(
            self._listeners, _SAMPLED, cells, clock=clock, name=f"{self.name}_samples*"
        )
        self.contained_objects.extend([self._listeners, self._monitor])

    def before_run(self, run_namespace: dict[str, object]) -> None:
        """Prepare for a run; Brian2 calls this."""
        declare_synapses(self)
        self._end = last_time_of_run(self) + self.clock.dt_
        super().before_run(run_namespace)

    @property
    def t(self) -> Quantity:
        """The times of the samples."""
        return self._samples(self._monitor.t_[:], self._end) * second

    @property
    def potentials(self) -> NDArray[np.float32]:
        """The potentials in base units, such as volts, of shape (n_samples, n_cells)."""
        latest = self._source.state(self._variable, use_units=False)[:]
        return self._samples(self._recorded(_SAMPLED[0]), latest)

    @property
    def filtered_spikes(self) -> NDArray[np.float32]:
        """The filtered spikes, of shape (n_samples, n_cells)."""
        ages = self._end - self._listeners.sampler_last_[:]
        latest = self._listeners.sampler_trace[:] * np.exp(-ages / float(self._decay))
        return self._samples(self._recorded(_SAMPLED[1]), latest)

    @property
    def count(self) -> NDArray[np.int32]:
        """The number of spikes of each cell so far."""
        return np.array(self._listeners.sampler_count[:])

    def _recorded(self, name: str) -> NDArray:
        return self._monitor.variables[name].get_value().reshape(-1, len(self._source))

    def _samples(self, recorded: NDArray, latest: NDArray | float) -> NDArray:
        """Drop the state at time zero, and add the present one if a sample is just due."""
        times = self._monitor.t_[:]
        rows = [recorded[np.count_nonzero(times == 0) :]]
        if len(times) and abs(times[-1] + self._period - self._end) < self.clock.dt_ / 2:
            rows.append(np.array([latest], dtype=recorded.dtype))
        return np.concatenate(rows)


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
