"""One run within a sweep."""

import errno
import time
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brianeeg.common.errors import BrianEEGError, BrianEEGWarning
from brianeeg.common.options import Flags, naming_flags
from brianeeg.common.parameters import field_holds
from brianeeg.common.progress import set_log_level
from brianeeg.recordings.read import read_all
from brianeeg.results import Result
from brianeeg.results.folder import finished_summary
from brianeeg.sweeps.inputs import Unchanged, recording_in
from brianeeg.tasks.base import Task
from brianeeg.tasks.catalogue import make_task, task_class
from brianeeg.tasks.fields import Recording

_PACKAGE = Path(__file__).parents[1]
READING = ("read.sfreq", "read.unit", "read.montage")

TaskSource = type[Task] | str
"""A task's class, or "FILE.py:Class", which each worker then loads for itself."""


def class_of(source: TaskSource) -> type[Task]:
    """Return the class that `source` stands for."""
    return task_class(source) if isinstance(source, str) else source


def takes_recording(kind: type[Task]) -> bool:
    """Tell whether a task has a field ``eeg: Recording``."""
    return field_holds(kind, "eeg", Recording)


@dataclass(frozen=True)
class Job:
    """All that fixes a result. `name` is a hash of it, and `point` its place in the grid."""

    name: str
    source: TaskSource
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
        kind = class_of(self.source)
        settings = {
            name: value.value if isinstance(value, Unchanged) else value
            for name, value in self.settings.items()
            if name != "seed"
        }
        reading = {
            name.partition(".")[2]: settings.pop(name) for name in READING if name in settings
        }
        if takes_recording(kind) and (eeg := settings.get("eeg")) is not None:
            known = {} if recordings is None else recordings
            key = eeg if isinstance(eeg, str) else id(eeg), repr(reading)
            if key not in known:
                known[key] = read_all(recording_in(eeg), **reading)[0]
            settings["eeg"] = known[key]
        return make_task(kind, settings)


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
            cause = f"{type(error).__name__}: {error}{_place_in_compute(error)}"
            details = "".join(traceback.format_exception(error))
        numbers = {getattr(each, "errno", None) for each in (error, error.__cause__)}
        is_full = numbers & {errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC)}
        return cls(cause, details, stops_all=bool(is_full) or "No space left" in cause)


def _place_in_compute(error: BaseException) -> str:
    """Name the last line that ran in the file of a user's `compute`, if the error passed there."""
    frames = traceback.extract_tb(error.__traceback__)
    files = {frame.filename for frame in frames if frame.name == "compute"}
    own = [f for f in frames if f.filename in files and _PACKAGE not in Path(f.filename).parents]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""


def run_job(
    job: Job, folder: Path, backend: str, threads: int, report: bool, flags: Flags | None
) -> Failure | None:
    """Run `job` in this process, and save its result as `folder` unless that is finished.

    `flags` are those of the command that started it, for the wording of its errors.
    """
    if not folder.parent.is_dir():
        cause = f"A worker cannot see {folder.parent}. Choose a folder on a shared file system."
        return Failure(cause, stops_all=True)
    try:
        if finished_summary(folder) is None:  # Dask tries again after losing a worker
            with as_a_job(threads), naming_flags(flags):
                # A user's task may override `run` with the arguments that it first had.
                more = {"threads": threads} if threads > 1 else {}
                save(job.task().run(job.seed, backend=backend, **more), folder, report)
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

    level = set_log_level("warning")
    try:
        with threadpool_limits(threads), warnings.catch_warnings():
            warnings.simplefilter("ignore", BrianEEGWarning)
            yield
    finally:
        set_log_level(level)
