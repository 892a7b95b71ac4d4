"""Scores and parameters as tables, for the terminal and for pages."""

from collections.abc import Iterator, Mapping
from typing import Any

from brianeeg.common.html import html_table
from brianeeg.results.data import ResultData
from brianeeg.results.lookup import report_for

_LONGEST_LIST = 1000  # characters


def scores_as_text(result: ResultData) -> str:
    """List each score on a line, with its baseline beside it and any further ones below that."""
    rows = [(name, value, baselines) for name, value, baselines, _ in _score_rows(result)]
    widths = [max((len(row[column]) for row in rows), default=0) for column in (0, 1)]
    lines = []
    for name, value, baselines in rows:
        line = f"  {name:<{widths[0]}}  {value:>{widths[1]}}"
        if baselines:
            line += "   (baseline "
            line += f",\n{' ' * len(line)}".join(baselines) + ")"
        lines.append(line)
    if parts := _rows_by_part(result):
        first = max(len(row[0]) for row in parts)
        lines.append("")
        lines += [f"  {row[0]:<{first}}" + "".join(f" {c:>9}" for c in row[1:]) for row in parts]
    return "\n".join(lines)


def scores_as_html(result: ResultData) -> str:
    """Tabulate each score with its baseline and its meaning."""
    rows = [
        (name, value, ", ".join(baselines), meaning)
        for name, value, baselines, meaning in _score_rows(result)
    ]
    html = html_table(("Score", "Value", "Baseline to compare with", "What it means"), rows)
    parts = _rows_by_part(result)
    return html + (html_table(parts[0], parts[1:]) if parts else "")


def flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield nested parameters under dotted names."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{name}.")
        elif isinstance(value, list) and len(str(value)) > _LONGEST_LIST:
            yield prefix + name, f"{len(value)} entries, which result.json lists"
        elif value is not None:
            yield (
                prefix + name,
                ", ".join(map(str, value)) if isinstance(value, list) else str(value),
            )


def _score_rows(result: ResultData) -> Iterator[tuple[str, str, list[str], str]]:
    scores = {score.name: score for score in report_for(result.ancestry).scores}
    baselines = {name for each in scores.values() for name in (each.baseline, *each.more_baselines)}

    def value_of(name: str, unit: str) -> str:
        value = result.scores.get(name)
        unit = "" if value is None else unit.replace("{unit}", result.unit)
        return f"{_number(value)} {unit}".strip()

    for name, score in scores.items():
        if name in result.scores:
            more = [other for other in score.more_baselines if other in result.scores]
            others = filter(None, (score.baseline, *more))
            beside = [f"{other} {value_of(other, score.unit)}" for other in others]
            yield name, value_of(name, score.unit), beside, score.meaning
    for name in result.scores:
        if name not in scores and name not in baselines and "." not in name:
            yield name, value_of(name, ""), [], ""


def _rows_by_part(result: ResultData) -> list[list[str]]:
    """Arrange scores such as "FF.rate_hz" with a column for each part, under a row of names."""
    dotted = [name.split(".", 1) for name in result.scores if "." in name]
    parts, names = (list(dict.fromkeys(pair[end] for pair in dotted)) for end in (0, 1))
    rows = [[name, *(_number(result.scores.get(f"{p}.{name}")) for p in parts)] for name in names]
    return [["Score", *parts], *rows] if dotted else []


def _number(value: float | None) -> str:
    if value is None:
        return "undefined"
    if abs(value) < 1e9 and (abs(value) >= 1000 or value == round(value)):
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".")
