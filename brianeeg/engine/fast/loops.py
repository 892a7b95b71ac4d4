"""The part of the device that makes the loops fast."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from brian2 import prefs
from brian2.core.variables import ArrayVariable
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.engine.fast.connecting import with_refusals
from brianeeg.engine.fast.groups import plan_groups
from brianeeg.engine.fast.pathways import find_pathways, plan_pathways
from brianeeg.engine.fast.source import file_of
from brianeeg.engine.fast.survey import Survey
from brianeeg.engine.fast.translation import FastCodeObject, Translation
from brianeeg.engine.foreign import is_foreign
from brianeeg.engine.schedule import Run, Step

_THREADS = "devices.cpp_standalone.openmp_threads"
_MOST_THREADS = 256  # as in brianeeg_threads.h


class FastLoops(CPPStandaloneDevice):
    """Chooses the code of each object. The device that builds on this sets the annotated names.

    Brian2 writes each object's code as usual. Once all runs are known, `rewrite` replaces the loops
    for which it can show that the result stays the same.

    Attributes
    ----------
    reasons : dict
        For each object that got Brian2's own loop, the reason in words.
    has_foreign_code : bool
        Whether there is C++ of the user's, which could read or write any array.
    """

    flags: tuple[str, ...] = ()
    has_foreign_code: bool

    def __init__(self) -> None:
        super().__init__()
        self.reasons: dict[str, str] = {}
        self.translations: dict[str, Translation] = {}

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: Any = None) -> Any:
        """Use the class whose loops can be replaced, unless an object brings its own."""
        return codeobj_class or FastCodeObject

    def code_object(
        self,
        owner: Any,
        name: str,
        abstract_code: Any,
        variables: Any,
        template_name: str,
        *more: Any,
        **options: Any,
    ) -> Any:
        """Generate Brian2's code for one thread, so that no result depends on their number."""
        # Compartments draw no random numbers, and have no loop of ours to share them out.
        with _threads(prefs[_THREADS] if template_name == "spatialstateupdate" else 0):
            return super().code_object(
                owner, name, abstract_code, variables, template_name, *more, **options
            )

    def rewrite(self, sources: dict[str, str], runs: list[Run]) -> None:
        """Edit the code objects' texts and the runs' steps in place, once for each build."""
        originals = dict(sources)
        # A loop is written for one run, so a code object that an object keeps for another has none.
        uses = Counter(step.code.name for run in runs for step in run.steps)
        translations = {name: each for name, each in self.translations.items() if uses[name] == 1}
        threads = min(max(prefs[_THREADS], 1), _MOST_THREADS)
        for run in runs:
            survey = Survey(
                run.steps,
                originals,
                translations,
                self.get_array_name,
                has_foreign_code=self.has_foreign_code,
            )
            self.reasons |= {
                step.part.name: why for step in run.steps if (why := _reason(step, uses))
            }
            pathways = find_pathways(run, survey)
            pushes = {pathway.push.function for pathway in pathways}
            run.steps[:] = [step for step in run.steps if step.function not in pushes]
            groups = plan_groups(run, survey, threads)
            sources |= groups.texts | plan_pathways(run, survey, pathways, threads, groups.shares)
            self.reasons |= groups.reasons
        for name, code in self.code_objects.items():
            if type(code) is FastCodeObject and code.template_name == "synapses_create_generator":
                owner = name.partition("_synapses_create_generator")[0]
                sources[file_of(name)] = with_refusals(sources[file_of(name)], owner)

    def is_hot(self, code: Any) -> bool:
        """Tell whether code that runs only once is still worth optimising: that for synapses."""
        has_synapses = isinstance(code.variables.get("N"), ArrayVariable)
        return has_synapses and code.template_name.startswith(("synapses_create", "group_variable"))


def _reason(step: Step, uses: Counter[str]) -> str:
    """Say why a step keeps Brian2's code, if that does not depend on its statements."""
    code = step.code
    if type(code).__module__.startswith("brian2."):
        return f"It asks for Brian2's {type(code).__name__}."
    if code.template_name == "spatialstateupdate":
        return "There is no faster loop for compartments."
    if code.template_name not in ("stateupdate", "threshold", "synapses", "summed_variable"):
        return ""
    if foreign := sorted(name for name, var in code.variables.items() if is_foreign({name: var})):
        return f"It calls {foreign[0]}(), whose C++ may do anything."
    if type(code) is not FastCodeObject:
        return "It has a class of code objects of its own."
    return "It keeps one code object for several runs." if uses[code.name] > 1 else ""


@contextmanager
def _threads(count: int) -> Iterator[None]:
    before, prefs[_THREADS] = prefs[_THREADS], count
    try:
        yield
    finally:
        prefs[_THREADS] = before
