"""Lets a function that lays out a whole figure draw into axes that the user has made."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brianeeg.common.errors import InputError


class GivenAxes:
    """Stands in for an empty `Figure`, and leaves the size and layout of the real one alone."""

    def __init__(self, axes: Any, name: str) -> None:
        self.axes: list[Axes] = list(np.array(axes, dtype=object).flat)
        self._name = name
        if not self.axes or not all(isinstance(each, Axes) for each in self.axes):
            raise InputError(
                "axes= takes matplotlib axes, or a list of them, as from plt.subplots."
            )
        self.figure: Figure = self.axes[0].figure.figure  # the whole, if they lie in a subfigure

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(Figure, name):
            raise AttributeError(name)
        raise InputError(f'The figure "{self._name}" needs a figure of its own. Leave out axes=.')

    def subplots(
        self,
        nrows: int = 1,
        ncols: int = 1,
        *,
        sharex: bool | str = False,
        sharey: bool | str = False,
        squeeze: bool = True,
        **_layout: Any,
    ) -> Any:
        """Return the given axes as `Figure.subplots` would return new ones."""
        if len(self.axes) != nrows * ncols:
            raise InputError(
                f'The figure "{self._name}" has {nrows * ncols} panel(s) here, and axes= has '
                f"{len(self.axes)}. Give one for each, as from plt.subplots({nrows}, {ncols})."
            )
        grid = np.array(self.axes, dtype=object).reshape(nrows, ncols)
        for (row, column), axes in np.ndenumerate(grid):
            leaders = {
                True: grid[0, 0],
                "all": grid[0, 0],
                "row": grid[row, 0],
                "col": grid[0, column],
            }
            for how, share in ((sharex, axes.sharex), (sharey, axes.sharey)):
                if leaders.get(how, axes) is not axes:
                    with suppress(ValueError):  # the user has tied it to other axes
                        share(leaders[how])
            for text in (axes.xaxis.label, axes.yaxis.label, axes.title):
                text.set_parse_math(False)  # a channel may be called $A$
        if not squeeze:
            return grid
        return grid.item() if grid.size == 1 else grid.squeeze()

    def legend(self, *entries: Any, loc: str = "", ncols: int = 1, **options: Any) -> Any:
        """Put the legend into the first panel, since the margins belong to the user."""
        return self.axes[0].legend(*entries, loc="best", **options)

    def colorbar(self, image: Any, *, ax: Any = None, **options: Any) -> Any:
        """Take room for a colour bar from the given axes."""
        return self.axes[0].figure.colorbar(image, ax=image.axes if ax is None else ax, **options)

    def set_size_inches(self, *_size: float) -> None:
        """Keep the user's size."""

    def align_ylabels(self) -> None:
        """Keep the user's alignment."""
