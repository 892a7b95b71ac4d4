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
from brianeeg.results.figures.style import styled, unit_label
from brianeeg.results.report import Report
from brianeeg.results.tables import flatten
from brianeeg.sweeps import figures
from brianeeg.sweeps.scores import over_seeds

_MOST_ROWS = 200
_USUAL_HEADLINES = 4


def headline(report: Report, table: pandas.DataFrame) -> list[str]:
    """Return the scores that a task's report puts first, or else the first ones of the table."""
    baselines = {score.baseline for score in report.scores}
    scores = [name for name in table.loc[:, "seed":"status"].columns[1:-1] if name not in baselines]
    return list(report.headline) or scores[:_USUAL_HEADLINES]


def write_sweep_page(
    table: pandas.DataFrame,
    path: Path,
    *,
    report: Report,
    axes: Sequence[tuple[str, ...]],
    scores: Sequence[str],
    unit: str,
    settings: Mapping[str, Any],
    pooled: Sequence[str],
) -> None:
    """Write the page for `scores`, or else for the task's main ones. `axes` are the grid's."""
    done, names = _one_column_each(table[table["status"] == "done"], axes)
    known = {score.name: score for score in report.scores}
    shown = [s for s in scores or headline(report, table) if s in done and done[s].notna().any()]
    baselines = {s: known[s].baseline for s in shown if s in known and known[s].baseline in done}
    units = {
        s: unit_label(known[s].unit.replace("{unit}", unit)) if s in known else "" for s in shown
    }
    labels = {s: f"{s} ({units[s]})" if units[s] else s for s in shown}
    with mne.use_log_level("error"):
        page = mne.Report(
            title=f"Sweep: {escape(report.title)}", image_format="png", img_max_res=150
        )
        means = _means(done, names, labels, baselines) if shown else ""
        meanings = [(name, known[name].meaning) for name in shown if name in known]
        key = html_table(("Score", "What it means"), meanings) if meanings else ""
        page.add_html(_lead(table, pooled) + means + key, title="Scores", tags="scores")

        def add(draw: Any, title: str, caption: str, *arguments: Any) -> None:
            with styled():
                draw(figure := Figure(layout="constrained"), done, names, *arguments)
            FigureCanvasAgg(figure)
            page.add_figure(figure, title, caption=caption, tags="figures")

        rest = "Whatever is not shown is averaged over."
        if names and shown:
            caption = f"Means with 95% intervals over seeds; crosses are baselines. {rest}"
            add(figures.curves, "Along the grid", caption, labels, baselines)
        if len(names) > 1 and shown:
            add(figures.heat_maps, "Heat maps", f"Means over seeds. {rest}", labels)
        pair = report.trade_off or ()
        if names and pair and set(pair) <= set(done) and len(done.dropna(subset=list(pair))):
            lower, higher = pair
            baseline = known[higher].baseline if higher in known else ""
            caption = (
                f"No setting has both a lower {lower} and a higher {higher} than one on the front. "
                "Only what lies beyond a baseline counts."
            )
            add(figures.front, escape(f"Error against {higher}"), escape(caption), *pair, baseline)
        for title, column in (("Failures", "error"), ("Notes", "notes")):
            if len(found := table[table[column] != ""].groupby(column, sort=False)["job"]):
                rows = [(str(text), f"{len(jobs):,}", jobs.iloc[0]) for text, jobs in found]
                html = html_table((column.capitalize(), "Jobs", "The first"), rows[:_MOST_ROWS])
                page.add_html(html, title=title, tags="details")
        html = html_table(("Name", "Value"), list(flatten(settings)))
        page.add_html(html, title="Settings of all jobs", tags="details")
        page.save(path, open_browser=False, overwrite=True)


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
            if column.nunique() > 1:
                names.append(", ".join(parts))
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
    more = f"<p>These are the first {_MOST_ROWS} settings.</p>" if len(means) >= _MOST_ROWS else ""
    html = html_table(
        [str(name).replace("_", "_\u200b") for name in means], means.astype(str).to_numpy().tolist()
    )
    return f'<div style="overflow-x:auto">{html}</div>{more}'
