"""What happens in each run of a script, as the fast loops see and rearrange it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Step:
    """A C++ `function` that runs on each tick of `clock`.

    `code` is its code object, and `part` the Brian2 object that this belongs to. A step that is
    `late` joins while the run is under way, as a task's monitors do after the network has settled.
    """

    clock: Any
    code: Any
    part: Any
    function: str
    late: bool = False


@dataclass
class Run:
    """One call of ``run``, with its steps in their order.

    Attributes
    ----------
    prepare, before, after : list of str
        C++ functions to call once: where Brian2 prepares its queues, which is before ``run_args``
        are applied; directly before the first step; and directly after the last.
    """

    network: Any
    steps: list[Step]
    profiled: bool
    prepare: list[str] = field(default_factory=list)
    before: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
