"""Tables for reports and notebooks."""

from collections.abc import Sequence
from html import escape


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Write a table in which every cell is text, whatever it holds."""

    def line(tag: str, cells: Sequence[str]) -> str:
        # Short cells stay on one line, and the long ones take the width that is left.
        styles = ["text-align:left" + ";white-space:nowrap" * (len(cell) < 16) for cell in cells]
        tagged = zip(cells, styles, strict=True)
        return "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell, style in tagged)

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    return (
        f'<table class="table table-sm"><thead><tr>{line("th", header)}</tr></thead>'
        f"<tbody>{body}</tbody></table>"
    )
