"""The `Evoke` task."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from brian2 import ms
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PlainSerializer,
    PlainValidator,
    PositiveInt,
    model_validator,
)

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import PositiveTime, Probability, exact_text, whole_steps
from brianeeg.engine.simulation import Engine
from brianeeg.models import HierarchicalNetwork
from brianeeg.results import Result
from brianeeg.tasks.base import AnyModel, Findings, Task
from brianeeg.tasks.cost import Cost
from brianeeg.tasks.evoke.evolution import Gene, Lineage, judge
from brianeeg.tasks.evoke.subject import Subject, live
from brianeeg.tasks.evoke.summary import CircuitSummary, compare
from brianeeg.wiring.circuits import CIRCUITS, Edges, edges_of, layers_of, read_circuit

if TYPE_CHECKING:
    import pandas

_PAPER = {"model": HierarchicalNetwork(), "n_trials": 250, "n_subjects": 21}
_ANALYSED = (128 / 250, 228 / 250)
_SHORTEST_PART_MS = 50
_LINEAGE = ("subject", "parent", "seed", "fitness", "replicated")
# Measured on one core of a 2 GHz server, with the compiled backend.
_SECONDS_PER_CELL_STEP, _SECONDS_PER_SYNAPSE = 3e-8, 5e-6


def _to_circuits(value: Any) -> dict[str, str | Edges]:
    """Accept a circuit, a list or text of several, or a mapping from names to circuits."""
    if isinstance(value, str):
        value = list(CIRCUITS) if value == "all" else [part.strip() for part in value.split(",")]
    if not isinstance(value, Mapping):
        is_several = isinstance(value, list | tuple) and not all(map(_is_edge, value))
        read = [read_circuit(each) for each in (value if is_several else [value])]
        value = {c if isinstance(c, str) else f"graph{n + 1}": c for n, c in enumerate(read)}
    names = [str(name) for name in value]
    is_plain = all(re.fullmatch("[A-Za-z][A-Za-z0-9]{0,39}", name) for name in names)
    if not names or not is_plain or len({name.lower() for name in names}) < len(names):
        raise InputError("Circuits name files, so their names must be distinct letters and digits.")
    return {str(name): read_circuit(each) for name, each in value.items()}


def _is_edge(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(np.isscalar(end) for end in value)


def _to_range(value: Any) -> tuple[int, int]:
    ends = re.split("[-:,]", value) if isinstance(value, str) else value
    try:
        first, stop = (int(str(end)) for end in ends)
    except (TypeError, ValueError):
        raise InputError("must be two whole numbers, such as 128-228") from None
    return first, stop


def _as_texts(genes: dict[str, tuple[Any, Any]]) -> dict[str, list[str]]:
    return {name: [exact_text(end) for end in ends] for name, ends in genes.items()}


class Evoke(Task):
    """Stimulate developing hierarchies, and average their responses (Shaposhnyk and Villa 2012).

    Each subject lives through all trials, from birth. Two electrodes record each module, and
    ``result.signals["FF_0"]`` holds the ``mne.Epochs`` of subject 0 of FF. Subjects form a lineage,
    which without `fitness` is the same in every circuit.

    Parameters
    ----------
    size : {"small", "paper"}
        Sets those of the next three that are not given: lattices of 40 by 40, 50 trials and 2
        subjects, or the paper's 75 by 75, 250 and 21.
    model : HierarchicalNetwork or str
    n_trials, n_subjects : int
    circuit : str, networkx.DiGraph, or a list or dict of them, optional
        One circuit or several, such as "FF,FB" or "all". By default, the model's own.
    analysed_trials : (first, stop), optional
        The trials to average, counted from 0 and without `stop`. By default 128 to 228 of 250, or
        the same share of any other number.
    stimulus_duration, silence, period, variability
        As for `brianeeg.stimuli.RepeatedMotif`.
    signal : {"input", "potential"}
        What electrodes average over living cells: the sizes of all synaptic currents times the
        membrane's resistance, or the potential above rest.
    electrode_radius : float, optional
        In cells. By default 19 on the paper's lattice, and the same share of any other.
    genes : dict of str to (low, high)
        Parameters of the model that evolve besides the connectivity seed, in 256 steps each.
    mutation : float
        Chance that each bit of the genome flips in a child.
    fitness : callable, optional
        Takes the analysed epochs of a subject, and returns its chance to replicate. If it does not,
        the next subject descends from the last that did.
    first_subject : int
        Subjects to skip, so that jobs can share a lineage. `pool` joins their results.

    Examples
    --------
    >>> result = Evoke(circuit=["FF", "FB"]).run(seed=1)  # doctest: +SKIP
    >>> result.signals["FB_0"].average().plot()  # doctest: +SKIP
    """

    size: Literal["small", "paper"] = "small"
    model: AnyModel = HierarchicalNetwork(side=40)
    n_trials: PositiveInt = 50
    n_subjects: PositiveInt = 2
    circuit: Annotated[Any, PlainValidator(_to_circuits)] | None = None
    analysed_trials: Annotated[tuple[int, int], BeforeValidator(_to_range)] | None = None
    stimulus_duration: PositiveTime = 500 * ms
    silence: PositiveTime = 1000 * ms
    period: PositiveTime = 10 * ms
    variability: Probability = 0.1
    signal: Literal["input", "potential"] = "input"
    electrode_radius: Annotated[float, Field(ge=2)] | None = None
    genes: Annotated[dict[str, tuple[Any, Any]], PlainSerializer(_as_texts)] = Field(
        default_factory=dict
    )
    mutation: Probability = 0.05
    fitness: Callable[[Any], float] | None = Field(default=None, exclude=True)
    first_subject: NonNegativeInt = 0

    @model_validator(mode="after")
    def _complete_and_check(self) -> Self:
        if self.size == "paper":
            self._fill(**_PAPER)
        if not isinstance(self.model, HierarchicalNetwork):
            raise InputError(f"Evoke needs a HierarchicalNetwork, not {type(self.model).__name__}.")
        first, stop = (round(share * self.n_trials) for share in _ANALYSED)
        usual = min(first, self.n_trials - 1), min(max(stop, first + 1), self.n_trials)
        self.__dict__["circuit"] = self.circuit or _to_circuits([self.model.circuit])
        first, stop = self.__dict__["analysed_trials"] = self.analysed_trials or usual
        if not 0 <= first < stop <= self.n_trials:
            raise InputError(
                f"analysed_trials runs from {first} to {stop}, but must lie within the "
                f"{self.n_trials} trials. Change it, or run more trials."
            )
        if not whole_steps(1 * ms, self.model.dt):
            raise InputError(f"The model's dt must divide 1 ms, but is {self.model.dt}.")
        for name in ("stimulus_duration", "silence"):
            if (whole_steps(getattr(self, name), ms) or 0) < _SHORTEST_PART_MS:
                raise InputError(f"{name} must be whole ms, from {_SHORTEST_PART_MS} ms up.")
        if not whole_steps(self.period, ms):
            raise InputError(f"period must be whole ms, but is {self.period}.")
        for name, ends in self.genes.items():
            Gene.of(self.model, name, ends)
        if self.fitness and self.first_subject:
            raise InputError("With fitness, each subject depends on all before. Start with 0.")
        return self

    @classmethod
    def pool(cls, results: Sequence[Result]) -> Result:
        """Join results that differ only in their circuits and subjects, as if they were one run."""
        from brianeeg.tasks.evoke.pooling import pool

        return pool(results)

    @classmethod
    def lineage(cls, result: Result) -> "pandas.DataFrame":
        """Tabulate each subject of a result: its parent, seed, fitness and genes in SI units."""
        import pandas

        cls._check_result(result, "traced")
        tables = [
            {"circuit": name}
            | {column: result.arrays[f"{name}.{column}"] for column in _LINEAGE}
            | dict(zip(result.parameters["genes"], result.arrays[f"{name}.genes"].T, strict=True))
            for name in result.parameters["circuit"]
        ]
        return pandas.concat(map(pandas.DataFrame, tables), ignore_index=True)

    @property
    def _circuits(self) -> dict[str, str | Edges]:
        return dict(self.circuit or {})

    @property
    def _parts(self) -> tuple[int, int]:
        """The stimulus and the silence, in ms."""
        return round(self.stimulus_duration / ms), round(self.silence / ms)

    def _cost(self) -> Cost:
        models = [self.model.replace(circuit=circuit) for circuit in self._circuits.values()]
        n_samples = self.n_trials * sum(self._parts)
        n_steps = n_samples * float(ms / self.model.dt)
        seconds = sum(
            _SECONDS_PER_CELL_STEP * model.n_neurons * n_steps
            + _SECONDS_PER_SYNAPSE * model._n_synapses()
            for model in models
        )
        n_channels = sum(2 * len(layers_of(edges_of(c))) for c in self._circuits.values())
        signals = 8 * n_samples * n_channels * (1.5 * self.n_subjects + 2)
        return Cost(self.n_subjects * seconds, max(model._bytes() for model in models) + signals)

    def _run(self, seed: int, engine: Engine) -> Findings:
        self._announce(engine, f"{self.n_trials:,} trials of {self.n_subjects:,} subject(s)")
        # Without selection, no subject has to wait for the one before it.
        count = self.n_subjects if self.fitness else 1
        firsts = range(self.first_subject, self.first_subject + self.n_subjects, count)
        parts = [(name, first) for name in self._circuits for first in firsts]
        bred = engine.each(*(partial(list, self._breed(*p, count, seed, engine)) for p in parts))
        subjects: dict[str, list[Subject]] = {name: [] for name in self._circuits}
        for (name, _), some in zip(parts, bred, strict=True):
            subjects[name] += some
        return self._findings(subjects, seed)

    def _breed(
        self, name: str, first: int, count: int, seed: int, engine: Engine
    ) -> Iterator[Subject]:
        model = self.model.replace(circuit=self._circuits[name])
        lineage = Lineage(model, self.genes, self.mutation, seed)
        for _ in range(first):
            lineage.advance(1.0)
        for _ in range(count):
            label = f"{name}, subject {lineage.number}"
            subject = live(self, lineage.model, lineage.seed, engine, label)
            record = {
                "subject": lineage.number,
                "parent": lineage.parent,
                "seed": lineage.seed,
                "genome": lineage.genome,
                "genes": [float(value) for value in lineage.values.values()],
                "fitness": judge(self.fitness, subject.epochs[slice(*self.analysed_trials or ())]),
            }
            record["replicated"] = lineage.advance(float(np.asarray(record["fitness"])))
            subject.arrays.update({key: np.array(value) for key, value in record.items()})
            yield subject

    def _findings(self, subjects: Mapping[str, Sequence[Subject]], seed: int) -> Findings:
        circuits = {
            name: CircuitSummary(self, name, edges_of(circuit), subjects[name], seed)
            for name, circuit in self._circuits.items()
        }
        each = [circuit.scores for circuit in circuits.values()]
        keys = dict.fromkeys(key for scores in each for key in scores)
        scores = {key: float(np.mean([s[key] for s in each if key in s])) for key in keys}
        arrays = compare(circuits) | {
            "trial_parts": np.array(self._parts) / 1000,
            "apoptosis_stop": np.array(float(self.model.death.stop)),  # type: ignore[attr-defined]
        }
        for name, circuit in circuits.items():
            arrays |= {f"{name}.{key}": values for key, values in circuit.arrays.items()}
            if len(circuits) > 1:
                scores |= {f"{name}.{key}": value for key, value in circuit.scores.items()}
        signals = {
            f"{name}_{subject.arrays['subject']}": subject.epochs
            for name in circuits
            for subject in subjects[name]
        }
        fitness = getattr(self.fitness, "__name__", "a function") if self.fitness else None
        notes = [flag for circuit in circuits.values() for flag in circuit.flags]
        return Findings("mV", scores, arrays, signals, notes, inputs={"fitness": fitness})
