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
_CURVES = (
    "Each panel shows one score against the first parameter that the sweep varies. Colours, if "
    "any, are the values of the second. A dot is the mean over seeds, and its bar the 95% "
    "interval. Crosses are the score's baseline. A difference that is small beside the bars may be "
    "chance, and with one seed there are no bars to tell. Any other parameter is averaged over."
)
_HEAT_MAPS = (
    "Each panel shows one score for every combination of the first two parameters, as a mean over "
    "seeds and over any other parameter. Yellow is high and purple is low, on each panel's own "
    "scale. So even a tiny difference spans all the colours: check it against the intervals above."
)


def headline(report: Report, table: pandas.DataFrame) -> list[str]:
    """Return the scores that a task's report puts first, or else the first ones of the table."""
    baselines = {score.baseline for score in report.scores}
    scores = [name for name in table.loc[:, "seed":"status"].columns[1:-1] if name not in baselines]
    return [name for name in report.headline if name in table] or scores[:_USUAL_HEADLINES]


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

        if names and shown:
            add(figures.curves, "Along the grid", _CURVES, labels, baselines)
        if len(names) > 1 and shown:
            add(figures.heat_maps, "Heat maps", _HEAT_MAPS, labels)
        pair = report.trade_off or ()
        if names and pair and set(pair) <= set(done) and len(done.dropna(subset=list(pair))):
            lower, higher = pair
            baseline = known[higher].baseline if higher in known else ""
            caption = (
                "Each dot is one setting, averaged over seeds. The best place is the lower right: "
                f"a low {lower} and a high {higher}. The red line joins the settings that no other "
                "beats in both (the Pareto front). A grey cross is the baseline of the dot at its "
                "height, and only the distance to the right of it counts."
            )
            add(figures.front, escape(f"Error against {higher}"), escape(caption), *pair, baseline)
        for title, column in (("Failures", "error"), ("Notes", "notes")):
            if len(found := table[table[column] != ""].groupby(column, sort=False)["job"]):
                rows = [(str(text), f"{len(jobs):,}", jobs.iloc[0]) for text, jobs in found]
                header = column.capitalize(), "Number of jobs", "First such job"
                html = html_table(header, rows[:_MOST_ROWS])
                page.add_html(html, title=title, tags="details")
        html = html_table(("Name", "Value"), list(flatten(settings)))
        page.add_html(html, title="Settings that all jobs share", tags="details")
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
        f"<p>Jobs: {states}. A job is one run of the task, with one setting of the parameters and "
        "one seed. The file results.csv has every score of every job. In the table below, each row "
        "is one setting, averaged over its seeds. With several seeds, \u00b1 gives the 95% "
        "interval of that mean.</p>"
    ) + "".join(
        f'<p>Full report: <a href="{escape(link)}">{escape(link)}</a></p>' for link in links
    )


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
