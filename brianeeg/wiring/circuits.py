"""Which module of a hierarchy projects to which."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from brianeeg.common.errors import InputError, did_you_mean

Edges: TypeAlias = tuple[tuple[str, str], ...]

SENSORY = "S"
_FORWARD = (("S", "L1.1"), ("S", "L1.2"), ("L1.1", "L2.1"), ("L1.2", "L2.2"))
_BACK = (("L2.1", "L1.1"), ("L2.2", "L1.2"))
_ACROSS = (("L1.1", "L1.2"), ("L1.2", "L1.1"), ("L2.1", "L2.2"), ("L2.2", "L2.1"))
CIRCUITS: dict[str, Edges] = {
    "FF": _FORWARD,
    "FB": _FORWARD + _BACK,
    "FFH": _FORWARD + _ACROSS,
    "FBH": _FORWARD + _BACK + _ACROSS,
}


def read_circuit(value: Any) -> str | Edges:
    """Return a name of `CIRCUITS`, or the edges of a digraph, of pairs or of a text like "S>A"."""
    if isinstance(value, str) and ">" not in value:
        if value.upper() in CIRCUITS:
            return value.upper()
        raise InputError(
            f'There is no circuit "{value}".{did_you_mean(value, CIRCUITS)} Use '
            f'{", ".join(CIRCUITS)}, a networkx.DiGraph, or edges such as "S>A A>B".'
        )
    nodes: Iterable[Any] = ()
    if isinstance(value, str):
        value = [edge.split(">") for edge in value.split()]
    elif hasattr(value, "is_directed"):
        if not value.is_directed():
            raise InputError("The circuit's graph must be directed. Use a networkx.DiGraph.")
        nodes, value = value.nodes, list(value.edges())
    if not isinstance(value, list | tuple) or not all(_is_pair(edge) for edge in value):
        raise InputError("A circuit is a name, a networkx.DiGraph, or pairs of module names.")
    edges = tuple(dict.fromkeys((str(source), str(target)) for source, target in value))
    _check(edges, {str(node) for node in nodes}.union(*edges))
    return edges


def edges_of(circuit: str | Edges) -> Edges:
    """Return the edges of a circuit that `read_circuit` has checked."""
    return CIRCUITS[circuit] if isinstance(circuit, str) else circuit


def layers_of(edges: Edges) -> dict[str, int]:
    """Return the modules that the sensory one reaches, each with its fewest steps from there."""
    layers, waiting = {SENSORY: 0}, [SENSORY]
    for module in waiting:
        for source, target in edges:
            if source == module and target not in layers:
                layers[target] = layers[module] + 1
                waiting.append(target)
    return layers


def _is_pair(edge: Any) -> bool:
    return isinstance(edge, list | tuple) and len(edge) == 2 and "" not in edge


def _check(edges: Edges, modules: set[str]) -> None:
    if SENSORY not in modules:
        raise InputError(
            f'The circuit has no sensory module. Name one of its nodes "{SENSORY}"; it has '
            f"{', '.join(sorted(modules)) or 'none'}."
        )
    if unreached := sorted(modules - set(layers_of(edges))):
        raise InputError(
            f'No path leads from the sensory module "{SENSORY}" to {", ".join(unreached)}. '
            "Add an edge, or leave them out."
        )
    if loops := [source for source, target in edges if source == target]:
        raise InputError(f"The module {loops[0]} projects to itself. Leave that edge out.")
