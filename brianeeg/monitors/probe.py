"""What the monitors share: slots that hold a sum over neurons, renewed on every step."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from brian2 import BrianObject, Clock, Group, Synapses

from brianeeg.common.errors import InputError
from brianeeg.engine.containers import OwnGroup, declare_synapses
from brianeeg.engine.kernels import Evaluation

# Sums are taken late in the start slot, so they see what a default StateMonitor records.
SUM_ORDER = 100


class Probe(BrianObject):
    """Base of the monitors. A subclass makes `_slots`, with a variable ``probe_sum``.

    Variables that synapses see have the prefix ``probe_``, as Brian2 refuses a name on both sides.
    """

    add_to_magic_network = True
    invalidates_magic_network = False
    _slots: OwnGroup

    def __init__(self, clock: Clock, name: str) -> None:
        # Brian2 prepares objects in their running order, so ours comes ahead of its parts.
        super().__init__(clock=clock, order=SUM_ORDER - 2, name=name)

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        """Prepare for a run; Brian2 calls this."""
        declare_synapses(self)
        super().before_run(run_namespace)

    def _contain(self, *parts: BrianObject) -> None:
        """Run `parts` with this monitor, which like any other may join between two runs."""
        self.contained_objects.extend(parts)
        waiting = list(parts)
        while waiting:
            part = waiting.pop()
            part.invalidates_magic_network = False
            waiting.extend(part.contained_objects)

    def _summing_synapses(
        self, group: Group, expression: str, slots: Group, *, weight: str = "1", model: str = ""
    ) -> Synapses:
        """Make synapses, not yet connected, that sum `expression` into `slots` in SI units."""
        # Evaluated in the group, where every name means what it means in the equations.
        values = Evaluation(
            group, expression, when="start", order=SUM_ORDER - 1, name=f"{self.name}_values*"
        )
        synapses = Synapses(
            group,
            slots,
            f"{model}\nprobe_sum_post = {weight} * probe_value : 1 (summed)",
            clock=self.clock,
            name=f"{self.name}_links*",
        )
        synapses.variables.add_reference(
            "probe_value", values, values.result.name, index="_presynaptic_idx"
        )
        for updater in synapses.summed_updaters.values():
            updater.when, updater.order = "start", SUM_ORDER
        self._contain(values, synapses)
        return synapses


@contextmanager
def reading_results() -> Iterator[None]:
    """Explain why a standalone device has nothing to read yet."""
    try:
        yield
    except NotImplementedError:
        raise InputError(
            "A standalone device has no results until it has run. Call run() first, and then "
            "device.build() if you set build_on_run=False."
        ) from None
