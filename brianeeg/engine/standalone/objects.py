"""Write ``objects.h`` and ``objects.cpp``, which hold a project's arrays, clocks and networks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2.codegen.generators.cpp_generator import c_data_type

from brianeeg.engine.patches import BRIAN2
from brianeeg.engine.standalone.assignments import Action, Assignment, Script
from brianeeg.engine.standalone.recording import RecordingDevice
from brianeeg.engine.texts import render


@dataclass(frozen=True)
class Declaration:
    """A global variable of the binary."""

    type: str
    name: str
    initialiser: str = ""


@dataclass(frozen=True)
class Row:
    """An array in the binary's table: see ``struct Array`` in ``brianeeg_arrays.h``."""

    name: str
    c_type: str
    is_growing: bool
    size: int
    label: str
    file: str
    is_result: bool
    is_settable: bool

    @property
    def kind(self) -> str:
        """The C++ that knows how to handle the array."""
        return f"{'growing' if self.is_growing else 'fixed'}<{self.c_type}>"


def array_table(device: RecordingDevice, script: Script) -> list[Row]:
    """List the arrays of one dimension, and add their making to `script`."""
    table = [
        Row(
            name=device.get_array_name(var, access_data=False),
            c_type=c_data_type(var.dtype),
            is_growing=var in device.dynamic_arrays,
            size=var.size,
            label=device.labels[var],
            file=device.get_array_filename(var),
            is_result=True,
            is_settable=not var.read_only,
        )
        for var in sorted(device.arrays, key=device.arrays.__getitem__)
        if var not in device.dynamic_arrays_2d
    ]
    timed = {f"{name}_values": f"{name}.values" for name in device.timed_arrays.values()}
    table += [
        Row(name, c_type, False, size, timed.get(name, name), f"static_arrays/{file}", False, True)
        for name, c_type, size, file in device.static_array_specs
    ]
    # Other growing arrays start empty. Their size in Python is a later one, or a guess.
    made = {name for _, name, *_ in (*device.zero_arrays, *device.arange_arrays)}
    for row in table:
        if not row.is_growing or row.name in made:
            script.at_start(Assignment(Action.RESIZE, row.name, row.size))
        if not row.is_result:
            script.at_start(Assignment(Action.LOAD, row.name))
    for var, name, start in device.arange_arrays:
        if var.dtype == np.int32:
            script.at_start(Assignment(Action.COUNT_UP, name, int(start)))
        else:
            place = device.values.add(np.arange(start, start + var.size).astype(var.dtype))
            script.at_start(Assignment(Action.COPY, name, var.size, place))
    return table


def objects_sources(
    device: RecordingDevice,
    table: list[Row],
    lengths: dict[str, str],
    macros: list[str],
    *,
    counts_cpu_time: bool,
    uses_queues: bool,
) -> dict[str, str]:
    """Return the two files.

    `lengths` has the C++ for the length of each array whose ``_num_`` constant is needed.
    `macros` are the user's, which our headers must not see. Without `uses_queues`, Brian2's
    spike queues are left out, as they are slow to compile.
    """
    limit = device._maximum_run_time
    recordings = sorted(device.dynamic_arrays_2d.items(), key=lambda item: item[1])
    # The user's C++ may read any row of a StateMonitor, so these then stay in memory.
    rows_type = "DynamicArray2D" if device.has_foreign_code else "brianeeg::RowsOf"
    declarations = [
        *(
            Declaration(f"std::vector<{r.c_type}>" if r.is_growing else f"{r.c_type}*", r.name)
            for r in table
        ),
        *(Declaration("const int", f"_num_{name}", f" = {n}") for name, n in lengths.items()),
        *(Declaration(f"{rows_type}<{c_data_type(var.dtype)}>", name) for var, name in recordings),
        *_other_declarations(device, uses_queues),
    ]
    values = {
        "declarations": declarations,
        "table": table,
        "macros": macros,
        "uses_queues": uses_queues,
        "recordings": [(name, device.get_array_filename(var)) for var, name in recordings],
        "has_foreign_code": device.has_foreign_code,
        "clock_base": "BaseClock" if BRIAN2 >= (2, 10) else "Clock",
        "clock_links": list(_clock_links(device)),
        "profiled": sorted(set(device.profiled_codeobjects)),
        "counts_nanoseconds": BRIAN2 >= (2, 10),
        "counts_cpu_time": counts_cpu_time,
        "maximum_run_time": "INFINITY" if limit is None else repr(float(limit)),
    }
    return {name: render(name, **values) for name in ("objects.h", "objects.cpp")}


def _by_name(objects: Any) -> list[Any]:
    return sorted(objects, key=lambda each: each.name)


def _is_regular(clock: Any) -> bool:
    """Tell a clock with a time step from an EventClock, which Brian2 has from 2.10."""
    return "dt" in clock.variables


def _other_declarations(device: RecordingDevice, uses_queues: bool) -> Iterator[Declaration]:
    for network in _by_name(device.networks):
        yield Declaration("Network", network.name)
    for clock in _by_name(device.clocks):
        yield Declaration("Clock" if _is_regular(clock) else "EventClock", clock.name)
    for synapses in _by_name(device.synapses):
        for path in _by_name(synapses._pathways):
            sources = device.dynamic_arrays[path.synapse_sources]
            arguments = f"({sources}, {path.source.start}, {path.source.stop})"
            yield Declaration("SynapticPathway", path.name, arguments if uses_queues else "")
    for name in sorted(set(device.profiled_codeobjects)):
        kind = "std::chrono::nanoseconds" if BRIAN2 >= (2, 10) else "double"
        yield Declaration(kind, f"{name}_profiling_info")


def _clock_links(device: RecordingDevice) -> Iterator[str]:
    for clock in _by_name(device.clocks):
        name = f"brian::{clock.name}"
        for member in ("timestep", "t", "dt" if _is_regular(clock) else "times"):
            yield f"{name}.{member} = {device.arrays[clock.variables[member]]};"
        if not _is_regular(clock):
            yield f"{name}.n_times = {clock.variables['times'].size};"
