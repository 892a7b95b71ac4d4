"""The parts of a page."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING

from brianeeg.common.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from brianeeg.results.result import Result


@dataclass(frozen=True)
class Score:
    """A score's meaning, the score to hold it against, and its unit ("{unit}": the result's)."""

    name: str
    meaning: str
    baseline: str = ""
    unit: str = "{unit}"


@dataclass(frozen=True)
class FigureEntry:
    """A figure, drawn by the function `name` of the module `module` under ``figures``.

    Naming the function keeps matplotlib unimported until something is drawn.
    """

    module: str
    name: str
    title: str
    caption: str
    applies: Callable[["Result"], bool] = lambda _: True

    def draw(self, result: "Result", new_figure: Callable[..., "Figure"]) -> "Figure":
        """Draw onto a figure from `new_figure`, in the library's style."""
        from brianeeg.results.figures.style import styled

        with styled():
            figure = new_figure(layout="constrained")
            module = import_module(f"brianeeg.results.figures.{self.module}")
            getattr(module, self.name)(figure, result)
        return figure


@dataclass(frozen=True)
class Page:
    """A title, sentences that lead in, the scores that a sweep shows, all scores, and figures."""

    title: str
    lead: Callable[["Result"], list[str]] = lambda _: []
    headline: tuple[str, ...] = ()
    scores: tuple[Score, ...] = ()
    figures: tuple[FigureEntry, ...] = ()

    def of(self, result: "Result") -> "Page":
        """Return the page with only the figures that `result` has."""
        return replace(self, figures=tuple(e for e in self.figures if e.applies(result)))

    def figure(self, name: str | None) -> FigureEntry:
        """Find a figure by name; None means the first."""
        for entry in self.figures:
            if name in (None, entry.name):
                return entry
        names = [entry.name for entry in self.figures]
        raise InputError(
            f'There is no figure "{name}".{did_you_mean(str(name), names)} '
            f"This result has: {', '.join(names) or 'none'}."
        )
