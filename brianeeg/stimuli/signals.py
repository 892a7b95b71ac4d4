"""A sampled signal as the input current of a group of neurons."""

import numpy as np
from brian2 import BrianObject, Clock, NeuronGroup, Quantity, Synapses, TimedArray, amp, linked_var
from numpy.typing import NDArray

from brianeeg.engine.containers import declare_synapses

_FEWEST_ROWS = 2**15


def padded_table(samples: NDArray, dt: Quantity) -> TimedArray:
    """Make a ``TimedArray`` of (times, channels) that goes on with zeros.

    Brian2 writes a table's length into the source, so few lengths mean few builds.
    """
    rows = _FEWEST_ROWS
    while rows <= len(samples):
        rows *= 4
    return TimedArray(np.pad(samples, [(0, rows - len(samples)), (0, 0)]), dt=dt, name="samples*")


class SignalInput(BrianObject):
    """Sets ``I_ext`` to ``weights @ samples[k]`` during the k-th tick of `clock`.

    Parameters
    ----------
    neurons : NeuronGroup
    samples : array, shape (times, channels)
    weights : Quantity, shape (neurons, channels)
        The current for a sample of 1.
    clock : Clock
        Ticks once a sample.
    """

    add_to_magic_network = True

    def __init__(
        self, neurons: NeuronGroup, samples: NDArray, weights: Quantity, clock: Clock
    ) -> None:
        super().__init__(clock=clock, name="signal*")
        channels = NeuronGroup(
            samples.shape[1],
            "sample : 1",
            clock=clock,
            namespace={"samples": padded_table(samples, clock.dt)},
            name=f"{self.name}_channels*",
        )
        # A sum runs on the clock of its target, so it goes to a group on the slow clock first.
        inputs = NeuronGroup(
            len(neurons),
            "total : amp\nI_ext : amp (linked)",
            clock=clock,
            namespace={},
            name=f"{self.name}_inputs*",
        )
        inputs.I_ext = linked_var(neurons, "I_ext")
        mixing = Synapses(
            channels,
            inputs,
            "w : amp (constant)\ntotal_post = w*sample_pre : amp (summed)",
            clock=clock,
            namespace={},
            name=f"{self.name}_mixing*",
        )
        cells, columns = np.nonzero(weights / amp)
        mixing.connect(i=columns, j=cells)
        mixing.w = weights[cells, columns]
        channels.run_regularly("sample = samples(t, i)", when="before_start", order=0)
        summing = mixing.summed_updaters["total_post"]
        summing.when, summing.order = "before_start", 1
        inputs.run_regularly("I_ext = total", when="before_start", order=2)
        self.contained_objects.extend([channels, inputs, mixing])

    def before_run(self, run_namespace: dict[str, object]) -> None:
        """Prepare for a run; Brian2 calls this."""
        declare_synapses(self)
        super().before_run(run_namespace)
