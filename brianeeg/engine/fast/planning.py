"""Give the steps of one run their fast loops, as far as the other steps allow."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from brian2 import Subgroup
from brian2.core.variables import ArrayVariable, Constant

from brianeeg.engine.fast.cells import CellLoop, Events
from brianeeg.engine.fast.pathways import Delivery
from brianeeg.engine.fast.source import Source, file_of, render
from brianeeg.engine.fast.translation import FastCodeObject, Translation, UnfitError
from brianeeg.engine.foreign import is_foreign
from brianeeg.engine.schedule import Run, Step

MOST_THREADS = 256
_ARRAY = re.compile(r"_array_\w+")
# A pathway onto cells that one thread updates takes more threads only from these numbers on.
_LEAST_SYNAPSES, _LEAST_EVENTS, _LEAST_COSTLY_EVENTS = 200_000, 8000, 1000
_LONGEST_UNROLLED = 8  # lines


class Planner:
    """Rewrites `run` and the `texts` of its code objects in place.

    `array_name` is the device's ``get_array_name``.

    Attributes
    ----------
    reasons : dict
        For each object that keeps Brian2's own code, why.
    """

    def __init__(
        self,
        run: Run,
        texts: dict[str, str],
        translations: Mapping[str, Translation],
        array_name: Callable[..., str],
        *,
        threads: int,
        has_foreign_code: bool,
    ) -> None:
        self.reasons: dict[str, str] = {}
        self._run, self._texts, self._translations = run, texts, translations
        self._array_name, self._has_foreign_code = array_name, has_foreign_code
        self._threads = min(max(threads, 1), MOST_THREADS)
        self._shares: dict[str, int] = {}  # by the name of a group

    def rewrite(self) -> None:
        """Replace the loops, and drop the steps whose work they take over."""
        steps = self._run.steps
        # Each pathway queues its own spikes.
        pushes = [step for step in steps if _is_ours(step, "synapses_push_spikes")]
        steps[:] = [step for step in steps if not any(step is push for push in pushes)]
        loops = self._cell_loops()
        for step, loop in loops:
            if loop.cells_per_thread and isinstance(size := step.code.variables["N"], Constant):
                group = _group_of(step)
                worth = min(self._threads, size.value // loop.cells_per_thread)
                self._shares[group] = max(self._shares.get(group, 1), worth)
        texts = {file_of(step.code): self._cells_text(step, loop) for step, loop in loops}
        for push in pushes:
            step = next(step for step in steps if step.part is push.part)
            texts |= self._pathway_texts(step, push.code.variables)
        self._texts.update(texts)
        for step in steps:
            if reason := _reason_for_no_loop(step):
                self.reasons[step.part.name] = reason

    def _source(self, step: Step) -> Source:
        code = step.code
        return Source.read(code, self._translations[code.name], self._texts[file_of(code)])

    def _pointer(self, variable: Any) -> str:
        return f"_ptr{self._array_name(variable)}"

    def _cell_loops(self) -> list[tuple[Step, CellLoop]]:
        loops: dict[str, tuple[Step, CellLoop]] = {}
        for step in list(self._run.steps):
            if not _is_ours(step, "stateupdate", "threshold"):
                continue
            source, events = self._source(step), self._events(step)
            try:
                loop = CellLoop([source], events)
            except UnfitError as reason:
                self.reasons[step.part.name] = f"It {reason}."
                continue
            update = self._update_before(step, events) if events else None
            if update and update.function in loops and not loops[update.function][1].events:
                try:
                    loop = CellLoop(
                        [self._source(update), source],
                        events,
                        owns_refractoriness=self._is_sole_writer(update, step, events),
                    )
                except UnfitError:
                    pass  # each has a fast loop of its own
                else:
                    self._run.steps[:] = [each for each in self._run.steps if each is not step]
                    self._texts[file_of(step.code)] = "// This runs within the group's update.\n"
                    step = update
            loops[step.function] = step, loop
        return list(loops.values())

    def _events(self, step: Step) -> Events | None:
        if step.code.template_name != "threshold":
            return None
        settings, variables = step.part.template_kwds, step.code.variables
        names = ("not_refractory", "lastspike", "t") if settings["_uses_refractory"] else ()
        arrays = [settings["eventspace_variable"], *(variables[name] for name in names)]
        return Events(*map(self._pointer, arrays))

    def _update_before(self, threshold: Step, events: Events) -> Step | None:
        """Find the update of the same cells, if the steps between let the threshold move there."""
        if self._run.profiled:  # each object must have a time of its own
            return None
        own = self._translations[threshold.code.name]
        place = next(number for number, step in enumerate(self._run.steps) if step is threshold)
        for step in reversed(self._run.steps[:place]):
            if _is_ours(step, "stateupdate") and _are_alike(step, threshold):
                scalar = self._translations[step.code.name].scalar
                return None if any(access.is_written for access in scalar.accesses) else step
            if _is_opaque(step):
                return None
            used, written, is_random = self._effects(step)
            if used & events.written or written & own.used or (is_random and own.random):
                return None
        return None

    def _is_sole_writer(self, update: Step, threshold: Step, events: Events) -> bool:
        """Tell whether only these two steps can make a cell refractory, or free it."""
        others = [step for step in self._run.steps if step is not update and step is not threshold]
        return not self._has_foreign_code and not any(
            _is_opaque(step) or self._effects(step)[1] & {events.lastspike, events.not_refractory}
            for step in others
        )

    def _effects(self, step: Step) -> tuple[set[str], set[str], bool]:
        """Return what a step may use, what it may write, and whether it may draw numbers."""
        code, known = step.code, self._translations.get(step.code.name)
        if known and code.template_name in ("stateupdate", "threshold"):
            reported = events.written if (events := self._events(step)) else set()
            return known.used | reported, known.written | reported, bool(known.random)
        arrays = [var for var in code.variables.values() if isinstance(var, ArrayVariable)]
        used = set(map(self._pointer, arrays))
        if known:  # Brian2's other templates add only to the records of monitors
            return used | self._event_spaces(step), known.written, bool(known.random)
        used |= {f"_ptr{name}" for name in _ARRAY.findall(self._texts[file_of(code)])}
        times = {self._pointer(var) for var in arrays if var.read_only and var.name in ("t", "dt")}
        return used, used - times, True

    def _event_spaces(self, step: Step) -> set[str]:
        """Return what a pathway reads to queue its spikes."""
        name = getattr(step.part, "eventspace_name", None)
        return {self._pointer(step.part.variables[name])} if name else set()

    def _cells_text(self, step: Step, loop: CellLoop) -> str:
        size = step.code.variables["N"]
        if isinstance(size, Constant):
            shares = self._shares.get(_group_of(step), 1) if loop.cells_per_thread else 1
            return loop.text(str(size.value), str(shares))
        shares_of_synapses = "1"
        if loop.cells_per_thread and self._threads > 1:
            shares_of_synapses = f"std::clamp(_N/{loop.cells_per_thread}, 1, {self._threads})"
        return loop.text(f"{self._pointer(size)}[0]", shares_of_synapses)

    def _pathway_texts(self, step: Step, push_variables: Mapping[str, Any]) -> dict[str, str]:
        pathway, source = step.part, self._source(step)
        far_end = "_postsynaptic_idx" if pathway.prepost == "pre" else "_presynaptic_idx"
        delivery = Delivery(source, far_end)
        stages = delivery.stages()
        if foreign := source.translation.foreign:
            self.reasons[pathway.name] = f"It calls {foreign[0]}(), whose C++ may do anything."

        def whole(variable: Any) -> str:
            return self._array_name(variable, access_data=False)

        columns = [whole(source.variables[access.name]) for access in delivery.columns]
        if foreign:  # such a function may be given the synapse's number
            columns.append(whole(pathway.synapse_targets))
        cells = _whole_group(pathway.target)
        has_size = isinstance(cells.variables["N"], Constant)  # synapses can be targets too
        n_shares = self._threads if delivery.is_local and has_size else 1
        is_target_shared = n_shares > 1 and self._shares.get(cells.name, 1) > 1
        if is_target_shared:
            n_shares = self._shares[cells.name]
        owned = cells if is_target_shared else pathway.target
        events, delays = push_variables[pathway.eventspace_name], push_variables["delay"]
        self._run.prepare.append(f"{step.function}_prepare")
        self._run.before.append(f"{step.function}_start")
        self._run.after.append(f"{step.function}_stop")
        fill = partial(
            render,
            source=source,
            delivery=delivery,
            stages=stages,
            lanes=16 if source.translation.is_single else 8,
            is_short=delivery.statements.count("\n") < _LONGEST_UNROLLED,
            pathway=pathway.name,
            target_type="uint16_t" if has_size and pathway.target.stop <= 2**16 else "int32_t",
            events=self._array_name(events),
            n_cells=events.size - 1,
            sources=whole(pathway.synapse_sources),
            targets=whole(pathway.synapse_targets),
            source_range=(pathway.source.start, pathway.source.stop),
            target_range=(owned.start, owned.stop) if has_size else (0, 0),
            delays=whole(delays),
            has_double_delays=np.dtype(delays.dtype) == np.float64,
            dt=self._array_name(push_variables["_source_dt"]),
            columns=columns,
            may_move=self._are_private(step, columns),
            n_shares=n_shares,
            is_target_shared=is_target_shared,
            least_synapses=_LEAST_SYNAPSES,
            least_events=_LEAST_COSTLY_EVENTS if stages else _LEAST_EVENTS,
        )
        # A pathway with the user's C++ is compiled alone, which the second file need not be.
        return {
            file_of(step.code): fill("pathway.cpp"),
            f"code_objects/{source.name}_queue.cpp": fill("queue.cpp"),
        }

    def _are_private(self, step: Step, arrays: list[str]) -> bool:
        """Tell whether only one pathway looks at `arrays` in this run, and synapse by synapse."""
        if self._has_foreign_code or any(map(_is_opaque, self._run.steps)):
            return False
        names = {array.replace("_dynamic", "_ptr", 1) for array in arrays}
        accesses = self._translations[step.code.name].accesses
        if any(access.pointer in names and access.index != "_idx" for access in accesses):
            return False
        others = (each for each in self._run.steps if each is not step)
        return not any(names & self._effects(each)[0] for each in others)


def _is_ours(step: Step, *templates: str) -> bool:
    return type(step.code) is FastCodeObject and step.code.template_name in templates


def _is_opaque(step: Step) -> bool:
    """Tell whether a step has C++ that could use arrays other than those of its variables."""
    is_known = type(step.code).__module__.startswith("brianeeg.")
    return not is_known or is_foreign(step.code.variables)


def _reason_for_no_loop(step: Step) -> str:
    if type(step.code) is not FastCodeObject:
        is_brians = type(step.code).__module__.startswith("brian2.")
        return f"It asks for Brian2's {type(step.code).__name__}." if is_brians else ""
    return {
        "spatialstateupdate": "There is no faster loop for compartments.",
        "summed_variable": "There is no faster loop for summed variables.",
    }.get(step.code.template_name, "")


def _whole_group(group: Any) -> Any:
    return group.source if isinstance(group, Subgroup) else group


def _group_of(step: Step) -> str:
    """Name the group or subgroup whose cells a step loops over."""
    return str(step.code.variables["N"].owner.name)


def _are_alike(update: Step, threshold: Step) -> bool:
    """Tell whether two steps have the same times and cells, and mean the same by each name."""
    if update.clock is not threshold.clock or update.late != threshold.late:
        return False
    first, second = update.code.variables, threshold.code.variables
    return first["N"] is second["N"] and all(
        first[name] is second[name]
        or (isinstance(first[name], Constant) and _same_constant(first[name], second[name]))
        for name in first.keys() & second.keys()
        if not name.startswith(("_lio_", "_cond"))
    )


def _same_constant(first: Constant, second: Any) -> bool:
    return isinstance(second, Constant) and repr(first.value) == repr(second.value)
