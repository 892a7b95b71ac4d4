"""Run a hand-written object within Brian2's schedule, on whichever device is active.

A `Kernel` is a C++ class and a Python class with the same name, constructor and methods. Both work
on Brian2's own arrays. The runtime device calls the Python one from a network operation, and the
standalone devices compile calls to the other into the binary.
"""

import functools
import weakref
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from brian2 import BrianObject, CodeRunner, Group, NetworkOperation, get_device
from brian2.core.variables import ArrayVariable, Variables
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.engine.cuda import mend_cuda_device

_INCLUDE = Path(__file__).with_name("include")

Argument: TypeAlias = ArrayVariable | tuple[ArrayVariable, int] | int | None
"""An array, an array from an offset onwards, a whole number, or no array."""


def backend() -> Literal["runtime", "cpp", "cuda"]:
    """Name the kind of device that is active."""
    device = get_device()
    if not isinstance(device, CPPStandaloneDevice):
        return "runtime"
    return "cuda" if device.code_object_class().templater.extension == ".cu" else "cpp"


def last_time_of_run(part: BrianObject) -> float:
    """Return the time of the coming run's last step, in seconds. Call this in ``before_run``."""
    return float((part.clock._i_end - 1) * part.clock.dt_)


def may_be_read(owner: Group, names: tuple[str, ...]) -> bool:
    """Tell whether a monitor, a link or a user's network operation could read these variables."""
    variables = [owner.variables[name] for name in names]
    for reference in list(BrianObject.__instances__()):
        other = reference()
        if other is None or other is owner or isinstance(other, _PythonCall):
            continue
        if isinstance(other, NetworkOperation):
            return True
        held = vars(other).get("variables", {}).values()
        if any(theirs is ours for theirs in held for ours in variables):
            return True
    return False


class Evaluation(CodeRunner):
    """Writes an expression's value for each neuron to `result`, in float64 and base units."""

    add_to_magic_network = False

    def __init__(self, group: Group, expression: str, *, when: str, order: int, name: str) -> None:
        super().__init__(
            group,
            "stateupdate",
            code=f"_evaluated = {expression}",
            clock=group.clock,
            when=when,
            order=order,
            name=name,
            check_units=False,
        )
        self.variables = Variables(self)
        self.variables.add_array("_evaluated", len(group), dtype=np.float64, index="_idx")
        self.result = self.variables["_evaluated"]


class Kernel:
    """An object that keeps its state over steps and runs.

    Parameters
    ----------
    owner : Group
        Gives the object its name and clock. Create the kernel after the owner's variables.
    python_class : type
        The runtime form. The compiled form has the same name, in the namespace ``brianeeg``.
    header : Path
        Defines the compiled form. Under CUDA, the arrays that it gets are in device memory.
    *arguments
        For the constructor.

    Attributes
    ----------
    in_python : object or None
        The instance of `python_class`, on the runtime device.
    """

    def __init__(
        self, owner: Group, python_class: type, header: Path, *arguments: Argument
    ) -> None:
        self.owner = weakref.proxy(owner)
        self.class_name = python_class.__name__
        self.header = header
        self.arguments = arguments
        self.in_python: Any = None
        if backend() == "runtime":
            self.in_python = python_class(*map(_as_python, arguments))

    def every_step(self, method: str, *arguments: Argument, when: str, order: int) -> "Call":
        """Make the Brian2 object that calls ``method(timestep, dt, *arguments)`` on every step."""
        kind = _CompiledCall if self.in_python is None else _PythonCall
        return kind(self, method, arguments, when, order)


class Call(BrianObject):
    """Calls a kernel on every step. A compiled method ends the run by returning false.

    Attributes
    ----------
    method : str
        The method to call, which may be changed between runs.
    closing_method : str or None
        A method without arguments, to call after each run.
    """

    def __init__(
        self, kernel: Kernel, method: str, arguments: tuple[Argument, ...], when: str, order: int
    ) -> None:
        name = f"{kernel.owner.name}_{method}*"
        BrianObject.__init__(self, clock=kernel.owner.clock, when=when, order=order, name=name)
        self.group = kernel.owner  # marks this as a part, which Brian2 does not report as unused
        self.kernel = kernel
        self.method = method
        self.closing_method: str | None = None
        self.arguments = arguments


