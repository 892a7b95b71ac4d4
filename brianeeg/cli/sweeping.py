"""What the commands about task files share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.folders import shipped

if TYPE_CHECKING:
    import pandas

_MOST_ROWS = 40


def find_task_file(path: Path) -> Path:
    """Return `path`, or else the task file of that name that comes with brianeeg."""
    if path.expanduser().exists():
        return path
    ours = {f"{file.parent.name}/{file.stem}": file for file in shipped("tasks").glob("*/*.toml")}
    if (name := path.as_posix().removeprefix("tasks/").removesuffix(".toml")) in ours:
        return ours[name]
    raise InputError(f"There is no task file {path}.{did_you_mean(name, ours)}")


def show_plan(plan: "pandas.DataFrame") -> None:
    """Print every job, and what the missing ones add up to."""
    from brianeeg.common.memory import gigabytes
    from brianeeg.tasks.cost import in_words

    missing = plan[plan["status"] == "missing"]
    shown = plan.round({"seconds": 0, "gigabytes": 1})
    print(shown.drop(columns=[] if plan["error"].any() else "error").to_string(index=False))
    summary = f"{len(missing):,} of {len(plan):,} job(s) to run"
    if len(missing):
        time, memory = (
            in_words(missing["seconds"].sum()),
            gigabytes(1e9 * missing["gigabytes"].max()),
        )
        summary += f": roughly {time} on one core, and up to {memory} each"
    print(summary + ".")
    if len(errors := plan["error"][plan["status"] == "invalid"]):
        raise InputError(f"{len(errors):,} job(s) would fail. The first: {errors.iloc[0]}")


def show_table(table: "pandas.DataFrame", folder: Path) -> None:
    """Print the main scores, and exit with 1 unless every job is done."""
    from brianeeg.results.lookup import report_for
    from brianeeg.sweeps.folder import MARKER, TABLE
    from brianeeg.sweeps.page import headline

    report = report_for(json.loads((folder.expanduser() / MARKER).read_bytes())["ancestry"])
    baselines = {score.name: score.baseline for score in report.scores}
    scores = [
        name for score in headline(report, table)[:2] for name in (score, baselines.get(score))
    ]
    columns = [*table.loc[:, :"seed"], *(name for name in scores if name in table), "status"]
    print(table[columns].to_string(index=False, max_rows=_MOST_ROWS, float_format="{:.3g}".format))
    print(f"Saved in {folder}; every score is in {folder / TABLE}")
    if (table["status"] != "done").any():
        raise Exit(1)
