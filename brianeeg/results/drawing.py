"""Draw one figure of a result, for its report or for `Result.plot`."""

import inspect
import math
from collections.abc import Callable, Sequence
from importlib import import_module
from numbers import Real
from typing import Any

from matplotlib.figure import Figure

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.results.data import ResultData
from brianeeg.results.figures.given_axes import GivenAxes
from brianeeg.results.figures.style import styled
from brianeeg.results.lookup import is_known, plots_of
from brianeeg.results.report import Plot

_LACKS = {
    "channels": "shows no single channels",
    "tmin": "has no time to choose from",
    "tmax": "has no time to choose from",
}


def draw_for_report(plot: Plot, result: ResultData) -> Figure:
    """Draw onto a figure that pyplot does not know, and so never shows."""
    with styled():
        figure = Figure(layout="constrained")
        _function_of(plot)(figure, result)
    return figure


def draw_for_user(
    result: ResultData, name: str | None, *, channels: Any, tmin: Any, tmax: Any, axes: Any
) -> Figure:
    """Draw the figure `name` onto `axes`, or else onto a new figure of pyplot's."""
    plots = plots_of(result)
    if name not in (None, *(plot.name for plot in plots)) and not is_known(result.ancestry[0]):
        raise InputError(
            f'There is no figure "{name}". If the report of {result.ancestry[0]} has one, import '
            "that class first: a stored result holds no code."
        )
    plot = _find(plots, name)
    choices = {"channels": channels, "tmin": _seconds("tmin", tmin), "tmax": _seconds("tmax", tmax)}
    choices = {key: value for key, value in choices.items() if value is not None}
    for key in choices:
        if not _takes(plot, key):
            others = ", ".join(other.name for other in plots if _takes(other, key))
            raise InputError(
                f'The figure "{plot.name}" {_LACKS[key]}, so leave out {key}=.'
                + (f" These figures take it: {others}." if others else "")
            )
    with styled():
        if axes is not None:
            given = GivenAxes(axes, plot.name)
            _function_of(plot)(given, result, **choices)
            return given.figure
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
        try:
            _function_of(plot)(figure, result, **choices)
        except Exception:
            pyplot.close(figure)  # or a notebook would show an empty one
            raise
        return figure


def _find(plots: Sequence[Plot], name: str | None) -> Plot:
    for plot in plots:
        if name in (None, plot.name):
            return plot
    if not plots:
        raise InputError("This result has no figure. Its numbers are in .scores and .arrays.")
    names = [plot.name for plot in plots]
    raise InputError(
        f'There is no figure "{name}".{did_you_mean(str(name), names)} '
        f"This result has: {', '.join(names)}."
    )


def _function_of(plot: Plot) -> Callable[..., Any]:
    return getattr(import_module(plot.draw), plot.name) if isinstance(plot.draw, str) else plot.draw


def _takes(plot: Plot, argument: str) -> bool:
    return argument in inspect.signature(_function_of(plot)).parameters


def _seconds(name: str, time: Any) -> float | None:
    if time is None:
        return None
    if isinstance(time, Real) and not math.isnan(time):
        return float(time)
    from brian2 import Quantity, have_same_dimensions, second

    from brianeeg.common.parameters import read_quantity

    quantity = read_quantity(time) if isinstance(time, str) else time
    if (
        isinstance(quantity, Quantity)
        and have_same_dimensions(quantity, second)
        and not quantity.ndim
    ):
        return float(quantity)
    raise InputError(f'{name}= must be seconds, or a time such as "500 ms", but is {time!r}.')
