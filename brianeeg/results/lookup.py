"""Find the report of a result, by the names of its task and of that task's parents."""

from collections.abc import Callable, Sequence
from importlib import import_module

from brianeeg.common.task_names import find_entry
from brianeeg.results.data import ResultData
from brianeeg.results.report import Plot, Report

SIGNALS = Plot(
    "signals",
    "Signals",
    "The first seconds of each signal, with one trace for each of up to 32 channels. The blue bar "
    "gives the scale. Epochs are averaged.",
    "brianeeg.results.figures.signals",
    applies=lambda result: bool(result.signals),
)

_users_reports: dict[str, Callable[[], Report]] = {}


def _describe(result: ResultData) -> list[str]:
    sentences = [f"A result of {result.ancestry[0]}."]
    if result.arrays:
        sentences.append(f"Its arrays are {', '.join(result.arrays)}.")
    return [" ".join(sentences)]


PLAIN = Report("Result", plots=(SIGNALS,), lead=_describe)


def register_report(class_name: str, get_report: Callable[[], Report]) -> None:
    """Make the report of a user's task known for as long as this process runs."""
    _users_reports[class_name] = get_report


def report_for(ancestry: Sequence[str]) -> Report:
    """Return the report of the first of these tasks that is known, or else the plain one.

    A stored result holds only names, so opening it never runs the code of a user's task.
    """
    for name in ancestry:
        if entry := find_entry(name):
            return import_module(f"{entry.package}.report").REPORT
        if name in _users_reports:
            return _users_reports[name]()
    return PLAIN


def is_known(task: str) -> bool:
    """Tell whether a task is one of ours, or a user's that this process has defined."""
    return find_entry(task) is not None or task in _users_reports


def plots_of(result: ResultData) -> list[Plot]:
    """List the figures that `result` has."""
    plots = report_for(result.ancestry).plots
    return [plot for plot in plots if plot.applies is None or plot.applies(result)]
