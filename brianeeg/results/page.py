"""One offline page about a result: scores beside their baselines first, then figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path

import mne
from matplotlib.backends.backend_agg import FigureCanvasAgg

from brianeeg.common.errors import warn
from brianeeg.common.html import html_table
from brianeeg.common.task_names import find_entry
from brianeeg.results.data import ResultData
from brianeeg.results.drawing import draw_for_report
from brianeeg.results.lookup import report_for
from brianeeg.results.tables import flatten, scores_as_html


def write_page(result: ResultData, path: Path) -> None:
    """Write the page. MNE escapes nothing, so users' text reaches it only through `escape`."""
    report, lead = report_for(result.ancestry), []
    with _optional_part(result, "the opening text"):
        lead = report.lead(result) if report.lead else []
        lead = [lead] if isinstance(lead, str) else lead
    with mne.use_log_level("error"):
        page = mne.Report(title=escape(report.title), image_format="png", img_max_res=150)
        paragraphs = "".join(f"<p>{escape(text)}</p>" for text in (*lead, *result.notes))
        page.add_html(paragraphs + scores_as_html(result), title="Scores", tags="scores")
        for plot in report.plots:
            with _optional_part(result, f'the figure "{plot.name}"'):
                if plot.applies is None or plot.applies(result):
                    figure = draw_for_report(plot, result)
                    FigureCanvasAgg(figure)
                    title, caption = escape(plot.title), escape(plot.caption, quote=False)
                    page.add_figure(figure, title, caption=caption, tags="figures")
        for each in report.tables:
            with _optional_part(result, f'the table "{each.title}"'):
                header, *rows = each.rows(result)
                html = f"{html_table(header, rows)}<p>{escape(each.caption)}</p>"
                page.add_html(html, title=escape(each.title), tags="tables")
        run = {
            "seed": result.seed,
            "backend": result.backend,
            "seconds": {phase: f"{seconds:.2f}" for phase, seconds in result.timings.items()},
            "versions": result.versions,
        }
        for title, values in (("Parameters", result.parameters), ("Run", run)):
            table = html_table(("Name", "Value"), list(flatten(values)))
            page.add_html(table, title=title, tags="details")
        page.save(path, open_browser=False)


@contextmanager
def _optional_part(result: ResultData, part: str) -> Iterator[None]:
    """Warn where the report of a user's task fails, so that the run behind it is still saved."""
    try:
        yield
    except Exception as error:
        if find_entry(result.ancestry[0]):
            raise
        warn(
            f"The report of {result.ancestry[0]} leaves out {part}, which failed with "
            f"{type(error).__name__}: {error}. Mend the task's report, or give it one of its own."
        )
