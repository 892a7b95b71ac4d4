"""The picture for checking a head by eye."""

import textwrap
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from brianeeg.anatomy.electrodes import TEN_TWENTY
from brianeeg.anatomy.parts import SLICE_MM, SLICE_PLANES, Parts
from brianeeg.anatomy.surface import Surface

_LAYER_COLOURS = {
    "brain": "#ff6b57",
    "inner_skull": "#f0e442",
    "outer_skull": "#2fc48d",
    "scalp": "#56b4e9",
}
_SITE, _ELECTRODE, _FIDUCIAL = "#ffa630", "#1f4e9c", "#cc3399"
_VIEWS = ("from the right", "from behind", "from above")
_SIDES = (("back", "front"), ("left", "right"), ("left", "right"))
_TOWARDS_VIEWER = (1, -1, 1)
_SLAB_MM = 6.0
_MOST_LABELS = 70


def draw_head(parts: Parts, sites: np.ndarray, new: Callable[..., Figure] = Figure) -> Figure:
    """Draw the layers and sites on three slices, and below them the electrodes on the scalp."""
    problems = [textwrap.fill(problem, 150) for problem in parts.provenance.problems]
    verdict = "\n".join(["POOR FIT", *problems]) if problems else _summary(parts)
    figure = new(figsize=(13, 9.4 + 0.2 * verdict.count("\n")), layout="constrained")
    figure.suptitle(verdict, color="#b00020" if problems else "black", size=11, parse_math=False)
    for view, (above, below) in enumerate(figure.subplots(2, 3).T):
        _draw_slice(above, parts, sites, view)
        _draw_scalp(below, parts, view)
        for axes, colour in ((above, "white"), (below, "black")):
            axes.set(xlim=SLICE_MM[[0, -1]], ylim=SLICE_MM[[0, -1]], xticks=[], yticks=[])
            axes.set_aspect("equal")
            axes.text(-121, -120, _SIDES[view][0], color=colour)
            axes.text(121, -120, _SIDES[view][1], color=colour, ha="right")
        above.set_title(f"Seen {_VIEWS[view]}", size=10)
    figure.legend(handles=_legend(parts), loc="outside lower center", ncols=7, fontsize=9)
    return figure


def _summary(parts: Parts) -> str:
    if parts.provenance.source == "template":
        return "The template head (fsaverage)"
    return (
        "The automatic checks found no problem. See that the red line follows the brain, "
        "the blue line the skin, and that the nasion is between the eyes."
    )


def _legend(parts: Parts) -> list[Line2D]:
    def label(part: str) -> str:
        origin = "measured" if part in parts.provenance.measured else "assumed"
        return f"{part.replace('_', ' ')} ({origin})"

    lines = [Line2D([], [], color=c, label=label(name)) for name, c in _LAYER_COLOURS.items()]
    dots = {
        f"sites within {_SLAB_MM:.0f} mm": _SITE,
        label("electrodes"): _ELECTRODE,
        "nasion and ears": _FIDUCIAL,
    }
    return lines + [Line2D([], [], color=c, marker="o", ls="", label=t) for t, c in dots.items()]


def _seen(parts: Parts, points: np.ndarray, view: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where points fall on the page, and where they are along the line of sight."""
    upright = (points - parts.layers.scalp.centre) @ parts.axes.T
    return np.delete(upright, view, axis=-1), upright[..., view]


def _dots(axes: Axes, page: np.ndarray, size: float | np.ndarray, colour: str) -> None:
    axes.scatter(page[:, 0], page[:, 1], s=size, color=colour, linewidths=0, zorder=3)


def _draw_slice(axes: Axes, parts: Parts, sites: np.ndarray, view: int) -> None:
    axes.set_facecolor("black")
    if parts.slices is not None:
        low, high = SLICE_MM[0] - 0.5, SLICE_MM[-1] + 0.5
        extent = (low, high, low, high)
        axes.imshow(parts.slices[view], "gray", vmin=0, vmax=255, origin="lower", extent=extent)
    for name, surface in parts.layers._asdict().items():
        cut = list(_cut(parts, surface, view))
        axes.add_collection(LineCollection(cut, colors=_LAYER_COLOURS[name], linewidths=0.9))
    page, along = _seen(parts, sites, view)
    near = np.abs(along - SLICE_PLANES[view][1]) < _SLAB_MM
    _dots(axes, page[near], min(12, 12_000 / len(sites)), _SITE)
    page = _seen(parts, parts.cap.fiducials, view)[0]
    _dots(axes, page[([0], [1, 2], [0, 1, 2])[view]], 36, _FIDUCIAL)


def _cut(parts: Parts, surface: Surface, view: int) -> np.ndarray:
    """Return the segments in which a surface meets the plane of a slice."""
    page, along = _seen(parts, surface.vertices, view)
    along = along - SLICE_PLANES[view][1]
    start, end = surface.triangles.ravel(), np.roll(surface.triangles, 1, axis=1).ravel()
    crossing = (along[start] > 0) != (along[end] > 0)  # two edges of a triangle, or none
    start, end = start[crossing], end[crossing]
    share = (along[start] / (along[start] - along[end]))[:, None]
    return (page[start] + share * (page[end] - page[start])).reshape(-1, 2, 2)


def _draw_scalp(axes: Axes, parts: Parts, view: int) -> None:
    scalp, cap = parts.layers.scalp, parts.cap
    facing = scalp.normals @ parts.axes[view] * _TOWARDS_VIEWER[view]
    light = facing[scalp.triangles].mean(axis=1)
    corners, along = _seen(parts, scalp.vertices[scalp.triangles[light > -0.1]], view)
    order = np.argsort(along.mean(axis=1) * _TOWARDS_VIEWER[view])
    shades = (0.55 + 0.42 * light[light > -0.1][order, None]) * np.ones(3)
    axes.add_collection(PolyCollection(list(corners[order]), facecolors=shades, antialiased=False))

    page, along = _seen(parts, cap.positions, view)
    visible = along * _TOWARDS_VIEWER[view] > -22
    named = np.isin(cap.names, TEN_TWENTY) | (len(cap.names) <= _MOST_LABELS)
    _dots(axes, page[visible], np.where(named, 36, 6)[visible], _ELECTRODE)
    for index in np.flatnonzero(visible & named):
        x, y = page[index]
        axes.text(x, y + 4, cap.names[index][:12], ha="center", size=9, parse_math=False)
    page, along = _seen(parts, cap.fiducials, view)
    _dots(axes, page[along * _TOWARDS_VIEWER[view] > -22], 36, _FIDUCIAL)
