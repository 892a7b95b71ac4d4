"""Name what cannot work in a compiled binary, before anything is built."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from brian2 import BrianObject, NetworkOperation

from brianeeg.common.errors import BrianEEGError, InputError


class NotSupported(InputError, NotImplementedError):
    """The script needs Python during its run. Brian2's devices raise NotImplementedError."""


class RunError(BrianEEGError, RuntimeError):
    """The binary stopped early. Brian2 raises a RuntimeError for that, which scripts catch."""


class RefusedValue(InputError, RunError):
    """The binary stopped at a value that it cannot use."""


def refuse_python_steps(parts: Iterable[Any]) -> None:
    """Refuse objects that run Python on each step, which ``cpp_standalone`` skips in silence."""
    for part in parts:
        if not part.active or type(part).run is BrianObject.run:
            continue
        what = f'The object "{part.name}", a {type(part).__name__},'
        if isinstance(part, NetworkOperation):
            function = getattr(part.function, "__name__", part.name)
            what = f'The network_operation "{function}"'
        raise NotSupported(
            f'{what} runs Python on each step, and the device "brianeeg" runs only C++. Write it '
            "with run_regularly, a TimedArray or a C++ function, or leave set_device out."
        )


def refuse_shared_names(networks: Iterable[Any]) -> None:
    """Refuse two objects of one name, which would be one variable in C++."""
    names = Counter(part.name for network in networks for part in network.sorted_objects)
    if shared := [f"'{name}'" for name, count in sorted(names.items()) if count > 1]:
        raise InputError(
            "All objects need to have unique names in standalone mode, and belong to one "
            f"network. These names were used more than once: {', '.join(shared)}."
        )


def reason_for_stopping(results: Path) -> RunError | None:
    """Return the error that a binary left in its folder of results, if any."""
    try:
        text = (results / "error.txt").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None
    kind, _, message = text.partition("\n")
    return RefusedValue(message) if kind == "input" else RunError(message)
