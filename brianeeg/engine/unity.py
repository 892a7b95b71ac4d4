"""Fold Brian2's dozens of C++ files into two.

Most of a standalone build goes into parsing the same standard headers for every file, and much
of the rest into optimising code that runs once. So one file gets all that runs on every step,
and the other the setting up and the writing of results.
"""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from brianeeg.engine.fast.idle import without_idle_reads

# Linked in this order, the optimised copy of each shared inline function is the one kept.
LEVELS = {"steps.cpp": "-O3", "setup.cpp": "-Og"}

_INCLUDE = re.compile(r'^[ \t]*#include[ \t]*[<"].*$', re.MULTILINE)
_ENTRY_POINT = re.compile(r"^void (_(?:before_|after_)?run_\w+)\(\)", re.MULTILINE)
_SHARED_STEP_CODE = ("network.cpp",)
_SETUP_ONLY = '#define BRIANEEG_SETUP\n#include "brianeeg_memory.h"\n'
_BRIANS_GENERATOR = "brian::_random_generators[0]."
_PATCHES = (
    # Brian2 asks the system for the time after each step, which can outlast a small network's step.
    (
        "network.cpp",
        r"current = std::(?:clock|chrono::high_resolution_clock::now)\(\);",
        "current = start;",
    ),
    # After a minute, rounding exceeds its fixed tolerance, and clocks that coincide tick apart.
    ("network.cpp", r"<=Clock_epsilon\)", "<=Clock_epsilon*(1 + t))"),
    # Its loops that clear arrays would read a length anew for each of millions of values.
    (
        "objects.cpp",
        r"for\(int i=0; i<(brianeeg::number\(\d+\)); i\+\+\)",
        r"for(int i=0, n=\1; i<n; i++)",
    ),
)


def write_units(
    project: Path, sources: Collection[str], stepped: Mapping[str, str], zeroed: Collection[str]
) -> None:
    """Write the two files of `LEVELS`.

    `stepped` names the code objects that run on every step, each with the C++ condition under
    which it does so. `zeroed` names the arrays that start at zero.
    """
    for name, pattern, replacement in _PATCHES:
        _write(project / name, re.sub(pattern, replacement, _read(project / name)))
    hot = {f"code_objects/{name}.cpp" for name in stepped}.union(_SHARED_STEP_CODE)
    conditions = {f"_run_{name}": condition for name, condition in stepped.items()}
    texts = {name: _read(project / name) for name in sorted(sources)}
    texts |= without_idle_reads({n: t for n, t in texts.items() if n != "objects.cpp"}, zeroed)
    steps = _unit({name: text for name, text in texts.items() if name in hot}, conditions)
    setup = _unit({name: text for name, text in texts.items() if name not in hot}, conditions)
    _write(project / "steps.cpp", steps)
    _write(project / "setup.cpp", _SETUP_ONLY + setup)


def _read(source: Path) -> str:
    """Brian2 writes in the system's code page. Latin-1 carries the bytes of any one unchanged."""
    return source.read_text(encoding="latin-1")


def _write(source: Path, text: str) -> None:
    source.write_text(text, encoding="latin-1", newline="\n")


def _unit(texts: Mapping[str, str], conditions: Mapping[str, str]) -> str:
    headers: dict[str, None] = {}
    bodies = []
    for number, (source, original) in enumerate(texts.items()):
        if not source.startswith("code_objects/"):
            bodies.append(f'#include "{source}"')
            continue
        # Code objects repeat each other's helper functions, so each gets a namespace.
        text = original.replace(_BRIANS_GENERATOR, "brianeeg::")
        text = _with_room_for_synapses(text)
        headers.update(dict.fromkeys(line.strip() for line in _INCLUDE.findall(text)))
        bodies.append(f"namespace part{number} {{\n{_INCLUDE.sub('', text)}\n}}")
        bodies.extend(
            f"void {name}() {{ if ({conditions.get(name, 'true')}) part{number}::{name}(); }}"
            for name in _ENTRY_POINT.findall(text)
        )
    return "\n".join(['#include "brianeeg_run.h"', *headers, *bodies, ""])


def _with_room_for_synapses(text: str) -> str:
    """Reserve what Brian2 would grow by doubling."""
    loop = "for (size_t _idx=0; _idx<_numsources; _idx++)"
    grown = re.findall(r"(\w+)\.push_back\(_real_(?:sources|targets)\)", text)
    room = "".join(f"{name}.reserve(_new_num_synapses);\n" for name in grown)
    return text.replace(loop, room + loop)
