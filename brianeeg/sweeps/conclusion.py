"""What is made of a sweep's jobs once they have ended: its table, its report, pooled results."""

import hashlib
from collections.abc import Mapping, Sequence

import pandas

from brianeeg.common.errors import InputError, did_you_mean, warn
from brianeeg.common.progress import say
from brianeeg.results import load
from brianeeg.results.folder import REPORT, finished_summary
from brianeeg.sweeps.definition import Definition
from brianeeg.sweeps.folder import SweepFolder
from brianeeg.sweeps.job import Failure, Job, as_a_job, save
from brianeeg.sweeps.page import write_sweep_page
from brianeeg.tasks.base import PooledTask


def conclude(
    sweep: Definition,
    folder: SweepFolder,
    jobs: Sequence[Job],
    failures: Mapping[str, Failure],
    report: bool,
) -> pandas.DataFrame:
    """Write all that follows from the finished jobs, and return the table."""
    table = folder.table(jobs, failures)
    folder.write_table(table)
    pooled = _pool(sweep.kind, folder, jobs, report) if issubclass(sweep.kind, PooledTask) else []
    for name in sweep.scores:
        if name not in table and (table["status"] == "done").any():
            warn(f'The report has no score "{name}" to show.{did_you_mean(name, table.columns)}')
    if report:
        unit = next((found["unit"] for found in map(folder.summary, jobs) if found), "")
        with folder.replacing(REPORT) as draft:
            write_sweep_page(
                table,
                draft,
                report=sweep.kind.report,
                axes=list(sweep.grid.axes),
                scores=sweep.scores,
                unit=unit,
                settings=sweep.describe(sweep.backend)["settings"],
                pooled=pooled,
            )
    else:
        (folder.path / REPORT).unlink(missing_ok=True)  # it would show an earlier table
    if failures:
        warn(
            f"{len(failures):,} of {len(jobs):,} jobs failed, and the table and failures/ have "
            f"their causes. The first: {next(iter(failures.values())).cause}"
        )
    return table


def _pool(
    kind: type[PooledTask], folder: SweepFolder, jobs: Sequence[Job], report: bool
) -> list[str]:
    """Join jobs that differ only in what the task pools over, and return the new folders."""
    if jobs[0].point.keys().isdisjoint(kind.pooled_over):
        return []
    groups: dict[str, dict[str, Job]] = {}
    for job in jobs:
        rest = {name: value for name, value in job.point.items() if name not in kind.pooled_over}
        groups.setdefault(repr(rest), {})[job.name] = job
    names = []
    for group in groups.values():
        if not all(map(folder.summary, group.values())):
            continue
        name = "pooled/" + hashlib.sha256(" ".join(group).encode()).hexdigest()[:16]
        if finished_summary(folder.path / name) is None:
            try:
                with as_a_job(1):
                    pooled = kind.pool([load(folder.jobs / job) for job in group])
            except InputError as error:
                warn(f"Some jobs were not pooled. {error}")
                continue
            save(pooled, folder.path / name, report)
        say(f"The grand averages are in {folder.path / name}.")
        names.append(name)
    return names
