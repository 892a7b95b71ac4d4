"""What is made of a sweep's jobs once they have ended: its table, its report, pooled subjects."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas

from brianeeg.common.errors import InputError, did_you_mean, warn
from brianeeg.common.progress import say
from brianeeg.results import load
from brianeeg.results.folder import REPORT, finished_summary
from brianeeg.tasks.evoke.task import Evoke
from brianeeg.tasks.sweep.folder import SweepFolder
from brianeeg.tasks.sweep.job import Failure, Job, as_a_job, save

if TYPE_CHECKING:
    from brianeeg.tasks.sweep.sweep import Sweep

_SPREAD = {"circuit", "subject"}


def conclude(
    sweep: "Sweep",
    folder: SweepFolder,
    jobs: Sequence[Job],
    failures: Mapping[str, Failure],
    report: bool,
) -> pandas.DataFrame:
    """Write all that follows from the finished jobs, and return the table."""
    table = folder.table(jobs, failures)
    folder.write_table(table)
    pooled = _pool_subjects(folder, jobs, report) if jobs[0].kind is Evoke else []
    for name in sweep._scores:
        if name not in table and (table["status"] == "done").any():
            warn(f'The report has no score "{name}" to show.{did_you_mean(name, table.columns)}')
    if report:
        from brianeeg.results.sweep_report import write_sweep_report

        unit = next((found["unit"] for found in map(folder.summary, jobs) if found), "")
        with folder.replacing(REPORT) as draft:
            write_sweep_report(
                table,
                draft,
                task=jobs[0].kind.__name__.lower(),
                axes=list(sweep._grid.axes),
                scores=sweep._scores,
                unit=unit,
                settings=sweep._description()["settings"],
                pooled=pooled,
            )
    else:
        (folder.path / REPORT).unlink(missing_ok=True)  # it would show an earlier table
    if failures:
        warn(
            f"{len(failures):,} of {len(jobs):,} jobs failed, and the table has their causes. "
            f"The first: {next(iter(failures.values())).cause}"
        )
    return table


def _pool_subjects(folder: SweepFolder, jobs: Sequence[Job], report: bool) -> list[str]:
    """Join jobs that differ only in circuit and subject, and return the new folders."""
    groups: dict[str, dict[str, Job]] = {}
    for job in jobs if _SPREAD & set(jobs[0].point) else ():
        rest = {name: value for name, value in job.point.items() if name not in _SPREAD}
        groups.setdefault(repr(rest), {})[job.name] = job
    names = []
    for group in groups.values():
        if not all(map(folder.summary, group.values())):
            continue
        name = "pooled/" + hashlib.sha256(" ".join(group).encode()).hexdigest()[:16]
        if finished_summary(folder.path / name) is None:
            try:
                with as_a_job(1):
                    pooled = Evoke.pool([load(folder.jobs / job) for job in group])
            except InputError as error:
                warn(f"Some jobs were not pooled. {error}")
                continue
            save(pooled, folder.path / name, report)
        say(f"The grand averages are in {folder.path / name}.")
        names.append(name)
    return names
