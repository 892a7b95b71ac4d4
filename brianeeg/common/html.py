"""Tables for reports and notebooks."""

from collections.abc import Sequence
from html import escape

_WRAPPED = "text-align:left"
_ONE_LINE = "text-align:left;white-space:nowrap"


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Write a table in which every cell is text, whatever it holds."""

    def line(tag: str, cells: Sequence[str]) -> str:
        # Short cells stay on one line, and the long ones take the width that is left.
        styles = [_ONE_LINE if len(cell) < 16 else _WRAPPED for cell in cells]
        tagged = zip(cells, styles, strict=True)
        return "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell, style in tagged)

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    return (
        f'<table class="table table-sm"><thead><tr>{line("th", header)}</tr></thead>'
        f"<tbody>{body}</tbody></table>"
    )
