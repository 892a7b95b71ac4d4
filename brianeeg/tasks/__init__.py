"""Ready-made experiments. Make one with its parameters, and its ``run`` returns a `Result`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from brianeeg.common.task_names import TASKS

if TYPE_CHECKING:  # for editors and type checkers; a new task works without a line here
    from brianeeg.common.parameters import Parameters as Parameters
    from brianeeg.engine.simulation import Engine as Engine
    from brianeeg.results.report import Plot as Plot
    from brianeeg.results.report import Report as Report
    from brianeeg.results.report import Score as Score
    from brianeeg.results.report import Table as Table
    from brianeeg.tasks.base import Task as Task
    from brianeeg.tasks.cost import Cost as Cost
    from brianeeg.tasks.decode.task import Decode as Decode
    from brianeeg.tasks.evoke.task import Evoke as Evoke
    from brianeeg.tasks.fields import Recording as Recording
    from brianeeg.tasks.findings import Findings as Findings
    from brianeeg.tasks.fit.task import Fit as Fit
    from brianeeg.tasks.forecast.task import Forecast as Forecast
    from brianeeg.tasks.match.task import Match as Match
    from brianeeg.tasks.preprocessing import Preprocessing as Preprocessing
    from brianeeg.tasks.simulate.task import Simulate as Simulate
    from brianeeg.tasks.small_world.task import SmallWorld as SmallWorld

# Each name is fetched when it is first used, so that a task's report can be read without Brian2.
_HOMES = {entry.class_name: f"{entry.package}.task" for entry in TASKS} | {
    "Cost": "brianeeg.tasks.cost",
    "Engine": "brianeeg.engine.simulation",
    "Findings": "brianeeg.tasks.findings",
    "Parameters": "brianeeg.common.parameters",
    "Plot": "brianeeg.results.report",
    "Preprocessing": "brianeeg.tasks.preprocessing",
    "Recording": "brianeeg.tasks.fields",
    "Report": "brianeeg.results.report",
    "Score": "brianeeg.results.report",
    "Sweep": "brianeeg.sweeps",  # a floor above this one; only the import path leads through here
    "Table": "brianeeg.results.report",
    "Task": "brianeeg.tasks.base",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'brianeeg.tasks' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
