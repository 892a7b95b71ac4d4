"""One offline page about a result: scores beside their baselines first, then figures."""

from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import mne
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from brianeeg.common.html import html_table
from brianeeg.results.pages import page_of
from brianeeg.results.tables import flatten, scores_as_html

if TYPE_CHECKING:
    from brianeeg.results.result import Result


def write_report(result: "Result", path: Path) -> None:
    """Write the page. MNE escapes nothing, so users' text reaches it only through `escape`."""
    page = page_of(result.task)
    with mne.use_log_level("error"):
        report = mne.Report(title=page.title, image_format="png", img_max_res=150)
        paragraphs = "".join(
            f"<p>{escape(text)}</p>" for text in (*page.lead(result), *result.notes)
        )
        report.add_html(paragraphs + scores_as_html(result), title="Scores", tags="scores")
        for entry in page.figures:
            if entry.applies(result):
                figure = entry.draw(result, Figure)
                FigureCanvasAgg(figure)
                report.add_figure(figure, entry.title, caption=entry.caption, tags="figures")
        run = {
            "seed": result.seed,
            "backend": result.backend,
            "seconds": {phase: f"{seconds:.2f}" for phase, seconds in result.timings.items()},
            "versions": result.versions,
        }
        for title, values in (("Parameters", result.parameters), ("Run", run)):
            table = html_table(("Name", "Value"), list(flatten(values)))
            report.add_html(table, title=title, tags="details")
        report.save(path, open_browser=False)
