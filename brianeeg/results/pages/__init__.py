"""How each task's result is shown: what its scores mean, and which figures it has."""

from typing import TYPE_CHECKING

from brianeeg.results.pages.decode import DECODE
from brianeeg.results.pages.evoke import EVOKE
from brianeeg.results.pages.fit import FIT
from brianeeg.results.pages.forecast import FORECAST
from brianeeg.results.pages.page import Page
from brianeeg.results.pages.simulate import SIMULATE

if TYPE_CHECKING:
    from brianeeg.results.result import Result

_PAGES = {"fit": FIT, "forecast": FORECAST, "decode": DECODE, "evoke": EVOKE, "simulate": SIMULATE}


def page_for(result: "Result") -> Page:
    """Return the page of the result's task, or a bare one for a task that this version lacks."""
    return _PAGES.get(result.task, Page("Result"))
