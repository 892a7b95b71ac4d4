"""How a task's result is shown: what its scores mean, and which figures it has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from brianeeg.common.errors import InputError


@dataclass(frozen=True)
class Score:
    """Explains one score in the `Report` of a task.

    Parameters
    ----------
    name : str
        Its key in ``result.scores``.
    meaning : str
        A sentence or two for the table of scores.
    baseline : str, optional
        The name of another score, which is shown beside this one for comparison.
    unit : str, default "{unit}"
        Such as "Hz", or "" for none. "{unit}" stands for the result's own unit.
    more_baselines : sequence of str, optional
        Further scores to show after the ``baseline``.
    """

    name: str
    meaning: str
    baseline: str = ""
    unit: str = "{unit}"
    more_baselines: Sequence[str] = ()


@dataclass(frozen=True)
class Plot:
    """Describes one figure in the `Report` of a task.

    Parameters
    ----------
    name : str
        What `Result.plot` calls it.
    title, caption : str
        The heading above it in the report, and the text below it.
    draw : callable or str
        ``draw(figure, result)`` draws onto an empty matplotlib figure. It gets ``channels``,
        ``tmin`` and ``tmax`` from `Result.plot` if it has arguments of those names. In place of the
        function, you may name a module that has a function called ``name``. That module, and
        matplotlib with it, is then imported only when the figure is drawn.
    applies : callable, optional
        ``applies(result)`` tells whether a result has this figure. By default, each one does.
    """

    name: str
    title: str
    caption: str
    draw: Callable[..., Any] | str
    applies: Callable[[Any], bool] | None = None


@dataclass(frozen=True)
class Table:
    """Describes one table in the `Report` of a task.

    Parameters
    ----------
    title, caption : str
        The heading above it in the report, and the text below it.
    rows : callable
        ``rows(result)`` returns the header and then each row, as sequences of plain texts.
    """

    title: str
    caption: str
    rows: Callable[[Any], Sequence[Sequence[str]]]


@dataclass(frozen=True)
class Report:
    """Describes what the report of a task shows: its scores, figures and tables.

    A `Task` holds one as its class attribute ``report``.

    Parameters
    ----------
    title : str
        The heading of the report.
    scores : sequence of Score, optional
        In the order of the table. A score that is not listed is shown after them, unexplained.
    plots : sequence of Plot, optional
        The figures, in order. The first is the one that ``result.plot()`` draws.
    lead : callable, optional
        ``lead(result)`` returns the paragraphs above the scores, as a list of plain texts.
    headline : sequence of str, optional
        The scores that the report of a sweep draws. By default, the first four.
    trade_off : (str, str), optional
        The names of an error, and of a score that should be high. The report of a sweep draws them
        against each other.
    tables : sequence of Table, optional
        The tables, which follow the figures.

    Examples
    --------
    >>> def draw_throws(figure, result):
    ...     figure.subplots().hist(result.arrays["throws"])
    >>> report = Report(
    ...     "Throws of a die",
    ...     scores=[Score("highest", "The highest throw.", unit="")],
    ...     plots=[Plot("throws", "Throws", "How often each number came up.", draw_throws)],
    ... )
    """

    title: str
    scores: Sequence[Score] = ()
    plots: Sequence[Plot] = ()
    lead: Callable[[Any], list[str]] | None = None
    headline: Sequence[str] = ()
    trade_off: tuple[str, str] | None = None
    tables: Sequence[Table] = ()

    def __post_init__(self) -> None:
        for name, kind in (("scores", Score), ("plots", Plot), ("tables", Table)):
            entries = getattr(self, name)
            if not isinstance(entries, Sequence) or not all(isinstance(e, kind) for e in entries):
                raise InputError(f"The {name} of a Report are a list of {kind.__name__}(...).")
