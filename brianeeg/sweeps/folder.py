"""The folder of a sweep. docs/formats.md describes it."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.folders import check_destination, locked
from brianeeg.common.spreadsheets import as_text
from brianeeg.results.folder import finished_summary
from brianeeg.sweeps.job import Failure, Job

FORMAT = 1
MARKER, TABLE = "sweep.json", "results.csv"


class SweepFolder:
    """Holds a result folder for each finished job. All else in it is made anew from those."""

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self.jobs = self.path / "jobs"
        self._summaries: dict[str, dict[str, Any]] = {}

    def check(self) -> None:
        """Refuse a place that is no sweep of a format that we know, nor free."""
        check_destination(self.path, marker=MARKER, force=True)
        version = FORMAT
        with suppress(OSError, ValueError, KeyError, TypeError):  # the file is written anew
            version = int(json.loads((self.path / MARKER).read_bytes())["format"])
        if version > FORMAT:
            raise InputError(
                f"{self.path} has format {version}. Upgrade brianeeg to go on with it."
            )

    @contextmanager
    def opened(self, description: Mapping[str, Any]) -> Iterator[None]:
        """Create the folder if need be, and keep other commands out of it."""
        self.check()
        with writing_to(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            (self.path / MARKER).touch()
            self.jobs.mkdir(exist_ok=True)
        with ExitStack() as stack:
            try:
                stack.enter_context(locked(self.path / ".lock", timeout=2))
            except TimeoutError:
                raise InputError(
                    f"Another command is running in {self.path}. Wait, or choose another folder."
                ) from None
            for draft in self.path.glob("*/.*.partial"):  # what killed jobs left
                shutil.rmtree(draft, ignore_errors=True)
            text = json.dumps({"format": FORMAT, **description}, indent=2)
            with self.replacing(MARKER) as draft:
                draft.write_text(text + "\n", encoding="utf-8")
            yield

    @contextmanager
    def replacing(self, name: str) -> Iterator[Path]:
        """Yield a file to write, which then takes the place of `name`."""
        draft = self.path / f".partial.{name}"
        try:
            with writing_to(self.path / name):
                yield draft
                draft.replace(self.path / name)
        finally:
            draft.unlink(missing_ok=True)

    def summary(self, job: Job) -> dict[str, Any] | None:
        """Return the summary of a job's result, or None if it is not finished."""
        if job.name not in self._summaries and (found := finished_summary(self.jobs / job.name)):
            self._summaries[job.name] = {
                key: found[key] for key in ("scores", "timings", "notes", "unit")
            }
        return self._summaries.get(job.name)

    def forget(self, jobs: Sequence[Job]) -> None:
        """Remove the results of `jobs`, each at one stroke, so that they are done again."""
        for job in jobs:
            if (folder := self.jobs / job.name).exists():
                shutil.rmtree(folder.rename(self.jobs / f".{job.name}.partial"))
        shutil.rmtree(self.path / "pooled", ignore_errors=True)
        self._summaries.clear()

    def count_others(self, jobs: Sequence[Job]) -> int:
        """Count the results that belong to none of `jobs`."""
        names = {name for name in os.listdir(self.jobs) if "." not in name}  # noqa: PTH208
        return len(names - {job.name for job in jobs})

    def record(self, job: Job, failure: Failure | None) -> None:
        """Keep the cause of a failure beside the results, until the job succeeds."""
        file = self.path / "failures" / f"{job.name}.txt"
        with suppress(OSError):  # the table names the cause too
            if failure is None:
                file.unlink(missing_ok=True)
            else:
                file.parent.mkdir(exist_ok=True)
                file.write_text(f"{failure.cause}\n{failure.details}", encoding="utf-8")

    def table(self, jobs: Sequence[Job], failures: Mapping[str, Failure]) -> pandas.DataFrame:
        """Return a row for each job: its place in the grid, its state and its scores."""
        rows, scores = [], []
        for job in jobs:
            summary, failure = self.summary(job), failures.get(job.name)
            status = "done" if summary else "failed" if failure else "missing"
            rows.append(
                {
                    "status": status,
                    "job": job.name,
                    "seconds": summary["timings"].get("total") if summary else None,
                    "notes": " ".join(summary["notes"]) if summary else "",
                    "error": failure.cause if failure else "",
                }
            )
            scores.append(summary["scores"] if summary else {})
        places, states = points(jobs), pandas.DataFrame(rows)
        # A score of a user's task may have the name of a parameter, or of one of our columns.
        renamed = {name: f"score_{name}" for name in (*places, *states)}
        scored = pandas.DataFrame(scores, dtype=float).rename(columns=renamed)
        return pandas.concat([places, scored, states], axis=1)

    def write_table(self, table: pandas.DataFrame) -> None:
        """Write the table so that a spreadsheet takes its text for text."""
        with self.replacing(TABLE) as draft:
            safe = table.copy()
            for column in table.select_dtypes(exclude=["number", "bool"]):
                safe[column] = table[column].map(lambda v: as_text(v) if isinstance(v, str) else v)
            safe.to_csv(draft, index=False, encoding="utf-8")


def points(jobs: Sequence[Job]) -> pandas.DataFrame:
    """Return each job's values in the grid, with its seed last."""
    rows = [
        {name: value for name, value in job.point.items() if name != "seed"}
        | {"seed": job.settings.get("seed", 0)}
        for job in jobs
    ]
    return pandas.DataFrame(rows)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Explain a failure to write."""
    try:
        yield
    except OSError as error:
        raise BrianEEGError(
            f"Cannot write {path}: {error.strerror or error}. Finished jobs are kept: free some "
            "space or close the file, and run the same command again."
        ) from error
