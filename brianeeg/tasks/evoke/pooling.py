"""Join the results of jobs that each ran some subjects or circuits of one `Evoke`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from brianeeg.common.errors import InputError
from brianeeg.results import Result
from brianeeg.tasks.evoke.subject import Subject
from brianeeg.tasks.evoke.task import Evoke

_SPREAD = ("circuit", "first_subject", "n_subjects")
_BY_SUBJECT = (
    "rates saturated apoptosis alive intact pruned degrees "
    "subject parent seed genome genes fitness replicated"
)


def pool(results: Sequence[Result]) -> Result:
    """Analyse the subjects of all `results` together."""
    if not results or any(result.task != "evoke" for result in results):
        raise InputError("Only results of Evoke can be pooled, and at least one is needed.")
    first, shared = results[0], _shared(results[0])
    circuits: dict[str, Any] = {}
    subjects: dict[str, dict[int, Subject]] = {}
    for result in results:
        if odd := [name for name, value in _shared(result).items() if value != shared[name]]:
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
    values: dict[str, Any] = first.parameters | spread | {"fitness": None}
    task = Evoke(**values)
    in_order = {name: [found[n] for n in sorted(found)] for name, found in subjects.items()}
    findings = task._findings(in_order, first.seed)
    findings.inputs["fitness"] = first.parameters["fitness"]
    timings: Counter[str] = Counter()
    for result in results:
        timings.update(result.timings)
    return task._result(findings, first.seed, first.backend, dict(timings))


def _shared(result: Result) -> dict[str, Any]:
    kept = {name: value for name, value in result.parameters.items() if name not in _SPREAD}
    own = {name: v for name, v in kept["model"].items() if name not in ("circuit", "n_neurons")}
    return kept | {"model": own, "seed": result.seed, "backend": result.backend}
