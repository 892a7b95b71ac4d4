"""What each step of a run reads and writes, which decides the fast paths that the run can take."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from brian2.core.variables import ArrayVariable

from brianeeg.engine.fast.source import Source, file_of
from brianeeg.engine.fast.translation import Events, Translation
from brianeeg.engine.foreign import is_foreign
from brianeeg.engine.schedule import Step

_ARRAY = re.compile(r"_array_\w+")


@dataclass(frozen=True)
class Effects:
    """The pointers of the arrays that a step may use and may write.

    An opaque step has C++ of the user's, and may do anything.
    """

    used: set[str]
    written: set[str]
    is_random: bool
    is_opaque: bool


class Survey:
    """Describes the `steps` of one run, from the `texts` that Brian2 wrote for them.

    `array_name` is the device's ``get_array_name``.
    """

    def __init__(
        self,
        steps: Collection[Step],
        texts: Mapping[str, str],
        translations: Mapping[str, Translation],
        array_name: Callable[..., str],
        *,
        has_foreign_code: bool,
    ) -> None:
        self.array_name, self._texts, self._translations = array_name, texts, translations
        self._effects = {step.function: self._find_effects(step) for step in steps}
        self._is_open = has_foreign_code or any(e.is_opaque for e in self._effects.values())

    def has_statements(self, step: Step, *templates: str) -> bool:
        """Tell whether a step is Brian2's usual code from one of `templates`."""
        return step.code.name in self._translations and step.code.template_name in templates

    def source(self, step: Step) -> Source:
        """Return the pieces of the file of a step that has statements."""
        code = step.code
        return Source.read(code, self._translations[code.name], self._texts[file_of(code.name)])

    def pointer(self, variable: Any) -> str:
        """Return the name under which code objects reach an array."""
        return f"_ptr{self.array_name(variable)}"

    def events(self, step: Step) -> Events | None:
        """Return where a step reports its events, if it is a threshold."""
        if step.code.template_name != "threshold":
            return None
        settings, variables = step.part.template_kwds, step.code.variables
        names = ("not_refractory", "lastspike", "t") if settings["_uses_refractory"] else ()
        arrays = [settings["eventspace_variable"], *(variables[name] for name in names)]
        return Events(*map(self.pointer, arrays))

    def effects(self, step: Step) -> Effects:
        """Return what a step may do."""
        return self._effects[step.function]

    def may_use(self, pointer: str, *, besides: Collection[Step] = ()) -> bool:
        """Tell whether anything but some steps may read or write an array during the run."""
        return self._is_open or any(pointer in each.used for each in self._others(besides))

    def may_write(self, pointer: str, *, besides: Collection[Step] = ()) -> bool:
        """Tell whether anything but some steps may write an array during the run."""
        return self._is_open or any(pointer in each.written for each in self._others(besides))

    def _others(self, steps: Collection[Step]) -> list[Effects]:
        functions = {step.function for step in steps}
        return [each for function, each in self._effects.items() if function not in functions]

    def _find_effects(self, step: Step) -> Effects:
        code, known = step.code, self._translations.get(step.code.name)
        is_opaque = is_foreign(code.variables) or not type(code).__module__.startswith("brianeeg.")
        if known and code.template_name in ("stateupdate", "threshold"):
            more = events.written if (events := self.events(step)) else set()
            return Effects(known.used | more, known.written | more, bool(known.random), is_opaque)
        arrays = [var for var in code.variables.values() if isinstance(var, ArrayVariable)]
        if space := getattr(step.part, "eventspace_name", None):  # a pathway queues its spikes
            arrays.append(step.part.variables[space])
        used = set(map(self.pointer, arrays))
        if code.template_name == "synapses_push_spikes":  # it fills a queue, and nothing else
            return Effects(used, set(), is_random=False, is_opaque=is_opaque)
        if known and code.template_name == "summed_variable":
            total = self.pointer(step.part.template_kwds["_target_var"])
            return Effects(used | {total}, {total}, bool(known.random), is_opaque)
        if known:  # besides the statements, a monitor adds to its own record
            record = {name for name in used if name.startswith(f"_ptr_array_{step.part.name}_")}
            # Brian2 lists the flag of every clamped variable, also where no statement needs it.
            used -= {
                self.pointer(var) for var in arrays if var.name == "not_refractory"
            } - known.used
            return Effects(used, known.written | record, bool(known.random), is_opaque)
        used |= {f"_ptr{name}" for name in _ARRAY.findall(self._texts[file_of(code.name)])}
        times = {self.pointer(var) for var in arrays if var.read_only and var.name in ("t", "dt")}
        return Effects(used, used - times, is_random=True, is_opaque=is_opaque)
