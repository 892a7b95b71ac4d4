"""The part of the device that makes the loops fast."""

from typing import Any

from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.engine.fast.code import FastCodeObject
from brianeeg.engine.fast.idle import without_idle_reads
from brianeeg.engine.schedule import Run


class FastLoops(CPPStandaloneDevice):
    """Chooses the code of each object. The device that builds on this sets the annotated names.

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

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: Any = None) -> Any:
        """Use the fast templates, unless an object brings its own."""
        return codeobj_class or FastCodeObject

    def rewrite(self, sources: dict[str, str], runs: list[Run]) -> None:
        """Edit the code objects' texts and the runs' steps in place, once for each build."""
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
