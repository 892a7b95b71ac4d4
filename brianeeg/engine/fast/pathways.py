"""Choose how the pathways of one run lay out their synapses, and how many threads each gets."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from brian2 import Subgroup
from brian2.codegen.generators.cpp_generator import c_data_type
from brian2.core.variables import Constant

from brianeeg.engine.fast.delivery import Delivery
from brianeeg.engine.fast.source import file_of
from brianeeg.engine.fast.survey import Survey
from brianeeg.engine.schedule import Run, Step
from brianeeg.engine.texts import render

# A pathway onto cells that one thread updates takes more threads only from these numbers on.
_LEAST_SYNAPSES, _LEAST_EVENTS, _LEAST_COSTLY_EVENTS = 200_000, 8000, 1000
_LONGEST_UNROLLED = 8  # lines


@dataclass(frozen=True)
class Pathway:
    """The step that delivers a pathway's spikes, and the one with which Brian2 queues them."""

    step: Step
    push: Step
    delivery: Delivery


@dataclass(frozen=True)
class _Field:
    """A variable within a synapse's record. The offset is in bytes."""

    pointer: str
    array: str
    c_type: str
    offset: int


@dataclass(frozen=True)
class _Records:
    """Variables of one `Synapses` that lie side by side during a run."""

    name: str
    fields: list[_Field]
    width: int


def find_pathways(run: Run, survey: Survey) -> list[Pathway]:
    """List the pathways that can have our queue: all but those with a template of their own."""
    deliveries = {s.part.name: s for s in run.steps if survey.has_statements(s, "synapses")}
    pathways = []
    for push in run.steps:
        step = deliveries.get(push.part.name)
        if step and push.code.template_name == "synapses_push_spikes":
            far_end = "_postsynaptic_idx" if step.part.prepost == "pre" else "_presynaptic_idx"
            pathways.append(Pathway(step, push, Delivery(survey.source(step), far_end)))
    return pathways


def plan_pathways(
    run: Run, survey: Survey, pathways: list[Pathway], threads: int, shares: Mapping[str, int]
) -> dict[str, str]:
    """Add the queues' functions to `run`, and return the new texts by file.

    `shares` holds the number of threads that update each group.
    """
    texts: dict[str, str] = {}
    families: dict[str, list[Pathway]] = {}
    put_off = _put_off(run, pathways, shares)
    for pathway in pathways:
        families.setdefault(pathway.step.part.synapses.name, []).append(pathway)
    for family in families.values():
        records = _records(family, survey)
        if records:
            texts[file_of(records.name)] = render("records.cpp", records=records)
            run.before.append(f"_run_{records.name}_pack")
            run.after.append(f"_run_{records.name}_unpack")
        for pathway in family:
            values = _layout(pathway, survey, records) | _sharing(pathway, threads, shares)
            name = pathway.step.code.name
            values["is_put_off"] = name in put_off
            # A pathway with the user's C++ is compiled alone, which the second file need not be.
            texts[file_of(name)] = render("pathway.cpp", **values)
            texts[file_of(f"{name}_queue")] = render("queue.cpp", **values)
            for file in (pathway.push.code.name, f"before_run_{pathway.push.code.name}"):
                texts[file_of(file)] = "// The pathway has a queue of its own.\n"
            run.prepare.append(f"_run_{name}_prepare")
            run.before.append(f"_run_{name}_start")
            run.after.append(f"_run_{name}_stop")
    return texts


def _put_off(run: Run, pathways: list[Pathway], shares: Mapping[str, int]) -> set[str]:
    """Name the code objects after which a thread may go on to the next without waiting."""
    by_step = {each.step.function: each for each in pathways if _shared_group(each, shares)}
    names: set[str] = set()
    together: list[Pathway] = []
    for step in () if run.profiled else run.steps:
        pathway = by_step.get(step.function)
        if pathway and together and all(_go_together(pathway, each, shares) for each in together):
            names.add(together[-1].step.code.name)
            together.append(pathway)
        else:
            together = [pathway] if pathway else []
    return names


def _go_together(first: Pathway, second: Pathway, shares: Mapping[str, int]) -> bool:
    """Tell whether two pathways meet only in targets that one thread has for both."""
    if first.step.clock is not second.step.clock or first.step.late != second.step.late:
        return False
    deliveries = first.delivery, second.delivery
    ours, theirs = (delivery.source.translation for delivery in deliveries)
    common = (ours.written & theirs.used) | (theirs.written & ours.used)
    is_one_group = _shared_group(first, shares) == _shared_group(second, shares)
    return is_one_group and all(delivery.uses_only_targets(common) for delivery in deliveries)


