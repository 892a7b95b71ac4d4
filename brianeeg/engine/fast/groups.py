"""Choose the loops over the groups of one run: which are fused, and how many threads each gets."""

from dataclasses import dataclass, field
from typing import Any

from brian2.core.variables import Constant

from brianeeg.engine.fast.cells import CellLoop
from brianeeg.engine.fast.source import file_of
from brianeeg.engine.fast.sums import sum_text
from brianeeg.engine.fast.survey import Survey
from brianeeg.engine.fast.translation import UnfitError
from brianeeg.engine.schedule import Run, Step

_FEWEST_TO_SPARE = 1024  # cells, from which an array takes a notable share of the caches


@dataclass
class GroupLoops:
    """The new `texts` by file, the threads of each group, and the `reasons` for Brian2's loops."""

    texts: dict[str, str] = field(default_factory=dict)
    shares: dict[str, int] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)


def plan_groups(run: Run, survey: Survey, threads: int) -> GroupLoops:
    """Write the updates, thresholds and sums of `run`, and drop the steps that are fused."""
    plan = GroupLoops()
    loops: dict[str, tuple[Step, CellLoop]] = {}
    for step in list(run.steps):
        if not survey.has_statements(step, "stateupdate", "threshold"):
            continue
        try:
            loops[step.function] = step, _loop(survey, step)
        except UnfitError as reason:
            plan.reasons[step.part.name] = f"It {reason}."
            continue
        update = _update_before(step, run, survey)
        if not update or update.function not in loops or loops[update.function][1].events:
            continue
        try:
            loops[update.function] = update, _loop(survey, update, step)
        except UnfitError:
            continue  # each has a fast loop of its own
        del loops[step.function]
        run.steps[:] = [each for each in run.steps if each is not step]
        plan.texts[file_of(step.code.name)] = "// This runs within the group's update.\n"

    for step in run.steps:
        if survey.has_statements(step, "summed_variable"):
            try:
                plan.texts[file_of(step.code.name)] = sum_text(step, survey)
                run.before.append(f"{step.function}_start")
            except UnfitError as reason:
                plan.reasons[step.part.name] = f"It {reason}."

    # All loops over a group share it out alike, so that each cell stays in one core's cache.
    for step, loop in loops.values():
        size, group = step.code.variables["N"], loop.sources[0].translation.owner
        if loop.cells_per_thread and isinstance(size, Constant):
            worth = min(threads, size.value // loop.cells_per_thread)
            plan.shares[group] = max(plan.shares.get(group, 1), worth)
    for step, loop in loops.values():
        size, least = step.code.variables["N"], loop.cells_per_thread
        if isinstance(size, Constant):
            group = loop.sources[0].translation.owner
            n_cells, n_shares = str(size.value), str(plan.shares[group] if least else 1)
        else:  # only the binary knows how many synapses there are
            n_cells = f"{survey.pointer(size)}[0]"
            n_shares = f"std::clamp(_N/{least}, 1, {threads})" if least and threads > 1 else "1"
        plan.texts[file_of(step.code.name)] = loop.text(n_cells, n_shares)
    return plan


def _loop(survey: Survey, *steps: Step) -> CellLoop:
    sources, events = [survey.source(step) for step in steps], survey.events(steps[-1])
    size = steps[0].code.variables["N"]
    is_large = isinstance(size, Constant) and size.value >= _FEWEST_TO_SPARE
    steady = {
        access.pointer
        for source in sources
        for access in source.translation.vector.accesses
        if is_large and not source.variables[access.name].read_only
        if not survey.may_write(access.pointer)
    }
    owns_refractoriness = events is not None and not any(
        survey.may_write(pointer, besides=steps)
        for pointer in (events.lastspike, events.not_refractory)
    )
    return CellLoop(sources, events, steady, owns_refractoriness=owns_refractoriness)


def _update_before(threshold: Step, run: Run, survey: Survey) -> Step | None:
    """Find the update of a threshold's cells, if the steps between let the threshold move there."""
    if run.profiled or not survey.events(threshold):  # a profile has a time for each object
        return None
    own = survey.effects(threshold)
    place = next(number for number, step in enumerate(run.steps) if step is threshold)
    for step in reversed(run.steps[:place]):
        if survey.has_statements(step, "stateupdate") and _are_alike(step, threshold):
            scalar = survey.source(step).translation.scalar
            return None if any(access.is_written for access in scalar.accesses) else step
        other = survey.effects(step)
        if other.is_opaque or other.used & own.written or other.written & own.used:
            return None
        if other.is_random and own.is_random:
            return None
    return None


def _are_alike(update: Step, threshold: Step) -> bool:
    """Tell whether two steps have the same times and cells, and mean the same by each name."""
    if update.clock is not threshold.clock or update.late != threshold.late:
        return False
    first, second = update.code.variables, threshold.code.variables
    return first["N"] is second["N"] and all(
        first[name] is second[name] or _are_equal_constants(first[name], second[name])
        for name in first.keys() & second.keys()
        if not name.startswith("_lio_")
    )


def _are_equal_constants(first: Any, second: Any) -> bool:
    are_constants = isinstance(first, Constant) and isinstance(second, Constant)
    return are_constants and repr(first.value) == repr(second.value)
