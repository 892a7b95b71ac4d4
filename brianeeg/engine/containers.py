"""Let a Brian2 object hold synapses on every device."""

from brian2 import BrianObject, Synapses, get_device


def declare_synapses(container: BrianObject) -> None:
    """Tell a standalone device of the synapses in `container`; call this in its ``before_run``.

    Such a device looks only at the objects that were put into a ``Network`` directly, and the
    build fails on any synapses that it has overlooked.
    """
    known = getattr(get_device(), "synapses", None)
    if known is not None:
        known.update(part for part in container.contained_objects if isinstance(part, Synapses))