def _shared_group(pathway: Pathway, shares: Mapping[str, int]) -> str:
    """Name the group of a pathway's targets, if the threads that update it can deliver too."""
    name = _whole_group(pathway.step.part.target).name
    return name if pathway.delivery.is_local and shares.get(name, 1) > 1 else ""


def _whole_group(cells: Any) -> Any:
    return cells.source if isinstance(cells, Subgroup) else cells


def _is_private(pointer: str, family: list[Pathway], survey: Survey) -> bool:
    """Tell whether only these pathways use an array in this run, and each synapse its own place."""
    sources = [pathway.delivery.source for pathway in family]
    accesses = [(source, a) for source in sources for a in source.translation.accesses]
    steps = [step for pathway in family for step in (pathway.step, pathway.push)]
    is_own = all(
        access.index == "_idx" and source.variables[access.name].dynamic
        for source, access in accesses
        if access.pointer == pointer
    )
    return is_own and not survey.may_use(pointer, besides=steps)


def _records(family: list[Pathway], survey: Survey) -> _Records | None:
    """Put variables side by side if a postsynaptic spike needs several, from all over memory."""
    variables: dict[str, Any] = {}
    n_scattered = 0
    for pathway in family:
        delivery = pathway.delivery
        own = {a.pointer: delivery.source.variables[a.name] for a in delivery.columns}
        own = {p: var for p, var in own.items() if not var.read_only or var.name == "lastupdate"}
        own = {p: var for p, var in own.items() if _is_private(p, family, survey)}
        variables |= own
        if pathway.step.part.prepost == "post":
            n_scattered = max(n_scattered, len(own))
    if n_scattered < 2:
        return None
    sizes = {pointer: np.dtype(var.dtype).itemsize for pointer, var in variables.items()}
    fields, offset = [], 0
    for pointer in sorted(variables, key=lambda pointer: (-sizes[pointer], pointer)):
        array = survey.array_name(variables[pointer], access_data=False)
        fields.append(_Field(pointer, array, c_data_type(variables[pointer].dtype), offset))
        offset += sizes[pointer]
    width = offset + -offset % max(sizes.values())
    return _Records(f"{family[0].step.code.name}_records", fields, width)


def _layout(pathway: Pathway, survey: Survey, records: _Records | None) -> dict[str, Any]:
    """Return what the templates need to know of a pathway's arrays."""
    part, delivery, queued = pathway.step.part, pathway.delivery, pathway.push.code.variables
    whole = partial(survey.array_name, access_data=False)
    packed = {field.pointer for field in records.fields} if records else set()
    columns = [access for access in delivery.columns if access.pointer not in packed]
    arrays = [whole(delivery.source.variables[access.name]) for access in columns]
    if delivery.source.translation.foreign:  # such a function may be given the synapse's number
        arrays.append(whole(part.synapse_targets))
    are_private = all(_is_private(access.pointer, [pathway], survey) for access in columns)
    events = queued[part.eventspace_name]
    return {
        "source": delivery.source,
        "delivery": delivery,
        "is_short": delivery.statements.count("\n") < _LONGEST_UNROLLED,
        "pathway": part.name,
        "events": survey.array_name(events),
        "n_cells": events.size - 1,
        "sources": whole(part.synapse_sources),
        "targets": whole(part.synapse_targets),
        "source_range": (part.source.start, part.source.stop),
        "delays": whole(queued["delay"]),
        "has_double_delays": np.dtype(queued["delay"].dtype) == np.float64,
        "dt": survey.array_name(queued["_source_dt"]),
        "pointers": [access.pointer for access in columns],
        "arrays": arrays,
        "records": records,
        "may_move": are_private and not records and not delivery.source.translation.foreign,
    }


def _sharing(pathway: Pathway, threads: int, shares: Mapping[str, int]) -> dict[str, Any]:
    """Return what the templates need to know of a pathway's targets and their threads."""
    target, delivery = pathway.step.part.target, pathway.delivery
    group = _whole_group(target)
    has_size = isinstance(group.variables["N"], Constant)  # synapses can be targets too
    may_divide = delivery.is_local and has_size
    is_target_shared = bool(_shared_group(pathway, shares))
    divided = group if is_target_shared else target
    return {
        "target_type": "uint16_t" if has_size and target.stop <= 2**16 else "int32_t",
        "target_range": (divided.start, divided.stop) if may_divide else (0, 0),
        "n_threads": shares[group.name] if is_target_shared else threads if may_divide else 1,
        "is_target_shared": is_target_shared,
        "bytes_per_target": delivery.bytes_per_target if may_divide else 0,
        "least_synapses": _LEAST_SYNAPSES,
        "least_events": _LEAST_COSTLY_EVENTS if delivery.stages else _LEAST_EVENTS,
    }
