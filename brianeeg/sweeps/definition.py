"""What a sweep is to compute, and the jobs that this comes to."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from brianeeg.common.errors import InputError, warn
from brianeeg.common.seeds import check_seed
from brianeeg.common.user_code import reference_to
from brianeeg.engine.simulation import check_backend
from brianeeg.models import Model
from brianeeg.sweeps import cluster as clusters
from brianeeg.sweeps.fingerprints import Fingerprints
from brianeeg.sweeps.grid import Grid
from brianeeg.sweeps.inputs import canonical, plain, with_files_moved
from brianeeg.sweeps.job import Job, TaskSource, class_of
from brianeeg.sweeps.keys import check_keys, shown
from brianeeg.sweeps.task_file import TaskFile
from brianeeg.tasks.base import ancestry_of
from brianeeg.tasks.cost import Cost

_MOST_PROBES = 200


class Definition:
    """A task, the settings that all its jobs share, and their grid. It is checked as it is made.

    Attributes
    ----------
    scores : list of str
        Those that the report shows, or none for the task's usual ones.
    home : Path
        The folder to which the paths in tables are relative.
    recordings : dict
        Those that have been opened, so that each file is read once.
    """

    def __init__(
        self,
        source: TaskSource,
        settings: Mapping[str, Any],
        grid: Mapping[str, Any],
        backend: str,
        *,
        cluster: Mapping[str, Any] | None = None,
        scores: Sequence[str] = (),
        home: Path | None = None,
        file: TaskFile | None = None,
    ) -> None:
        self._file = file
        try:
            self.backend, self.grid = check_backend(backend), Grid(grid)
        except InputError as error:
            keys = (key for key in (*grid, "backend") if f'"{key}"' in str(error))
            raise self._refusal(next(keys, None), str(error)) from None
        self.source, self.kind = source, class_of(source)
        self.cluster, self.scores = dict(cluster or {}), list(scores)
        self.home = home or Path.cwd()
        self.settings = {name: _absolute(name, value) for name, value in settings.items()}
        self.points = list(self.grid)
        self.recordings: dict[Any, Any] = {}
        rows = itertools.chain([settings.values()], *self.grid.axes.values())
        models = {type(value) for row in rows for value in row if isinstance(value, Model)}
        self._models = tuple(model for model in models if not reference_to(model))
        if problem := check_keys(self.kind, self.settings, self.grid):
            raise self._refusal(*problem)
        if "seed" in self.kind.model_fields:
            warn(
                f'In a sweep, "seed" is the seed of the run, so the parameter of '
                f"{self.kind.__name__} with that name keeps its default. Give it another name."
            )
        self._check_values()

    @classmethod
    def of_file(cls, file: TaskFile) -> "Definition":
        """Take everything from a task file. An error then names its line."""
        return cls(
            file.task,
            file.settings,
            file.grid,
            file.backend,
            cluster=file.cluster,
            scores=file.scores,
            home=file.path.absolute().parent,
            file=file,
        )

    def check_cluster(self) -> None:
        """Refuse an option that the queueing system does not have."""
        if self.cluster and (problem := clusters.unknown_key(self.cluster)):
            raise self._refusal(*problem)

    def jobs(self, backend: str) -> list[Job]:
        """Name each job by all that decides its result, with files and objects by content."""
        prints = Fingerprints()

        def text_of(name: str, value: Any) -> str:
            by_content = with_files_moved(name, _absolute(name, value), prints.of_file)
            return json.dumps(canonical(name, by_content), default=prints.of_object)

        task = self.kind.__name__ + prints.of_task(self.source)
        shared = {n: text_of(n, value) for n, value in ({"seed": 0} | self.settings).items()}
        # Each value is looked at once, and not once for each job that has it.
        axes = [
            [
                [
                    (n, _absolute(n, v), text_of(n, v), shown(n, v, self.home, at))
                    for n, v in zip(names, row, strict=True)
                ]
                for at, row in enumerate(rows)
            ]
            for names, rows in self.grid.axes.items()
        ]
        jobs = []
        for rows in itertools.product(*axes):
            settings, texts, point = dict(self.settings), dict(shared), {}
            for name, value, text, label in itertools.chain(*rows):
                settings[name], texts[name], point[name] = value, text, label
            identity = repr((task, backend, sorted(texts.items())))
            name = hashlib.sha256(identity.encode()).hexdigest()[:16]
            jobs.append(Job(name, self.source, settings, point, self._models))
        return jobs

    def costs(self, jobs: Sequence[Job]) -> Iterator[Cost | str]:
        """Yield each job's cost, or why it has none."""
        known: dict[str, Cost] = {}
        checked: set[str] = set()
        for job in jobs:
            point = {name: value for name, value in job.point.items() if name != "seed"}
            try:
                check_seed(job.seed)
                if repr(point) not in known:
                    task = job.task(self.recordings)
                    # Reading is slow, so jobs that differ only in their model share one check.
                    own = repr([item for item in point.items() if not self._is_of_model(item[0])])
                    if own not in checked:
                        _check_files(job)
                        task.check_inputs()
                        checked.add(own)
                    if not isinstance(cost := task.estimate(), Cost):
                        raise InputError(f"{self.kind.__name__}.estimate must return a Cost.")
                    known[repr(point)] = cost
            except InputError as error:
                yield str(error)
            else:
                yield known[repr(point)]

    def most_bytes(self, jobs: Sequence[Job]) -> float:
        """Estimate the most memory that a job needs, from a sample that takes in the last."""
        sample = jobs[:: -max(len(jobs) // _MOST_PROBES, 1)]
        costs = [cost for cost in self.costs(sample) if isinstance(cost, Cost)]
        return max((cost.peak_bytes for cost in costs), default=1e9)

    def describe(self, backend: str) -> dict[str, Any]:
        """Describe the sweep for people, without the paths of this machine."""
        return {
            "task": self.kind.__name__.lower(),
            "ancestry": ancestry_of(self.kind),
            "settings": {name: shown(name, v, self.home) for name, v in self.settings.items()},
            "grid": self.grid.names,
            "n_jobs": len(self.points),
            "backend": backend,
        }

    def _is_of_model(self, name: str) -> bool:
        first = name.partition(".")[0]
        return first == "model" or (first != "read" and first not in self.kind.model_fields)

    def _check_values(self) -> None:
        """Refuse a sweep in which no job can work. Any other wrong job fails alone."""
        first = ""
        for point in self.points[:: max(len(self.points) // _MOST_PROBES, 1)]:
            values = {name: _absolute(name, value) for name, value in point.items()}
            job = Job("", self.source, self.settings | values, point)
            try:
                check_seed(job.seed)
                job.task(self.recordings)
            except InputError as error:
                first = first or str(error)
            else:
                return
        words = set(re.findall(r"\w+", first))
        named = (name for name in job.settings if name.rpartition(".")[2] in words)
        raise self._refusal(next(named, None), first)

    def _refusal(self, key: str | None, message: str) -> InputError:
        return InputError(f"{self._file.place_of(key)}: {message}" if self._file else message)


def _check_files(job: Job) -> None:
    for name, value in job.settings.items():
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, Path) and not each.exists():
                raise InputError(f"{each}, which {name} names, does not exist. Check the path.")


def _absolute(name: str, value: Any) -> Any:
    """Make a setting plain, with a path that holds in a worker's folder too."""
    return with_files_moved(name, plain(value), lambda path: path.expanduser().absolute())
