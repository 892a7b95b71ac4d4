"""How each task's result is shown: what its scores mean, and which figures it has."""

from brianeeg.results.pages.decode import DECODE
from brianeeg.results.pages.evoke import EVOKE
from brianeeg.results.pages.fit import FIT
from brianeeg.results.pages.forecast import FORECAST
from brianeeg.results.pages.page import Page
from brianeeg.results.pages.simulate import SIMULATE
from brianeeg.results.pages.small_world import SMALL_WORLD

_PAGES = {
    "fit": FIT,
    "forecast": FORECAST,
    "decode": DECODE,
    "evoke": EVOKE,
    "simulate": SIMULATE,
    "smallworld": SMALL_WORLD,
}


def page_of(task: str) -> Page:
    """Return the page of a task, or a bare one for a task that this version lacks."""
    return _PAGES.get(task, Page("Result"))
