"""One offline page about a sweep."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import mne
import pandas
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from brianeeg.common.html import html_table
from brianeeg.results.figures import sweep as figures
from brianeeg.results.figures.style import styled, unit_label
from brianeeg.results.pages import page_of
from brianeeg.results.sweep_scores import over_seeds
from brianeeg.results.tables import flatten

_MOST_ROWS = 200


def write_sweep_report(
    table: pandas.DataFrame,
    path: Path,
    *,
    task: str,
    axes: Sequence[tuple[str, ...]],
    scores: Sequence[str],
    unit: str,
    settings: Mapping[str, Any],
    pooled: Sequence[str],
) -> None:
    """Write the page for `scores`, or else for the task's main ones. `axes` are the grid's."""
    page, done = page_of(task), table[table["status"] == "done"]
    done, names = _one_column_each(done, axes)
    known = {score.name: score for score in page.scores}
    shown = [s for s in scores or page.headline if s in done and done[s].notna().any()]
    baselines = {s: known[s].baseline for s in shown if s in known and known[s].baseline in done}
    units = {s: unit_label(known[s].unit.format(unit=unit)) if s in known else "" for s in shown}
    labels = {s: f"{s} ({units[s]})" if units[s] else s for s in shown}
    with mne.use_log_level("error"):
        report = mne.Report(title=f"Sweep: {page.title}", image_format="png", img_max_res=150)
        means = _means(done, names, labels, baselines) if shown else ""
        meanings = [(name, known[name].meaning) for name in shown if name in known]
        key = html_table(("Score", "What it means"), meanings) if meanings else ""
        report.add_html(_lead(table, pooled) + means + key, title="Scores", tags="scores")

        def add(draw: Any, title: str, caption: str, *arguments: Any) -> None:
            with styled():
                draw(figure := Figure(layout="constrained"), done, names, *arguments)
            FigureCanvasAgg(figure)
            report.add_figure(figure, title, caption=caption, tags="figures")

        rest = "Whatever is not shown is averaged over."
        if names and shown:
            caption = f"Means with 95% intervals over seeds; crosses are baselines. {rest}"
            add(figures.curves, "Along the grid", caption, labels, baselines)
        if len(names) > 1 and shown:
            add(figures.heat_maps, "Heat maps", f"Means over seeds. {rest}", labels)
        if (
            names
            and {"rmse_online", "complexity"} <= set(done)
            and done["complexity"].notna().any()
        ):
            caption = (
                "No setting has both a lower error and a higher complexity than one on the front. "
                "A complexity that is no higher than its surrogate is the estimator's bias."
            )
            add(figures.front, "Error against complexity", caption, "rmse_online")
        for title, column in (("Failures", "error"), ("Notes", "notes")):
            if len(found := table[table[column] != ""].groupby(column, sort=False)["job"]):
                rows = [(str(text), f"{len(jobs):,}", jobs.iloc[0]) for text, jobs in found]
                html = html_table((column.capitalize(), "Jobs", "The first"), rows[:_MOST_ROWS])
                report.add_html(html, title=title, tags="details")
        html = html_table(("Name", "Value"), list(flatten(settings)))
        report.add_html(html, title="Settings of all jobs", tags="details")
        report.save(path, open_browser=False, overwrite=True)


def _one_column_each(
    table: pandas.DataFrame, axes: Sequence[tuple[str, ...]]
) -> tuple[pandas.DataFrame, list[str]]:
    """Give each axis that varies one column, and return their names without the seed."""
    names = []
    for axis in axes:
        if parts := [name for name in axis if name != "seed"]:
            column = table[parts[0]].fillna("none")
            for part in parts[1:]:
                column = column.astype(str) + ", " + table[part].astype(str)
            table = table.assign(**{", ".join(parts): column})
            names += [", ".join(parts)] * (column.nunique() > 1)
    return table, names


def _lead(table: pandas.DataFrame, pooled: Sequence[str]) -> str:
    counts = table["status"].value_counts()
    states = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    links = [f"{name}/report.html" for name in pooled]
    if len(table) == 1 and "done" in counts:
        links.append(f"jobs/{table['job'].iloc[0]}/report.html")
    return (
        f"<p>Jobs: {states}. results.csv has every score of each. Below are means over seeds, with "
        "95% intervals where there are several.</p>"
    ) + "".join(f'<p>In full: <a href="{escape(link)}">{escape(link)}</a></p>' for link in links)


def _means(
    table: pandas.DataFrame,
    names: Sequence[str],
    labels: Mapping[str, str],
    baselines: Mapping[str, str],
) -> str:
    columns = {}
    for score, label in labels.items():
        for name, title in ((score, label), (baselines.get(score), baselines.get(score))):
            if name and title:
                found = over_seeds(table, names, name).head(_MOST_ROWS)
                columns[title] = found["mean"].map("{:.3g}".format) + found["margin"].map(
                    lambda margin: f" \u00b1 {margin:.2g}" if margin > 0 else ""
                ).astype(str)
    means = pandas.concat(columns, axis=1).fillna("undefined").reset_index(drop=not names)
    more = f"<p>These are the first {_MOST_ROWS} settings.</p>" * (len(means) >= _MOST_ROWS)
    html = html_table(
        [str(name).replace("_", "_\u200b") for name in means], means.astype(str).to_numpy().tolist()
    )
    return f'<div style="overflow-x:auto">{html}</div>{more}'
