"""C++ that stops the binary with a reason, where a value would make Brian2's crash.

Such values are often drawn in the binary or come through ``run_args``, where Python cannot look.
"""

from collections.abc import Iterator
from typing import Any

from brian2.core.variables import ArrayVariable

from brianeeg.engine.standalone.recording import RecordingDevice


def checks_before(device: RecordingDevice, code: Any) -> Iterator[str]:
    """Yield the statements that must come before a code object is prepared or run."""
    variables = code.variables
    if code.template_name == "synapses_push_spikes":
        delays = device.get_array_name(variables["delay"], access_data=False)
        dt = device.get_array_name(variables["_source_dt"])
        yield (
            f'brianeeg::check_delays("{code.owner.name}", {delays}.data(), {delays}.size(), '
            f"{dt}[0]);"
        )
    elif code.template_name == "statemonitor":
        name = f"{code.owner.name}'s record"
        yield from _index_check(device, name, variables["_indices"], code.owner.source)
    elif code.template_name == "synapses_create_array":
        for index, side in (("i", "source"), ("j", "target")):
            name = f"{code.owner.name}'s {index}"
            yield from _index_check(device, name, variables[f"{side}s"], getattr(code.owner, side))


def checked_lookups(device: RecordingDevice, code: Any) -> Iterator[tuple[str, str]]:
    """Yield the C++ that looks up a variable linked through another, without and with a check."""
    for name, var in code.variables.items():
        index_name = code.variable_indices.get(name)
        index = code.variables.get(index_name)
        if isinstance(var, ArrayVariable) and isinstance(index, ArrayVariable):
            if index.read_only:  # Brian2 made these indices, or checked them
                continue
            array = device.get_array_name(var, access_data=False)
            size = f"brian::{array}.size()" if var.dynamic else var.size
            checked = f'brianeeg::checked({index_name}, {size}, "{device.labels[index]}")'
            pointer = device.get_array_name(var)
            yield f"{pointer}[{index_name}]", f"{pointer}[{checked}]"


def _index_check(device: RecordingDevice, name: str, indices: Any, group: Any) -> Iterator[str]:
    """Check indices into synapses. Python has checked those into a group of a known size."""
    size = group.variables["N"]
    if isinstance(size, ArrayVariable):
        array = device.get_array_name(indices)
        yield (
            f"for (int _k = 0; _k < _num_{array}; _k++) "
            f'brianeeg::checked({array}[_k], {device.get_array_name(size)}[0], "{name}");'
        )
