"""A lineage of virtual subjects, each of which descends from an earlier one with mutations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.seeds import generator
from brianeeg.models import Model

_SEED_BITS, _GENE_BITS = 32, 8


@dataclass(frozen=True)
class Evolution:
    """What may change from one subject to the next, and how subjects are selected."""

    genes: Mapping[str, tuple[Any, Any]]
    mutation: float
    fitness: Callable[[Any], float] | None

    @property
    def fitness_name(self) -> str | None:
        """What a result records of the function."""
        return getattr(self.fitness, "__name__", "a function") if self.fitness else None


@dataclass(frozen=True)
class Gene:
    """A parameter of the model, by its plain or dotted name, and the range that its bits span."""

    name: str
    low: Any
    high: Any
    start: Any

    @classmethod
    def of(cls, model: Model, name: str, ends: tuple[Any, Any]) -> "Gene":
        """Check the ends of a range as values of the parameter."""
        low, high = (_value_in(model.with_settings({name: end}), name) for end in ends)
        start = _value_in(model, name)
        if isinstance(start, bool | str | tuple) or not np.isscalar(np.asarray(start)[()]):
            raise InputError(f'The gene "{name}" must be a parameter that is one number.')
        if name in ("side", "n_neurons", "dt") or not low < high:
            raise InputError(
                f'The gene "{name}" needs a range from low to high, and cannot be the size or dt.'
            )
        return cls(name, low, high, start)

    def decode(self, bits: NDArray[np.bool_]) -> Any:
        """Read a Gray code, in which neighbouring values are one flip apart."""
        share = _number(np.logical_xor.accumulate(bits)) / (2**_GENE_BITS - 1)
        value = self.low + share * (self.high - self.low)
        return round(value) if isinstance(self.start, int) else value

    def first_bits(self) -> NDArray[np.bool_]:
        """Return the code that comes closest to the model's own value."""
        share = np.clip(float((self.start - self.low) / (self.high - self.low)), 0, 1)
        step = round(share * (2**_GENE_BITS - 1))
        gray_code = step ^ (step >> 1)
        return np.array([bit == "1" for bit in f"{gray_code:0{_GENE_BITS}b}"])


class Lineage:
    """Breeds subjects one after the other. Each descends from the last one that replicated."""

    def __init__(
        self, model: Model, genes: Mapping[str, tuple[Any, Any]], mutation: float, seed: int
    ) -> None:
        self._model, self._mutation = model, mutation
        self._genes = [Gene.of(model, name, ends) for name, ends in genes.items()]
        self._rng = generator(seed, "evolution")
        founder = [self._rng.random(_SEED_BITS) < 0.5, *(g.first_bits() for g in self._genes)]
        self.genome = self._parent_genome = np.concatenate(founder)
        self.number, self.parent = 0, -1

    @property
    def seed(self) -> int:
        """The present subject's connectivity seed."""
        return _number(self.genome[:_SEED_BITS])

    @property
    def values(self) -> dict[str, Any]:
        """The present subject's other genes."""
        codes = self.genome[_SEED_BITS:].reshape(-1, _GENE_BITS)
        return {gene.name: gene.decode(code) for gene, code in zip(self._genes, codes, strict=True)}

    @property
    def model(self) -> Any:
        """The present subject's model."""
        return self._model.with_settings(self.values)

    def advance(self, fitness: float) -> bool:
        """Go on to the next subject, and tell whether the present one replicated.

        The founder always does, or there would be no lineage.
        """
        replicates = self._rng.random() < fitness or self.number == 0
        if replicates:
            self.parent, self._parent_genome = self.number, self.genome
        flips = self._rng.random(len(self.genome)) < self._mutation
        # A child with its parent's seed would be a clone, and no new subject for an average.
        spare = self._rng.integers(_SEED_BITS)
        flips[spare] |= not flips[:_SEED_BITS].any()
        self.genome, self.number = self._parent_genome ^ flips, self.number + 1
        return bool(replicates)


def judge(fitness: Callable[[Any], float] | None, epochs: Any) -> float:
    """Return a subject's chance to replicate, which is 1 without a function."""
    value = 1.0 if fitness is None else fitness(epochs)
    if not isinstance(value, int | float | np.number | np.bool_) or not 0 <= float(value) <= 1:
        raise InputError(f"fitness must return a chance from 0 to 1, but returned {value!r}.")
    return float(value)


def _number(bits: NDArray[np.bool_]) -> int:
    return int("".join("01"[int(bit)] for bit in bits), 2)


def _value_in(parameters: Any, name: str) -> Any:
    for part in name.split("."):
        parameters = getattr(parameters, part)
    return parameters
