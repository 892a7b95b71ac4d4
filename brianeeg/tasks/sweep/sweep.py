"""The `Sweep`."""

import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.memory import free_bytes, gigabytes
from brianeeg.common.progress import progress, say
from brianeeg.common.seeds import check_seed
from brianeeg.engine.simulation import Engine, check_backend
from brianeeg.models import Model
from brianeeg.tasks.base import Task
from brianeeg.tasks.cost import Cost
from brianeeg.tasks.sweep import cluster as clusters
from brianeeg.tasks.sweep.grid import Grid
from brianeeg.tasks.sweep.inputs import Fingerprints, canonical, moved, plain
from brianeeg.tasks.sweep.job import Failure, Job, run_job, task_class
from brianeeg.tasks.sweep.keys import check_keys, shown
from brianeeg.tasks.sweep.local import Work, run_locally
from brianeeg.tasks.sweep.task_file import TaskFile

if TYPE_CHECKING:
    import pandas

_MOST_PROBES = 200


class Sweep:
    """A task, run once for each combination of some values.

    A job gives what ``task.run(seed)`` gives with its values, wherever and whenever it runs.

    Parameters
    ----------
    task : Task
        What all jobs share.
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
    >>> table = sweep.run("runs/worlds", jobs=2)  # doctest: +SKIP
    >>> table.groupby("rewiring")["small_world_index"].mean()  # doctest: +SKIP
    """

    def __init__(
        self,
        task: Task,
        grid: Mapping[str, Any] | None = None,
        *,
        backend: str = "cpp",
        cluster: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(task, Task):
            raise InputError("A Sweep needs a task such as Fit(eeg). For a file, use Sweep.read.")
        settings = {name: getattr(task, name) for name in sorted(task.model_fields_set)}
        self._define(type(task), settings, grid or {}, backend, cluster or {}, [], None)

    @classmethod
    def read(cls, path: str | PathLike[str], *, quick: bool = False) -> "Sweep":
        """Read a task file, whose paths are relative to it. `quick` applies its table [quick]."""
        file = TaskFile.read(Path(path).expanduser(), quick=quick)
        try:
            kind = task_class(file.task)
        except InputError as error:
            raise InputError(f"{file.place_of('task')}: {error}") from None
        sweep = cls.__new__(cls)
        sweep._define(kind, file.settings, file.grid, file.backend, file.cluster, file.scores, file)
        return sweep

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        axes = " x ".join(f"{len(rows)} {'/'.join(key)}" for key, rows in self._grid.axes.items())
        return f"Sweep of {self._kind.__name__}: {len(self):,} job(s)" + (axes and f", {axes}")

    def plan(
        self, folder: str | PathLike[str] | None = None, *, backend: str | None = None
    ) -> "pandas.DataFrame":
        """List the jobs with rough ``seconds`` on one core and ``gigabytes``, and run none.

        Their ``status`` is "done" if `folder` has their result, "invalid" with an ``error`` if
        their values do not go together, and otherwise "missing".
        """
        from brianeeg.tasks.sweep.folder import SweepFolder, points

        backend = check_backend(backend or self._backend)
        self._check_cluster()
        jobs, place = self._jobs(backend), folder and SweepFolder(Path(folder))
        rows = []
        for job, cost in zip(jobs, self._costs(jobs), strict=True):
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
    ) -> "pandas.DataFrame":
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
            Threads for each job's linear algebra. Another number changes the last digits.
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
        from brianeeg.tasks.sweep.conclusion import conclude
        from brianeeg.tasks.sweep.folder import SweepFolder

        for name, number in {"jobs": 1 if jobs is None else jobs, "threads": threads}.items():
            if not isinstance(number, int) or number < 1:
                raise InputError(f"{name} must be a whole number from 1 up, but is {number!r}.")
        backend = check_backend(backend or self._backend)
        if scheduler == "local" or (scheduler is None and not self._cluster):
            scheduler, backend = "local", Engine(backend).backend
        elif scheduler is None:
            self._check_cluster()
        place, every = SweepFolder(Path(folder)), self._jobs(backend)
        failures: dict[str, Failure] = {}
        with place.opened(self._description() | {"backend": backend}):
            if force:
                place.forget(every)
            missing = list({job.name: job for job in every if not place.summary(job)}.values())
            say(f"{self!r}. {len(missing):,} to run.")
            if others := place.count_others(every):
                say(
                    f"{others:,} earlier result(s) have other settings or inputs, and are left out."
                )
            options = backend, threads, report and len(every) == 1
            works = [partial(run_job, job, place.jobs / job.name, *options) for job in missing]
            if missing:
                outcomes = self._start(works, missing, place.path, scheduler, jobs, threads)
                with closing(outcomes), progress("Jobs") as advance:  # type: ignore[type-var]
                    for count, (number, failure) in enumerate(outcomes, 1):
                        advance(count / len(missing))
                        job = missing[number]
                        place.record(job, failure)
                        if failure and failure.stops_all:
                            raise BrianEEGError(
                                f"{failure.cause} Finished jobs are kept, and the same command "
                                "will do the rest."
                            )
                        if failure and not place.summary(job):
                            failures[job.name] = failure
            return conclude(self, place, every, failures, report)

    def export(
        self, folder: str | PathLike[str], *, backend: str | None = None, force: bool = False
    ) -> Path:
        """Write the jobs as C++ or CUDA that builds with ``make``, and runs without Python.

        The folder holds a copy of the input files. `collect` turns its output into results, which
        are those of the backend "cpp-portable" with the same compiler.
        """
        from brianeeg.tasks.sweep.export import export

        return export(self, Path(folder).expanduser(), backend or self._backend, force)

    @classmethod
    def collect(
        cls,
        exported: str | PathLike[str],
        folder: str | PathLike[str],
        *,
        finish_here: bool = True,
        report: bool = True,
    ) -> "pandas.DataFrame":
        """Turn the output of an exported folder into the sweep `folder`, and return its table.

        A job that has not run yet has the ``status`` "missing". Simulations that start from what
        an earlier one learnt run on this machine, or without `finish_here` are added to `exported`
        for another round.
        """
        from brianeeg.tasks.sweep.export import collect

        return collect(Path(exported).expanduser().absolute(), Path(folder), finish_here, report)

    def _define(
        self,
        kind: type[Task],
        settings: Mapping[str, Any],
        grid: Mapping[str, Any],
        backend: str,
        cluster: Mapping[str, Any],
        scores: Sequence[str],
        file: TaskFile | None,
    ) -> None:
        def refuse(key: str | None, message: str) -> InputError:
            return InputError(f"{file.place_of(key)}: {message}" if file else message)

        try:
            self._backend, self._grid = check_backend(backend), Grid(grid)
        except InputError as error:
            keys = (key for key in (*grid, "backend") if f'"{key}"' in str(error))
            raise refuse(next(keys, None), str(error)) from None
        self._kind, self._cluster, self._scores = kind, dict(cluster), list(scores)
        self._home = file.path.absolute().parent if file else Path.cwd()
        self._refuse, self._recordings = refuse, dict[Any, Any]()
        self._settings = {name: _absolute(name, value) for name, value in settings.items()}
        values = [
            *settings.values(),
            *(v for rows in self._grid.axes.values() for row in rows for v in row),
        ]
        self._models = tuple({type(value) for value in values if isinstance(value, Model)})
        self._points = list(self._grid)
        if problem := check_keys(kind, self._settings, self._grid):
            raise refuse(*problem)
        self._check_values()

    def _check_values(self) -> None:
        """Refuse a sweep in which no job can work. Any other wrong job fails alone."""
        first = ""
        for point in self._points[:: max(len(self) // _MOST_PROBES, 1)]:
            job = Job("", self._kind, self._settings_at(point), point)
            try:
                check_seed(job.seed)
                job.task(self._recordings)
            except InputError as error:
                first = first or str(error)
            else:
                return
        words = set(first.replace('"', " ").replace(",", " ").split())
        named = (name for name in job.settings if name.rpartition(".")[2] in words)
        raise self._refuse(next(named, None), first)

    def _check_cluster(self) -> None:
        if self._cluster and (problem := clusters.unknown_key(self._cluster)):
            raise self._refuse(*problem)

    def _settings_at(self, point: Mapping[str, Any]) -> dict[str, Any]:
        return self._settings | {name: _absolute(name, value) for name, value in point.items()}

    def _jobs(self, backend: str) -> list[Job]:
        """Name each job by all that decides its result, with files and objects by content."""
        prints = Fingerprints()

        def text_of(name: str, value: Any) -> str:
            by_content = moved(name, _absolute(name, value), prints.of_file)
            return json.dumps(canonical(name, by_content), default=prints.of_object)

        shared = {
            name: text_of(name, value) for name, value in ({"seed": 0} | self._settings).items()
        }
        # Each value is looked at once, and not once for each job that has it.
        axes = [
            [
                [
                    (n, _absolute(n, v), text_of(n, v), shown(n, v, self._home, at))
                    for n, v in zip(names, row, strict=True)
                ]
                for at, row in enumerate(rows)
            ]
            for names, rows in self._grid.axes.items()
        ]
        jobs = []
        for rows in itertools.product(*axes):
            settings, texts, point = dict(self._settings), dict(shared), {}
            for name, value, text, label in itertools.chain(*rows):
                settings[name], texts[name], point[name] = value, text, label
            identity = repr((self._kind.__name__, backend, sorted(texts.items())))
            name = hashlib.sha256(identity.encode()).hexdigest()[:16]
            jobs.append(Job(name, self._kind, settings, point, self._models))
        return jobs

    def _costs(self, jobs: Sequence[Job]) -> Iterator[Cost | str]:
        """Yield each job's cost, or why it has none."""
        known: dict[str, Cost] = {}
        checked: set[str] = set()
        for job in jobs:
            key = repr([value for name, value in job.point.items() if name != "seed"])
            try:
                check_seed(job.seed)
                if key not in known:
                    task = job.task(self._recordings)
                    if (part := task._part_of_recording()) not in checked:
                        task._check_recording()
                        checked.add(part)
                    known[key] = task._cost()
            except InputError as error:
                yield str(error)
            else:
                yield known[key]

    def _largest(self, jobs: Sequence[Job]) -> float:
        """Estimate the most memory that a job needs, from a sample that takes in the last."""
        sample = jobs[:: -max(len(jobs) // _MOST_PROBES, 1)]
        costs = [cost for cost in self._costs(sample) if isinstance(cost, Cost)]
        return max((cost.peak_bytes for cost in costs), default=1e9)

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
            sizes: dict[str, Any] = {"n_workers": n_workers, "peak_bytes": self._largest(missing)}
            logs = folder / "logs"
            return clusters.run_in_queue(works, self._cluster, threads=threads, logs=logs, **sizes)
        if scheduler != "local":
            return clusters.run_on_scheduler(works, scheduler)
        n_workers = min(n_workers or 1, len(works))
        if (
            n_workers > 1
            and (fit := int(free_bytes() / (each := self._largest(missing)))) < n_workers
        ):
            n_workers = max(fit, 1)
            say(f"A job may need {gigabytes(each)}, so the memory allows {n_workers} at a time.")
        return run_locally(works, n_workers, threads)

    def _description(self) -> dict[str, Any]:
        """Describe the sweep for people, without the paths of this machine."""
        return {
            "task": self._kind.__name__.lower(),
            "settings": {name: shown(name, v, self._home) for name, v in self._settings.items()},
            "grid": self._grid.names,
            "n_jobs": len(self),
        }


def _absolute(name: str, value: Any) -> Any:
    """Make a setting plain, with a path that holds in a worker's folder too."""
    return moved(name, plain(value), lambda path: path.expanduser().absolute())
