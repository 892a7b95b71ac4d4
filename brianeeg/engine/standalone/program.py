"""Write ``main.cpp``, which does what the script did, in the script's order."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from brian2 import prefs

from brianeeg.common.errors import BrianEEGError
from brianeeg.engine.schedule import Run
from brianeeg.engine.standalone.assignments import Script
from brianeeg.engine.standalone.recording import ASSIGN, RecordingDevice
from brianeeg.engine.texts import render

RUN = "run"  # our entry in Brian2's queue of things for main() to do
_CALLS = {
    "before_run_code_object": "_before_run_",
    "run_code_object": "_run_",
    "after_run_code_object": "_after_run_",
}


@dataclass(frozen=True)
class Call:
    """A call of ``run``: its schedule, and all else that ``main.cpp`` needs. Times are in seconds.

    `code_before` and `code_after` are lines of C++.
    """

    run: Run
    clocks: Sequence[Any]
    duration: float
    reports: bool
    report_period: float
    applies_run_args: bool
    code_before: Sequence[str]
    code_after: Sequence[str]


def main_source(
    device: RecordingDevice,
    script: Script,
    runs: Sequence[Run],
    entry_points: Sequence[str],
    *,
    threads: int,
    late_from: float,
) -> str:
    """Return the file. `runs` are the device's own, as the fast loops have rearranged them."""
    main: list[str] = []
    functions: dict[str, list[str]] = {}
    open_functions, coming_runs = [main], iter(runs)
    for kind, entries in itertools.groupby(device.main_queue, key=lambda entry: entry[0]):
        if kind == ASSIGN:
            open_functions[-1].append(script.group([assignment for _, assignment in entries]))
            continue
        for _, arguments in entries:
            lines = open_functions[-1]
            if kind in _CALLS:
                code = arguments[0]
                if (function := _CALLS[kind] + code.name) in entry_points:
                    lines.append(f'brianeeg::at_work = "{_owner(code.name)}"; {function}();')
            elif kind == RUN:
                lines += _run(arguments, next(coming_runs), script, late_from)
            elif kind == "insert_code":
                lines.append(arguments)
            elif kind == "start_run_func":
                name, is_called = arguments
                lines += [f"{name}();"] if is_called else []
                open_functions.append(functions.setdefault(name, []))
            elif kind == "end_run_func":
                open_functions.pop()
            else:
                raise BrianEEGError(f'The device "brianeeg" does not know Brian2\'s step "{kind}".')
    main += [f"{name}();" for name in entry_points if name.startswith("_debugmsg_")]
    return render(
        "main.cpp",
        headers=sorted(device.headers + prefs["codegen.cpp.headers"]),
        entry_points=list(entry_points),
        report_function=device.report_func,
        stops_on_interrupt=prefs["core.stop_on_keyboard_interrupt"],
        functions=functions,
        slots=device.code_lines,
        lines=main,
        threads=threads,
        has_foreign_code=device.has_foreign_code,
    )


def _owner(code_name: str) -> str:
    return re.sub(r"_codeobject(_\d+)?$", "", code_name)


def _run(call: Call, run: Run, script: Script, late_from: float) -> Iterator[str]:
    network = f"brian::{run.network.name}"
    yield from (f"{function}();" for function in run.prepare)
    yield f"{network}.clear();"
    for step in run.steps:
        start = f", {script.real_number(late_from)}" if step.late else ""
        name = _owner(step.function.removeprefix("_run_"))
        yield f'{network}.add(&brian::{step.clock.name}, {step.function}, "{name}"{start});'
    # A clock with no code must tick too, since another object may read its time.
    yield from (f"{network}.add(&brian::{clock.name}, nullptr);" for clock in call.clocks)
    yield from call.code_before
    if call.applies_run_args:
        yield "set_from_command_line(args);"
    yield from (f"{function}();" for function in run.before)
    report = "report_progress" if call.reports else "nullptr"
    duration, period = map(script.real_number, (call.duration, call.report_period))
    yield f"{network}.run({duration}, {report}, {period});"
    yield from (f"{function}();" for function in run.after)
    yield from call.code_after
