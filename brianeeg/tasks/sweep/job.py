"""One run within a sweep."""

import errno
import logging
import time
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brianeeg.common.errors import BrianEEGError, BrianEEGWarning, InputError, did_you_mean
from brianeeg.recordings.read import read_all
from brianeeg.results import Result
from brianeeg.results.folder import finished_summary
from brianeeg.tasks.base import Task
from brianeeg.tasks.decode.task import Decode
from brianeeg.tasks.evoke.task import Evoke
from brianeeg.tasks.fit.task import Fit
from brianeeg.tasks.forecast.task import Forecast
from brianeeg.tasks.simulate import Simulate
from brianeeg.tasks.small_world import SmallWorld
from brianeeg.tasks.sweep.inputs import function_in, recording_in

TASKS: dict[str, type[Task]] = {
    kind.__name__.lower(): kind for kind in (Fit, Forecast, Decode, Evoke, Simulate, SmallWorld)
}
READING = ("read.sfreq", "read.unit", "read.montage")
_FIRST = ("eeg", "size", "model")


def task_class(name: Any) -> type[Task]:
    """Look a task up by its name, in any case and with or without a hyphen."""
    if (kind := TASKS.get(str(name).lower().replace("-", "").replace("_", ""))) is None:
        hint = did_you_mean(str(name), TASKS) or f" There are {', '.join(TASKS)}."
        raise InputError(f'There is no task "{name}".{hint}')
    return kind


@dataclass(frozen=True)
class Job:
    """All that fixes a result. `name` is a hash of it, and `point` its place in the grid."""

    name: str
    kind: type[Task]
    settings: Mapping[str, Any]
    point: Mapping[str, Any]
    models: tuple[type, ...] = ()
    """Classes that the settings name, so that a worker gets those of the user's script."""

    @property
    def seed(self) -> int:
        """The seed of the run."""
        return self.settings.get("seed", 0)

    def task(self, recordings: dict[Any, Any] | None = None) -> Task:
        """Make the task. Its recording is opened, or taken from `recordings` if it is there."""
        settings = {name: value for name, value in self.settings.items() if name != "seed"}
        reading = {
            name.partition(".")[2]: settings.pop(name) for name in READING if name in settings
        }
        if "subject" in settings and self.kind is Evoke:
            settings |= {"first_subject": settings.pop("subject"), "n_subjects": 1}
        if "fitness" in settings:
            settings["fitness"] = function_in(settings["fitness"])
        if "eeg" in self.kind.model_fields and (eeg := settings.get("eeg")) is not None:
            known = {} if recordings is None else recordings
            key = eeg if isinstance(eeg, str) else id(eeg), repr(reading)
            if key not in known:
                known[key] = read_all(recording_in(eeg), **reading)[0]
            settings["eeg"] = known[key]
        elif self.kind in (Fit, Forecast):
            raise InputError(f'{self.kind.__name__} needs a recording, as in eeg = "subject.edf".')
        first = {name: settings.pop(name) for name in _FIRST if name in settings}
        return self.kind(**first)._with_settings(settings)


@dataclass(frozen=True)
class Failure:
    """Why a job has no result. `stops_all` if no other could be saved either."""

    cause: str
    details: str = ""
    stops_all: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Keep our own errors as they are, and any other with its traceback."""
        if isinstance(error, BrianEEGError):
            cause, details = str(error), ""
        else:
            cause = f"{type(error).__name__}: {error}"
            details = "".join(traceback.format_exception(error))
        numbers = {getattr(each, "errno", None) for each in (error, error.__cause__)}
        is_full = numbers & {errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC)}
        return cls(cause, details, stops_all=bool(is_full) or "No space left" in cause)


def run_job(job: Job, folder: Path, backend: str, threads: int, report: bool) -> Failure | None:
    """Run `job` in this process, and save its result as `folder` unless that is finished."""
    if not folder.parent.is_dir():
        cause = f"A worker cannot see {folder.parent}. Choose a folder on a shared file system."
        return Failure(cause, stops_all=True)
    try:
        if finished_summary(folder) is None:  # Dask tries again after losing a worker
            with as_a_job(threads):
                save(job.task().run(job.seed, backend=backend), folder, report)
    except Exception as error:
        return Failure.of(error)
    return None


def save(result: Result, folder: Path, report: bool) -> None:
    """Save a job's result, and set aside anything damaged that has its name."""
    if folder.exists() and finished_summary(folder) is None:
        folder.rename(folder.with_name(f"{folder.name}.damaged-{time.time_ns()}"))
    result.save(folder, report=report)


@contextmanager
def as_a_job(threads: int) -> Iterator[None]:
    """Limit the threads of linear algebra, and keep quiet: a result holds its own notes."""
    import scipy.linalg  # noqa: F401  # its BLAS must be loaded to be limited
    from threadpoolctl import threadpool_limits

    logger = logging.getLogger("brianeeg")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with threadpool_limits(threads), warnings.catch_warnings():
            warnings.simplefilter("ignore", BrianEEGWarning)
            yield
    finally:
        logger.setLevel(level)
