"""The cohort of each circuit: its subjects, bred and simulated one after the other."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas

from brianeeg.engine.simulation import Engine
from brianeeg.models import HierarchicalNetwork
from brianeeg.results import Result
from brianeeg.tasks.evoke.evolution import Evolution, Lineage, judge
from brianeeg.tasks.evoke.protocol import Protocol
from brianeeg.tasks.evoke.subject import Subject, simulate_subject

_LINEAGE_COLUMNS = ("subject", "parent", "seed", "fitness", "replicated")


def simulate_cohorts(
    models: Mapping[str, HierarchicalNetwork],
    protocol: Protocol,
    evolution: Evolution,
    numbers: range,
    seed: int,
    engine: Engine,
) -> dict[str, list[Subject]]:
    """Simulate the subjects with these `numbers`, for the model of each circuit."""
    # Without selection, no subject has to wait for the one before it.
    batches = [numbers] if evolution.fitness else [range(n, n + 1) for n in numbers]
    works = [(name, batch) for name in models for batch in batches]
    bred = engine.each(
        *(
            partial(_breed, name, models[name], protocol, evolution, batch, seed, engine)
            for name, batch in works
        )
    )
    cohorts: dict[str, list[Subject]] = {name: [] for name in models}
    for (name, _), subjects in zip(works, bred, strict=True):
        cohorts[name] += subjects
    return cohorts


def _breed(
    circuit: str,
    model: HierarchicalNetwork,
    protocol: Protocol,
    evolution: Evolution,
    numbers: range,
    seed: int,
    engine: Engine,
) -> list[Subject]:
    lineage = Lineage(model, evolution.genes, evolution.mutation, seed)
    for _ in range(numbers.start):
        lineage.advance(1.0)
    subjects = []
    for number in numbers:
        label = f"{circuit}, subject {number}"
        subject = simulate_subject(lineage.model, protocol, lineage.seed, engine, label)
        fitness = judge(evolution.fitness, subject.epochs[protocol.analysed])
        record = {
            "subject": number,
            "parent": lineage.parent,
            "seed": lineage.seed,
            "genome": lineage.genome,
            "genes": [float(value) for value in lineage.values.values()],
            "fitness": fitness,
        }
        record["replicated"] = lineage.advance(fitness)
        subject.arrays.update({key: np.array(value) for key, value in record.items()})
        subjects.append(subject)
    return subjects


def tabulate_lineage(result: Result) -> pandas.DataFrame:
    """Return a row for each subject of a result."""
    tables = [
        {"circuit": name}
        | {column: result.arrays[f"{name}.{column}"] for column in _LINEAGE_COLUMNS}
        | dict(zip(result.parameters["genes"], result.arrays[f"{name}.genes"].T, strict=True))
        for name in result.parameters["circuit"]
    ]
    return pandas.concat(map(pandas.DataFrame, tables), ignore_index=True)
