"""Gather the subjects of jobs that each ran some subjects or circuits of one `Evoke`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from brianeeg.common.errors import InputError
from brianeeg.results import Result
from brianeeg.tasks.checks import check_result
from brianeeg.tasks.evoke.subject import Subject

_SPREAD = ("circuit", "first_subject", "n_subjects")
_BY_SUBJECT = (
    "rates saturated apoptosis alive intact pruned degrees "
    "subject parent seed genome genes fitness replicated"
)


@dataclass(frozen=True)
class Gathered:
    """The subjects of each circuit in order, the parameters that name them, and the time."""

    cohorts: dict[str, list[Subject]]
    parameters: dict[str, Any]
    timings: dict[str, float]


def gather(results: Sequence[Result]) -> Gathered:
    """Collect the subjects of all `results`, or refuse results that do not belong together."""
    if not results:
        raise InputError("Give at least one result of Evoke to pool.")
    for result in results:
        check_result(result, "Evoke", "pooled")
    shared = _shared(results[0])
    circuits: dict[str, Any] = {}
    subjects: dict[str, dict[int, Subject]] = {}
    for result in results:
        if odd := [name for name, value in _shared(result).items() if value != shared.get(name)]:
            raise InputError(f"These results differ in {', '.join(odd)}, so they cannot be pooled.")
        for name, circuit in result.parameters["circuit"].items():
            if circuits.setdefault(name, circuit) != circuit:
                raise InputError(f"These results have different circuits called {name}.")
            for row, number in enumerate(result.arrays[f"{name}.subject"].tolist()):
                if number in subjects.setdefault(name, {}):
                    raise InputError(f"Subject {number} of {name} is in two of these results.")
                arrays = {key: result.arrays[f"{name}.{key}"][row] for key in _BY_SUBJECT.split()}
                subjects[name][number] = Subject(result.signals[f"{name}_{number}"], arrays)
    spread: dict[str, Any] = {
        "circuit": circuits,
        "first_subject": min(map(min, subjects.values())),
        "n_subjects": max(map(len, subjects.values())),
    }
    in_order = {name: [found[n] for n in sorted(found)] for name, found in subjects.items()}
    timings: Counter[str] = Counter()
    for result in results:
        timings.update(result.timings)
    return Gathered(in_order, spread, dict(timings))


def _shared(result: Result) -> dict[str, Any]:
    kept = {name: value for name, value in result.parameters.items() if name not in _SPREAD}
    own = {name: v for name, v in kept["model"].items() if name not in ("circuit", "n_neurons")}
    return kept | {"model": own, "seed": result.seed, "backend": result.backend}
