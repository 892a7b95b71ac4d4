"""The base of all tasks."""

import json
import time
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from platform import python_version
from typing import Any, ClassVar, Self

from brian2 import Quantity
from pydantic import ValidationInfo, field_validator

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.memory import OutOfMemoryError
from brianeeg.common.options import option
from brianeeg.common.parameters import Parameters, field_holds, merge_settings
from brianeeg.common.seeds import check_seed
from brianeeg.common.task_names import find_entry
from brianeeg.engine.simulation import Engine
from brianeeg.models import Model
from brianeeg.models.base import model_as_json
from brianeeg.models.catalogue import to_model
from brianeeg.recordings.choices import recorded_choices
from brianeeg.results import Result
from brianeeg.results.lookup import PLAIN, register_report
from brianeeg.results.report import Report
from brianeeg.tasks.cost import Cost, check_settings_fit, simulation_seconds
from brianeeg.tasks.fields import Recording
from brianeeg.tasks.findings import Findings

_RECORDED_VERSIONS = ("brianeeg", "brian2", "numpy", "scipy", "mne")


class Task(Parameters):
    """The base class of tasks: the parameters of an experiment, and the steps that carry it out.

    For a task of your own, derive from this class. Declare its parameters as fields, and define
    `Task.compute`. It then has all that the built-in tasks have: `Task.run`, a result that can be
    saved and loaded, a report, sweeps, task files and exports.

    Three kinds of field have a special meaning:

    - ``model: Model`` lets settings reach the model's parameters by name.
    - ``eeg: Recording`` lets a task file name a recording.
    - A field of the type ``Path`` is an input file. Sweeps notice when it changes, and exports take
      it along.

    Examples
    --------
    >>> import numpy as np
    >>> class Dice(Task):
    ...     n_throws: int = 100
    ...
    ...     def compute(self, seed, engine):
    ...         throws = np.random.default_rng(seed).integers(1, 7, self.n_throws)
    ...         return Findings({"highest": throws.max()}, arrays={"throws": throws})
    >>> Dice(n_throws=500).run(seed=1).scores
    {'highest': 6.0}
    """

    report: ClassVar[Report] = PLAIN
    """The `Report` that says what each score means, and which figures a result has.

    A subclass inherits its parent's. That of `Task` shows the scores, parameters and signals.
    """
    revision: ClassVar[int] = 1
    """Goes up whenever the same parameters give another result, so that sweeps run again."""

    def run(self, seed: int = 0, *, backend: str = "cpp", threads: int = 1) -> Result:
        """Run the task, and return its result.

        Your own Brian2 device, clock, preferences and random state stay as they are.

        Parameters
        ----------
        seed : int, default 0
            Fixes the wiring and the noise. The same seed, backend and compiler give the same
            result. Anything else gives the same statistics, but other spikes.
        backend : {"cpp", "runtime", "cuda", "cpp-portable"}, default "cpp"
            How the networks are simulated. "cpp" compiles them to C++, and keeps the build for
            later runs. Without a compiler it warns and uses "runtime", Brian2's slower default
            device. "cuda" runs on an NVIDIA GPU. "cpp-portable" is "cpp" with the compiler flags of
            an export, which suit any CPU.
        threads : int, default 1
            Threads for the simulation. Only large networks gain from more than one.

        Returns
        -------
        Result
            The scores, signals and arrays. Nothing is written until you call `Result.save`.
        """
        return run_on(self, Engine(backend, threads=threads), check_seed(seed))

    @abstractmethod
    def compute(self, seed: int, engine: Engine) -> Findings:
        """Simulate and analyse. A subclass defines this, and `Task.run` calls it.

        Parameters
        ----------
        seed : int
            Draw all random numbers from this. An export relies on the same seed giving the same
            networks, in the same order.
        engine : Engine
            Runs networks on the user's backend. Make the Brian2 objects, run them and read their
            monitors inside ``with engine.simulation(seed) as run:``.

        Returns
        -------
        Findings
            The scores, and any arrays and signals.
        """

    def estimate(self) -> Cost:
        """Estimate the time and memory that a run needs, quickly and roughly.

        Sweeps use this for their plans, and for what they ask of a queue. `Task.run` refuses to
        start if this memory is not free.

        Returns
        -------
        Cost
            By default, that of one run of the task's ``model`` for its ``duration``, or for 1 s.
        """
        model, duration = getattr(self, "model", None), getattr(self, "duration", None)
        if not isinstance(model, Model):
            return Cost(simulation=0, data_bytes=0)
        seconds = float(duration) if isinstance(duration, Quantity) else 1.0
        return Cost(simulation_seconds(model, seconds), model.estimate_bytes())

    def check_inputs(self) -> None:
        """Raise an `InputError` if a recording or file lacks what the task asks of it.

        `Sweep.plan` calls this, so that such jobs are found before any has run. It must not
        simulate. By default it checks nothing.
        """

    def with_settings(self, settings: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """Return a copy with parameters of the task or its model changed, as ``--set`` does.

        Parameters
        ----------
        settings : dict of str to value, optional
            New values, by name. Each is a Python value, or text such as "20 ms". A name with a dot
            reaches a parameter within another, as in "preprocessing.highpass". All change at once.
        **more
            The same as keywords, for names without a dot.

        Returns
        -------
        Task
            The copy, of the same class. The original stays as it is.

        Examples
        --------
        >>> from brianeeg.tasks import Simulate
        >>> Simulate().with_settings(n_neurons=500, duration="2 s")
        Simulate(model=ModularNetwork(n_neurons=500), duration="2000 ms")
        """
        values = merge_settings(settings, more)
        own = type(self).model_fields
        # Another size or model decides what the other settings apply to, so they come first.
        start = self.replace(size=values["size"]) if "size" in values and "size" in own else self
        model = getattr(start, "model", None)
        if values.get("model") and field_holds(type(self), "model", Model):
            model = to_model(values["model"])
        paths = {_path_to(name, self, model): value for name, value in values.items()}
        return Parameters.with_settings(start, paths)

    @field_validator("*", mode="before")
    @classmethod
    def _accept_names_of_models(cls, value: Any, info: ValidationInfo) -> Any:
        is_model = value is not None and field_holds(cls, info.field_name or "", Model)
        return to_model(value) if is_model else value

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        for name, field in cls.model_fields.items():
            if field_holds(cls, name, Recording) and not field.exclude:
                field.exclude, field.title = True, "path | mne.io.Raw | mne.Epochs"
                cls.model_rebuild(force=True, raise_errors=False)
            if isinstance(field.default, Report):
                raise InputError(
                    f"In {cls.__name__}, write `{name} = Report(...)` without a type. With one, it "
                    "would be a parameter."
                )
        super().__pydantic_init_subclass__(**options)
        if not isinstance(cls.report, Report):
            raise InputError(f"{cls.__name__}.report must be a brianeeg.tasks.Report.")
        if cls.__module__ != __name__:
            _register(cls)


class PooledTask(Task):
    """A task whose work a sweep may spread over jobs, and then join into one result."""

    pooled_over: ClassVar[tuple[str, ...]]
    """The settings over which a sweep may spread the work. ``with_settings`` must take each."""

    @classmethod
    @abstractmethod
    def pool(cls, results: Sequence[Result]) -> Result:
        """Join results that differ only in those settings."""


def run_on(
    task: Task, engine: Engine, seed: int, compute: Callable[[], Findings] | None = None
) -> Result:
    """Run `task` on an engine of the caller's, with `compute` in place of its own if given."""
    _parameters_of(task)  # what cannot be saved is refused before the work, and not after it
    started = time.perf_counter()
    if compute is None:
        check_settings_fit(task, type(task).estimate)
    try:
        findings = compute() if compute else task.compute(seed, engine)
    except Exception as error:
        # Brian2 wraps what goes wrong as it prepares a run.
        if isinstance(error, MemoryError) or isinstance(error.__cause__, MemoryError):
            raise OutOfMemoryError from error
        raise
    if not isinstance(findings, Findings):
        raise InputError(
            f"{type(task).__name__}.compute returned a {type(findings).__name__}. It must return "
            'Findings, as in Findings({"rate_hz": 3.2}).'
        )
    findings = replace(findings)  # checks what was added after they were made
    timings = {**engine.timings, "total": time.perf_counter() - started}
    return make_result(task, findings, seed, engine.backend, timings)


def make_result(
    task: Task, findings: Findings, seed: int, backend: str, timings: dict[str, float]
) -> Result:
    """Add to a task's findings all that says how they came about."""
    _register(type(task))  # of two classes with one name, the one in use is meant
    return Result(
        task=type(task).__name__.lower(),
        ancestry=ancestry_of(type(task)),
        parameters=_parameters_of(task) | _how_read(task) | findings.inputs,
        seed=seed,
        backend=backend,
        versions=versions(),
        unit=findings.unit,
        scores=findings.scores,
        timings=timings,
        arrays=findings.arrays,
        signals=findings.signals,
        notes=findings.notes,
    )


def versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that decide a result."""
    return {"python": python_version()} | {name: version(name) for name in _RECORDED_VERSIONS}


def is_ours(kind: type) -> bool:
    """Tell a task of the package from a user's, which may have the same name."""
    entry = find_entry(kind.__name__.lower())
    return entry is not None and kind.__module__ == f"{entry.package}.task"


def ancestry_of(kind: type[Task]) -> list[str]:
    """Name a task and its parents: ours as the table does, and a user's by its class."""
    tasks = [each for each in kind.__mro__ if issubclass(each, Task)]
    tasks = [each for each in tasks if each not in (Task, PooledTask)]
    return [each.__name__.lower() if is_ours(each) else each.__name__ for each in tasks]


def _register(kind: type[Task]) -> None:
    if not is_ours(kind):
        register_report(kind.__name__, lambda: kind.report)


def _parameters_of(task: Task) -> dict[str, Any]:
    """Return the parameters as JSON values. Those that are data get only a name."""
    values: dict[str, Any] = {}
    for name, field in type(task).model_fields.items():
        value = getattr(task, name)
        if isinstance(value, Model):
            values[name] = model_as_json(value)
        elif not field.exclude and not isinstance(value, PathLike) and not _is_paths(value):
            try:
                values |= task.model_dump(mode="json", include={name})
                json.dumps(values[name], allow_nan=False)
            except (ValueError, TypeError):
                task.replace(**{name: value})  # a default that is no valid value fails here
                raise InputError(
                    f"{type(task).__name__}.{name} is a {type(value).__name__}, which a result "
                    "cannot record. Use numbers, text and lists, or declare it as data with "
                    "pydantic's Field(exclude=True)."
                ) from None
        elif isinstance(value, str | PathLike):
            values[name] = Path(value).name
        elif _is_paths(value):
            values[name] = [Path(each).name for each in value]
        else:
            values[name] = None if value is None else "given as an object"
    return values


def _how_read(task: Task) -> dict[str, Any]:
    """Return what was dropped, renamed and rejected, as a task file's ``[read]`` would say it."""
    choices = recorded_choices(getattr(task, "eeg", None))
    return {"reading": choices} if choices and "reading" not in type(task).model_fields else {}


def _is_paths(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(each, PathLike) for each in value)


def _path_to(name: str, task: Task, model: Any) -> str:
    """Return the dotted name of a setting, which is the task's own or else its model's."""
    own = type(task).model_fields
    of_model = type(model).model_fields if isinstance(model, Model) else {}
    first = name.partition(".")[0]
    if first in own:
        return name
    if first in of_model:
        return f"model.{name}"
    if name in ("seed", "backend", "threads"):
        raise InputError(f"{name} belongs to the run, not to the task. Give it as {option(name)}.")
    known = [*own, *of_model]
    hint = did_you_mean(first, known) or f" There are: {', '.join(known)}."
    if not of_model:
        raise InputError(f'{type(task).__name__} has no parameter "{first}".{hint}')
    raise InputError(
        f'Neither {type(task).__name__} nor {type(model).__name__} has a parameter "{first}".{hint}'
    )