class _PythonCall(Call, NetworkOperation):
    add_to_magic_network = False

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        self._method = getattr(self.kernel.in_python, self.method)
        self._timestep = self.clock.variables["timestep"].get_value()
        self._rest = (self.clock.dt_, *map(_as_python, self.arguments))

    def run(self) -> None:
        self._method(self._timestep.item(), *self._rest)

    def after_run(self) -> None:
        if self.closing_method:
            getattr(self.kernel.in_python, self.closing_method)()


class _CompiledCall(Call):
    def before_run(self, run_namespace: dict[str, Any]) -> None:
        device, kernel = get_device(), self.kernel
        mend_cuda_device(device)
        time = [f"{device.get_array_name(self.clock.variables[n])}[0]" for n in ("timestep", "dt")]
        given = ", ".join([*time, *map(_as_cpp, self.arguments)])
        made_from = ", ".join([f'"{kernel.owner.name}"', *map(_as_cpp, kernel.arguments)])
        class_name = f"brianeeg::{kernel.class_name}"
        # Listing the arrays makes the device read them from the results, not from its cache.
        arrays = [_split(argument)[0] for argument in (*kernel.arguments, *self.arguments)]
        variables = {f"_array{k}": a for k, a in enumerate(arrays) if isinstance(a, ArrayVariable)}
        self.codeobj = device.code_object(
            owner=kernel.owner,
            name=f"{self.name}_codeobject*",
            abstract_code={None: ""},
            variables=variables,
            template_name="kernel_call",
            variable_indices=dict.fromkeys(variables, "_idx"),
            codeobj_class=_with_our_templates(device.code_object_class()),
            template_kwds={
                "kernel": (
                    f"static {class_name}& _kernel = "
                    f"brianeeg::kernel_named<{class_name}>({made_from});"
                ),
                "each_step": (
                    f"if (!_kernel.{self.method}({given})) Network::_globally_stopped = true;"
                ),
                "after_run": self.closing_method and f"_kernel.{self.closing_method}();",
            },
            compiler_kwds={
                "headers": ['"brianeeg_kernel.h"', f'"{kernel.header.name}"'],
                "include_dirs": [str(_INCLUDE), str(kernel.header.parent)],
            },
        )
        self.code_objects[:] = [weakref.proxy(self.codeobj)]
        super().before_run(run_namespace)


@functools.cache
def _with_our_templates(code_object_class: Any) -> type:
    templater = code_object_class.templater.derive("brianeeg.engine")

    # Brian2's recipe for a process pool pickles the device, and this class has no name to find.
    def reduce(code: Any, protocol: int) -> tuple[Any, ...]:
        return _new_code_object, (code_object_class,), code.__getstate__()

    members = {"templater": templater, "__reduce_ex__": reduce}
    return type("KernelCodeObject", (code_object_class,), members)


def _new_code_object(code_object_class: Any) -> Any:
    return object.__new__(_with_our_templates(code_object_class))


def _split(argument: Argument) -> tuple[Any, int]:
    return argument if isinstance(argument, tuple) else (argument, 0)


def _as_python(argument: Argument) -> Any:
    value, offset = _split(argument)
    return value.get_value()[offset:] if isinstance(value, ArrayVariable) else value


def _as_cpp(argument: Argument) -> str:
    value, offset = _split(argument)
    if not isinstance(value, ArrayVariable):
        return "nullptr" if value is None else str(int(value))
    name = get_device().get_array_name(value)
    if backend() == "cuda":
        # Brian2CUDA delays spikes by rotating through several arrays of them.
        name = f"dev{name}[current_idx{name}]" if value.name.endswith("space") else f"dev{name}"
    return f"{name} + {offset}" if offset else name
