"""Prepares the kernel in which a page or a lesson runs. Readers of the site do not see this."""

import logging
import re
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets
from IPython import get_ipython

STAND_INS = Path(__file__).parents[2] / "tests" / "stand_ins.py"
PROGRESS = re.compile(r".*: \d+%")

# Lines of progress would only say how busy the machine that built the site was.
logging.getLogger("brianeeg").addFilter(lambda line: not PROGRESS.fullmatch(line.getMessage()))


def for_a_page(reads_files: bool) -> None:
    """Make the kernel behave like a script in a folder with a user's files."""
    import brian2

    # Cython would spend longer compiling than these small networks run.
    brian2.prefs.codegen.target = "numpy"
    get_ipython().ast_node_interactivity = "none"
    if reads_files:
        runpy.run_path(str(STAND_INS), run_name="__main__")


def for_a_lesson() -> None:
    """Call each function with sliders once, at their starting values: a site has no kernel."""

    def interact(**controls: Any) -> Callable[..., Any]:
        def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
            # Without "manual", this would call the function, and keep its figure in a widget.
            manual = ipywidgets.interactive(function, {"manual": True}, **controls)
            sliders = manual.kwargs_widgets
            values = {slider._kwarg: slider.value for slider in sliders}
            print("Sliders:", ", ".join(f"{name} = {value}" for name, value in values.items()))
            function(**values)
            return function

        return decorate

    ipywidgets.interact = interact
