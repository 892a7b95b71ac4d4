"""The `Sweep`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.memory import free_bytes, gigabytes
from brianeeg.common.options import current_flags, option
from brianeeg.common.progress import progress, say
from brianeeg.common.user_code import reference_to
from brianeeg.engine.simulation import Engine, check_backend
from brianeeg.sweeps import cluster as clusters
from brianeeg.sweeps.conclusion import conclude
from brianeeg.sweeps.definition import Definition
from brianeeg.sweeps.export import collect, export
from brianeeg.sweeps.folder import SweepFolder, points
from brianeeg.sweeps.grid import changed_axis
from brianeeg.sweeps.inputs import as_declared, default_files
from brianeeg.sweeps.job import Failure, Job, run_job
from brianeeg.sweeps.local import Work, run_locally
from brianeeg.sweeps.task_file import TaskFile
from brianeeg.tasks.base import Task
from brianeeg.tasks.cost import Cost


class Sweep:
    """A task, run once for each combination of some values.

    A job gives what ``task.run(seed)`` gives with its values, wherever and whenever it runs.

    Parameters
    ----------
    task : Task
        What all jobs share: one of ours, or of your own.
    grid : dict of str to list
        Values for any parameters of the task or its model, and for "seed" (otherwise 0). A key
        such as "n_neurons, p0" takes pairs that change together. For an `Evoke`, "subject" and
        "circuit" spread the work over jobs, whose results are then pooled. At most 100,000 jobs.
    backend : str
        As for a task's ``run``.
    cluster : dict, optional
        A queueing system to run on: its ``kind`` ("slurm", "pbs", "sge" or "lsf"), the number of
        ``jobs`` to submit, and any options of dask-jobqueue, such as ``walltime``.

    Examples
    --------
    >>> from brianeeg.tasks import SmallWorld
    >>> sweep = Sweep(SmallWorld(), {"rewiring": [0.01, 0.1, 1], "seed": range(5)})
    >>> len(sweep)
    15
    >>> sweep.plan()["status"].unique().tolist()  # sweep.run("runs/worlds") would do them
    ['missing']
    """

    def __init__(
        self,
        task: Task,
        grid: Mapping[str, Any] | None = None,
        *,
        backend: str = "cpp",
        cluster: Mapping[str, Any] | None = None,
    ) -> None:
        if isinstance(task, type):
            raise InputError(f"A Sweep needs a task, not its class: {task.__name__}(...).")
        if not isinstance(grid or {}, Mapping):
            raise InputError('The grid is a dict of lists, such as {"seed": [1, 2]}.')
        if not isinstance(task, Task):
            raise InputError("A Sweep needs a task such as Fit(eeg). For a file, use Sweep.read.")
        kind = type(task)
        declared = partial(as_declared, kind)
        names = sorted(task.model_fields_set | default_files(kind).keys())
        settings = {name: declared(name, getattr(task, name)) for name in names}
        axes = {key: changed_axis(key, values, declared) for key, values in (grid or {}).items()}
        source = reference_to(kind) or kind
        self._definition = Definition(source, settings, axes, backend, cluster=cluster)

    @classmethod
    def read(cls, path: str | PathLike[str], *, quick: bool = False) -> "Sweep":
        """Read a task file, whose paths are relative to it. `quick` applies its table [quick]."""
        sweep = cls.__new__(cls)
        sweep._definition = Definition.of_file(TaskFile.read(Path(path).expanduser(), quick=quick))
        return sweep

    def __len__(self) -> int:
        return len(self._definition.points)

    def __repr__(self) -> str:
        axes = self._definition.grid.axes
        sizes = " x ".join(f"{len(rows)} {'/'.join(names)}" for names, rows in axes.items())
        text = f"Sweep of {self._definition.kind.__name__}: {len(self):,} job(s)"
        return f"{text}, {sizes}" if sizes else text

    def plan(
        self, folder: str | PathLike[str] | None = None, *, backend: str | None = None
    ) -> pandas.DataFrame:
        """List the jobs with rough ``seconds`` on one core and ``gigabytes``, and run none.

        Their ``status`` is "done" if `folder` has their result, "invalid" with an ``error`` if
        their values do not go together, and otherwise "missing".
        """
        backend = check_backend(backend or self._definition.backend)
        self._definition.check_cluster()
        jobs, place = self._definition.jobs(backend), folder and SweepFolder(Path(folder))
        rows = []
        for job, cost in zip(jobs, self._definition.costs(jobs), strict=True):
            if isinstance(cost, Cost):
                status = "done" if place and place.summary(job) else "missing"
                rows.append((cost.seconds(backend), cost.peak_bytes / 1e9, status, job.name, ""))
            else:
                rows.append((float("nan"), float("nan"), "invalid", job.name, cost))
        columns = zip(
            ("seconds", "gigabytes", "status", "job", "error"), zip(*rows, strict=True), strict=True
        )
        return points(jobs).assign(**{name: list(values) for name, values in columns})

    def run(
        self,
        folder: str | PathLike[str],
        *,
        jobs: int | None = None,
        threads: int = 1,
        scheduler: Any = None,
        backend: str | None = None,
        force: bool = False,
        report: bool = True,
    ) -> pandas.DataFrame:
        """Run the jobs that `folder` lacks, and return the table that is its ``results.csv``.

        A job that fails has its cause in the column ``error``, stops no other, and is tried again
        next time. A job whose values or input files have changed is a new one.

        Parameters
        ----------
        folder : path
            A new folder, or that of an earlier run. ``jobs/<job>`` in it are result folders.
        jobs : int, optional
            Jobs to run at once: by default one, or as many as the cluster's options say.
        threads : int
            Threads for each job's simulation and linear algebra. Another number changes the last
            digits.
        scheduler : str, Dask cluster or client, optional
            A running Dask cluster, whose workers must see `folder` and the inputs. "local" runs
            here even if the sweep has a cluster.
        backend : str, optional
            Overrides the sweep's.
        force : bool
            Run finished jobs again.
        report : bool
            Write ``report.html``.
        """
        for name, number in {"jobs": 1 if jobs is None else jobs, "threads": threads}.items():
            if not isinstance(number, int) or number < 1:
                raise InputError(
                    f"{option(name)} must be a whole number from 1 up, but is {number!r}."
                )
        backend = check_backend(backend or self._definition.backend)
        if scheduler == "local" or (scheduler is None and not self._definition.cluster):
            scheduler, backend = "local", Engine(backend).backend
        elif scheduler is None:
            self._definition.check_cluster()
        place, every = SweepFolder(Path(folder)), self._definition.jobs(backend)
        failures: dict[str, Failure] = {}
        with place.opened(self._definition.describe(backend)):
            if force:
                place.forget(every)
            missing = list({job.name: job for job in every if not place.summary(job)}.values())
            say(f"{self!r}. {len(missing):,} to run.")
            if others := place.count_others(every):
                say(
                    f"{others:,} earlier result(s) have other settings or inputs, and are left out."
                )
            options = backend, threads, report and len(every) == 1, current_flags()
            works = [partial(run_job, job, place.jobs / job.name, *options) for job in missing]
            if missing:
                outcomes = self._start(works, missing, place.path, scheduler, jobs, threads)
                failures = self._run_missing(outcomes, missing, place)
            return conclude(self._definition, place, every, failures, report)

    def export(
        self, folder: str | PathLike[str], *, backend: str | None = None, force: bool = False
    ) -> Path:
        """Write the jobs as C++ or CUDA that builds with ``make``, and runs without Python.

        The folder holds a copy of the input files. `collect` turns its output into results, which
        are those of the backend "cpp-portable" with the same compiler.
        """
        return export(
            self._definition, Path(folder).expanduser(), backend or self._definition.backend, force
        )

    @classmethod
    def collect(
        cls,
        exported: str | PathLike[str],
        folder: str | PathLike[str],
        *,
        finish_here: bool = True,
        report: bool = True,
    ) -> pandas.DataFrame:
        """Turn the output of an exported folder into the sweep `folder`, and return its table.

        A job that has not run yet has the ``status`` "missing". Simulations that start from what
        an earlier one learnt run on this machine, or without `finish_here` are added to `exported`
        for another round.
        """
        return collect(Path(exported).expanduser().absolute(), Path(folder), finish_here, report)

    def _run_missing(
        self, outcomes: Any, missing: Sequence[Job], place: SweepFolder
    ) -> dict[str, Failure]:
        """Follow the jobs as they end, and return the failures by the jobs' names."""
        failures = {}
        with closing(outcomes), progress("Jobs") as advance:
            for count, (number, failure) in enumerate(outcomes, 1):
                advance(count / len(missing))
                job = missing[number]
                place.record(job, failure)
                if failure and failure.stops_all:
                    raise BrianEEGError(
                        f"{failure.cause} Finished jobs are kept, and the same command will do "
                        "the rest."
                    )
                if failure and not place.summary(job):
                    failures[job.name] = failure
        return failures

    def _start(
        self,
        works: Sequence[Work],
        missing: Sequence[Job],
        folder: Path,
        scheduler: Any,
        n_workers: int | None,
        threads: int,
    ) -> Iterator[tuple[int, Failure | None]]:
        if scheduler is None:
            sizes: dict[str, Any] = {
                "n_workers": n_workers,
                "peak_bytes": self._definition.most_bytes(missing),
            }
            logs = folder / "logs"
            return clusters.run_in_queue(
                works, self._definition.cluster, threads=threads, logs=logs, **sizes
            )
        if scheduler != "local":
            return clusters.run_on_scheduler(works, scheduler)
        n_workers = min(n_workers or 1, len(works))
        if n_workers > 1:
            each = self._definition.most_bytes(missing)
            if (n_fitting := max(int(free_bytes() / each), 1)) < n_workers:
                n_workers = n_fitting
                say(
                    f"A job may need {gigabytes(each)}, so the memory allows {n_workers} at a time."
                )
        return run_locally(works, n_workers, threads)
