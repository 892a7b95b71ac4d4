"""The part of the device that makes the loops fast."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from brian2 import prefs
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.engine.fast.idle import without_idle_reads
from brianeeg.engine.fast.planning import Planner
from brianeeg.engine.fast.translation import FastCodeObject, Translation
from brianeeg.engine.schedule import Run

_THREADS = "devices.cpp_standalone.openmp_threads"
_NO_QUEUE = "// The pathway has a queue of its own.\n"


class FastLoops(CPPStandaloneDevice):
    """Chooses the code of each object. The device that builds on this sets the annotated names.

    Brian2 writes each object's code as usual. Once all runs are known, `rewrite` replaces the loops
    for which it can show that the result stays the same.

    Attributes
    ----------
    reasons : dict
        For each object that got Brian2's own loop, the reason in words.
    assigned : set
        The variables to which the script assigns values.
    sealed : bool
        Whether it is certain that the binary gets no ``run_args``.
    has_foreign_code : bool
        Whether there is C++ of the user's, which could read or write any array.
    """

    flags: tuple[str, ...] = ()
    assigned: set[Any]
    sealed: bool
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
        for run in runs:
            planner = Planner(
                run,
                sources,
                self.translations,
                self.get_array_name,
                threads=prefs[_THREADS],
                has_foreign_code=self.has_foreign_code,
            )
            planner.rewrite()
            self.reasons |= planner.reasons
        for name, code in self.code_objects.items():
            if type(code) is FastCodeObject and code.template_name == "synapses_push_spikes":
                sources[f"code_objects/{name}.cpp"] = _NO_QUEUE
                sources[f"code_objects/before_run_{name}.cpp"] = _NO_QUEUE
        if self.sealed and not self.has_foreign_code:
            idle = {
                name
                for var, name in self.zero_arrays
                if var not in self.assigned and var not in self.dynamic_arrays and not var.read_only
            }
            sources |= without_idle_reads(sources, idle)

    def is_hot(self, code: Any) -> bool:
        """Tell whether code that runs only once is still worth optimising."""
        return bool(code.template_name.startswith("synapses_create"))


@contextmanager
def _threads(count: int) -> Iterator[None]:
    before, prefs[_THREADS] = prefs[_THREADS], count
    try:
        yield
    finally:
        prefs[_THREADS] = before
