"""The forms in which an `Evoke` takes its circuits, its trials, its genes and its fitness."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import exact_text
from brianeeg.common.user_code import load_function
from brianeeg.wiring.circuits import CIRCUITS, Edges, read_circuit


def to_circuits(value: Any) -> dict[str, str | Edges]:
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


def _to_function(value: Any) -> Any:
    return load_function(value) if isinstance(value, str) else value


Circuits = Annotated[Any, PlainValidator(to_circuits)]
TrialRange = Annotated[tuple[int, int], BeforeValidator(_to_range)]
Genes = Annotated[dict[str, tuple[Any, Any]], PlainSerializer(_as_texts)]
Fitness = Annotated[
    Callable[[Any], float] | None, BeforeValidator(_to_function), Field(exclude=True)
]
