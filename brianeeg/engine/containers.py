"""Let a Brian2 object hold groups and synapses of its own, on every device."""

from typing import Any

from brian2 import BrianObject, Clock, NeuronGroup, Synapses, get_device
from brian2.core.variables import Variable
from brian2.units.fundamentalunits import get_unit

from brianeeg.engine.cuda import mend_cuda_device
from brianeeg.engine.patches import mend_check_of_states


def declare_synapses(container: BrianObject) -> None:
    """Tell a standalone device of the synapses in `container`; call this in its ``before_run``.

    Such a device looks only at the objects that were put into a ``Network`` directly, and the
    build fails on any synapses that it has overlooked. This also applies our other mends.
    """
    mend_cuda_device(get_device())
    mend_check_of_states()
    known = getattr(get_device(), "synapses", None)
    if known is not None:
        known.update(part for part in container.contained_objects if isinstance(part, Synapses))


def sum_on_clock(synapses: Synapses, clock: Clock) -> None:
    """Renew the summed variables of `synapses` on `clock`, where Brian2 takes their target's."""
    for updater in synapses.summed_updaters.values():
        updater._clock = clock


def unit_in_equations(variable: Variable) -> str:
    """Write the unit of `variable` as it would follow the colon of an equation."""
    return "1" if variable.dim.is_dimensionless else repr(get_unit(variable.dim))


class OwnGroup(NeuronGroup):
    """A group within one of our objects, which the names in the user's script cannot reach."""

    def resolve_all(self, identifiers: Any, run_namespace: Any, *args: Any, **options: Any) -> Any:
        """Look names up without the script's, whose own ``dt`` or ``t`` would draw a warning."""
        return super().resolve_all(identifiers, {}, *args, **options)
