"""What all tasks have in common."""

import platform
import time
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Self

from numpy.typing import NDArray
from pydantic import BeforeValidator, PlainSerializer

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.memory import free_bytes, gigabytes
from brianeeg.common.parameters import Parameters
from brianeeg.common.progress import say
from brianeeg.common.seeds import check_seed
from brianeeg.engine.simulation import Engine
from brianeeg.models import Model, load_model
from brianeeg.models.catalogue import model_class
from brianeeg.results import Result
from brianeeg.tasks.cost import Cost

if TYPE_CHECKING:
    import mne

    from brianeeg.recordings.stretch import Stretch

_RECORDED_VERSIONS = ("brianeeg", "brian2", "numpy", "scipy", "mne")
SPIKE_BYTES_PER_SECOND = 800  # a cell at 10 Hz, and 80 bytes a spike on its way to a result


def versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that decide a result."""
    return {"python": platform.python_version()} | {n: version(n) for n in _RECORDED_VERSIONS}


def to_model(value: Any) -> Model:
    """Accept a model, a name or file for `load_model`, or a model as a result records it."""
    if isinstance(value, str | PathLike):
        return load_model(value)
    if isinstance(value, dict):
        values = dict(value)
        return model_class(str(values.pop("model", "")))(**values)
    if not isinstance(value, Model):
        raise InputError("must be a model such as ModularNetwork(), or the name of one")
    return value


AnyModel = Annotated[Model, BeforeValidator(to_model), PlainSerializer(Model._as_json)]


@dataclass
class Findings:
    """The part of a `Result` that is a task's own."""

    unit: str
    scores: dict[str, float]
    arrays: dict[str, NDArray]
    signals: dict[str, "mne.io.BaseRaw | mne.BaseEpochs"]
    notes: list[str]
    inputs: dict[str, Any] = field(default_factory=dict)
    """Descriptions of the parameters that are data, such as a recording."""


class Task(Parameters):
    """Frozen parameters of a piece of work, which is nearly always done on a `model`."""

    if TYPE_CHECKING:
        model: Model = ...  # type: ignore[assignment]

    def run(self, seed: int = 0, *, backend: str = "cpp") -> Result:
        """Do the work, leaving Brian2's device, clock, preferences and random state as they are.

        Parameters
        ----------
        seed : int
            Fixes the wiring and the noise. The same seed, backend and compiler give the same
            result; anything else gives the same statistics, but other spikes.
        backend : {"cpp", "runtime", "cuda", "cpp-portable"}
            "cpp" is a cached standalone build. Without a compiler it warns and uses "runtime".
            "cpp-portable" has the flags of an export, which suit any CPU.
        """
        return self._run_on(Engine(backend), check_seed(seed))

    def _run_on(self, engine: Engine, seed: int) -> Result:
        started = time.perf_counter()
        findings = self._run(seed, engine)
        timings = {**engine.timings, "total": time.perf_counter() - started}
        return self._result(findings, seed, engine.backend, timings)

    def _result(
        self, findings: Findings, seed: int, backend: str, timings: dict[str, float]
    ) -> Result:
        return Result(
            task=type(self).__name__.lower(),
            parameters=self.model_dump(mode="json") | findings.inputs,
            seed=seed,
            backend=backend,
            versions=versions(),
            unit=findings.unit,
            scores=dict(findings.scores),
            timings=timings,
            arrays=findings.arrays,
            signals=findings.signals,
            notes=findings.notes,
        )

    @abstractmethod
    def _run(self, seed: int, engine: Engine) -> Findings:
        """Check the input, simulate and analyse."""

    @abstractmethod
    def _cost(self) -> Cost:
        """Estimate time and memory, quickly and roughly."""

    @classmethod
    def _check_result(cls, result: Result, use: str) -> None:
        """Refuse anything but a result of this task. `use` is what would be done with it."""
        if not isinstance(result, Result):
            raise InputError(f"Give the Result of a {cls.__name__}, as from brianeeg.load(folder).")
        if result.task != (task := cls.__name__.lower()):
            raise InputError(
                f'Only the result of a {task} can be {use}, and this is of "{result.task}". '
                f"Make one with `brianeeg {task}`."
            )

    def _refuse_unused(self, method: str, only_for: Mapping[str, Sequence[str]]) -> None:
        """Refuse a changed parameter unless `only_for` lists `method` for it."""
        for name, methods in only_for.items():
            is_set = getattr(self, name) != type(self).model_fields[name].default
            if is_set and method not in methods:
                raise InputError(
                    f"{name} has no effect on the method {method}. "
                    f"Leave it out, or use {' or '.join(methods)}."
                )

    def _check_recording(self) -> None:
        """Refuse channels or times that the recording lacks, without simulating."""

    def _part_of_recording(self) -> str:
        """Name all that `_check_recording` depends on."""
        names = ("channels", "hide", "epoch", "start", "duration", "preprocessing")
        return repr([id(getattr(self, "eeg", None)), *(getattr(self, n, None) for n in names)])

    def _announce(self, engine: Engine, sizes: str) -> None:
        """Show the time and memory that the run will take, or refuse its `sizes`."""
        self.model._check_memory()
        if (cost := self._cost()).peak_bytes > (free := free_bytes()):
            raise InputError(
                f"{sizes} need about {gigabytes(cost.peak_bytes)}, and {gigabytes(free)} are "
                "free. Use fewer of one of them."
            )
        say(f"Estimate for one core: {sizes} take {cost.describe(engine.backend)}.")

    def _check_memory(self, seconds: float, *, fixed: float = 0, per_second: float = 0) -> None:
        """Refuse a run of `seconds` if the model, its spikes and the given bytes do not fit."""
        self.model._check_memory()
        fixed += self.model._bytes()
        growing = seconds * (per_second + SPIKE_BYTES_PER_SECOND * self.model.n_neurons)
        if fixed + growing > (free := free_bytes()):
            advice = "Lower n_neurons." if fixed > growing else "Use a shorter --duration."
            raise InputError(
                f"{seconds:,.0f} s of network time with {self.model.n_neurons:,} neurons need "
                f"about {gigabytes(fixed + growing)}, and {gigabytes(free)} are free. {advice}"
            )

    @staticmethod
    def _describe_stretch(stretch: "Stretch") -> dict[str, Any]:
        names = "source channels unit sfreq epoch start duration preprocessing"
        return {name: getattr(stretch, name) for name in names.split()}

    def _with_settings(self, settings: dict[str, Any]) -> Self:
        """Change parameters of the task or its model, by plain or dotted names, all at once."""
        own = type(self).model_fields
        of_model = type(self.model).model_fields if "model" in own else own
        paths = {}
        for name, value in settings.items():
            first = name.partition(".")[0]
            if first not in own and first not in of_model:
                known = [*own, *of_model]
                hint = did_you_mean(first, known) or f" They have: {', '.join(known)}."
                owner = type(getattr(self, "model", self)).__name__
                raise InputError(
                    f'Neither {type(self).__name__} nor {owner} has a parameter "{first}".{hint}'
                )
            paths[name if first in own else f"model.{name}"] = value
        # A size comes first, or a setting of the model would pin the old size's model.
        sized = self._with_values({"size": paths["size"]}) if "size" in paths else self
        return sized._with_values(paths)
