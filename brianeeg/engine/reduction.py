"""Sum expressions over ranges of neurons in a loop that the C++ compiler can vectorise.

A summed variable of `Synapses` does the same on every device, but it adds into memory through an
index, one neuron after the other, and that can take as long as updating the neurons.
"""

from collections.abc import Sequence

from brian2 import CodeRunner, Group
from brian2.core.variables import Variables
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject

from brianeeg.engine.kernels import backend


class _RangeSumsCode(CPPStandaloneCodeObject):
    templater = CPPStandaloneCodeObject.templater.derive("brianeeg.engine")


def has_range_sums() -> bool:
    """Tell whether the current device runs `RangeSums`."""
    return backend() == "cpp"


class RangeSums(CodeRunner):
    """On every step, sums each of `expressions` over each of some ranges of `group`.

    The sum of expression k over range r goes to slot ``first_slot + k * n_ranges + r`` of the
    variable ``probe_sum`` of `target`. Range r is ``probe_start`` to ``probe_stop`` of slot
    ``first_slot + r``. Units are not checked.
    """

    def __init__(
        self,
        group: Group,
        expressions: Sequence[str],
        target: Group,
        *,
        first_slot: int,
        n_ranges: int,
        order: int,
    ) -> None:
        code = "\n".join(f"_term{k} = {expression}" for k, expression in enumerate(expressions))
        super().__init__(
            group,
            "range_sums",
            code=code,
            clock=group.clock,
            order=order,
            name=f"{target.name}_sum*",
            check_units=False,
            template_kwds={
                "_first_slot": first_slot,
                "_n_ranges": n_ranges,
                "_n_terms": len(expressions),
            },
            codeobj_class=_RangeSumsCode,
        )
        self.variables = Variables(self)
        for name in ("sum", "start", "stop"):
            self.variables.add_reference(f"_{name}s", target, f"probe_{name}")
