"""Scores across a grid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas
from matplotlib.figure import Figure

from brianeeg.results.figures.style import BLUE, GREY, PALETTE, RED, WIDTH, plain_log_ticks
from brianeeg.sweeps.scores import on_the_front, over_seeds

_MOST_TICKS = 12
_MOST_NUMBERED_CELLS = 48


def curves(
    figure: Figure,
    table: pandas.DataFrame,
    axes_names: Sequence[str],
    labels: Mapping[str, str],
    baselines: Mapping[str, str],
) -> None:
    """Draw each score along the first axis, with a line for each value of the second."""
    along, *others = axes_names
    is_split = bool(others) and table[others[0]].nunique() <= len(PALETTE)
    groups = list(table.groupby(others[0], sort=False)) if is_split else [("", table)]
    panels = _panels(figure, len(labels))
    for panel, (score, label) in zip(panels, labels.items(), strict=True):
        places = _places(panel, table[along], along)
        is_scale = panel.get_xscale() == "log" or not isinstance(next(iter(places.values())), int)
        for (value, rows), colour in zip(groups, PALETTE, strict=False):
            for name, style in ((score, "-"), (baselines.get(score, ""), ":")):
                if name in rows and len(found := over_seeds(rows, [along], name)):
                    x = np.array([places[each] for each in found.index])
                    mean, margin = found.iloc[np.argsort(x)][["mean", "margin"]].to_numpy().T
                    look: dict[str, Any] = {"c": colour, "ls": style if is_scale else ""}
                    if name == score:
                        panel.errorbar(
                            np.sort(x), mean, margin, marker="o", ms=3, label=str(value), **look
                        )
                    else:
                        panel.plot(np.sort(x), mean, marker="x", ms=3, alpha=0.7, **look)
        panel.set_title(label)
    if is_split:
        handles, names = panels[0].get_legend_handles_labels()
        figure.legend(handles, names, title=others[0], loc="outside upper center", ncols=4)


def heat_maps(
    figure: Figure, table: pandas.DataFrame, axes_names: Sequence[str], labels: Mapping[str, str]
) -> None:
    """Draw each score over the first two axes."""
    across, up = axes_names[:2]
    columns, rows = table[across].unique(), table[up].unique()
    for panel, (score, label) in zip(_panels(figure, len(labels)), labels.items(), strict=True):
        means = table.pivot_table(score, up, across, dropna=False).reindex(
            index=rows, columns=columns
        )
        image = panel.imshow(values := means.to_numpy(float), origin="lower", aspect="auto")
        figure.colorbar(image, ax=panel)
        _name_ticks(panel.xaxis, columns)
        _name_ticks(panel.yaxis, rows)
        panel.set(title=label, xlabel=across, ylabel=up)
        for (row, column), value in np.ndenumerate(values):
            if values.size <= _MOST_NUMBERED_CELLS and len(columns) <= 6 and np.isfinite(value):
                ink = "k" if image.norm(value) > 0.5 else "w"
                panel.text(column, row, f"{value:.3g}", c=ink, ha="center", va="center", size=6.5)


def front(
    figure: Figure,
    table: pandas.DataFrame,
    axes_names: Sequence[str],
    lower: str,
    higher: str,
    baseline: str,
) -> None:
    """Draw a score to lower against one to raise, and join the settings that none beats."""
    figure.set_size_inches(WIDTH, 3.6)
    panel = figure.subplots()
    names = [name for name in (lower, higher, baseline) if name in table]
    means = table.groupby(list(axes_names), sort=False)[names].mean().dropna()
    best = means[on_the_front(means[lower].to_numpy(), means[higher].to_numpy())]
    best = best.sort_values(lower)
    if baseline in means:
        panel.plot(means[baseline], means[lower], "x", c=GREY, ms=4, label=baseline)
    panel.plot(means[higher], means[lower], "o", c=BLUE, ms=4, label="A setting")
    panel.plot(best[higher], best[lower], "o-", c=RED, ms=5, label="The front")
    for key, row in best.head(_MOST_TICKS).iterrows():
        text = ", ".join(map(_short, key if isinstance(key, tuple) else [key]))
        at = row[higher], row[lower]
        panel.annotate(text, at, (5, -8), textcoords="offset points", size=7)
    panel.set(xlabel=higher, ylabel=lower, title=f"Labels give {', '.join(axes_names)}")
    panel.margins(0.12)
    panel.legend()


def _panels(figure: Figure, count: int) -> list[Any]:
    n_columns = min(count, 2)
    n_rows = -(-count // n_columns)
    figure.set_size_inches(WIDTH, 0.4 + 2.3 * n_rows)
    return [figure.add_subplot(n_rows, n_columns, number + 1) for number in range(count)]


def _places(panel: Any, column: pandas.Series, name: str) -> dict[Any, float]:
    """Place values on a scale if they are numbers with one unit, and else at whole positions."""
    values = column.unique()
    parts = [str(value).partition(" ") for value in values]
    numbers = pandas.to_numeric([part[0] for part in parts], errors="coerce").astype(float)
    units = {part[2] for part in parts}
    panel.margins(x=0.06)
    if len(units) > 1 or not np.isfinite(numbers).all():
        _name_ticks(panel.xaxis, values)
        panel.set(xlabel=name, xlim=(-0.5, len(values) - 0.5))
        return {value: number for number, value in enumerate(values)}
    if numbers.min() > 0 and numbers.max() >= 50 * numbers.min():
        panel.set_xscale("log")
        plain_log_ticks(panel.xaxis)
    panel.set_xlabel(f"{name} ({unit})" if (unit := units.pop()) else name)
    return dict(zip(values, numbers.tolist(), strict=True))


def _name_ticks(axis: Any, values: Sequence[Any]) -> None:
    step = -(-len(values) // _MOST_TICKS)
    texts = [_short(value) for value in values[::step]]
    is_crowded = axis.axis_name == "x" and sum(map(len, texts)) > 36
    slant = {"rotation": 30, "ha": "right"} if is_crowded else {}
    axis.set_ticks(range(0, len(values), step), texts, **slant)


def _short(value: Any) -> str:
    return text if len(text := str(value)) <= 22 else "\u2026" + text[-21:]
