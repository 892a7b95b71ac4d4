"""Fold Brian2's dozens of C++ files into two.

Most of a standalone build goes into parsing the same standard headers for every file, and much
of the rest into optimising code that runs once. So one file gets all that runs on every step,
and the other the setting up and the writing of results.
"""

import re
from collections.abc import Collection
from pathlib import Path

_INCLUDE = re.compile(r'^[ \t]*#include[ \t]*[<"].*$', re.MULTILINE)
_ENTRY_POINT = re.compile(r"^void (_(?:before_|after_)?run_\w+)\(\)", re.MULTILINE)
_SHARED_STEP_CODE = ("network.cpp", "brianlib/spikequeue.cpp")


def write_units(
    project: Path, sources: Collection[str], stepped: Collection[str]
) -> dict[str, str]:
    """Write the two files, and return them with their optimisation flags.

    `stepped` names the code objects that run on every step.
    """
    hot = {f"code_objects/{name}.cpp" for name in stepped}.union(_SHARED_STEP_CODE)
    _write_unit(project, "steps.cpp", [name for name in sorted(sources) if name in hot])
    _write_unit(project, "setup.cpp", [name for name in sorted(sources) if name not in hot])
    # Linked in this order, the optimised copy of each shared inline function is the one kept.
    return {"steps.cpp": "-O3", "setup.cpp": "-Og"}


def _write_unit(project: Path, unit: str, sources: list[str]) -> None:
    headers: dict[str, None] = {}
    bodies = []
    for number, source in enumerate(sources):
        if not source.startswith("code_objects/"):
            bodies.append(f'#include "{source}"')
            continue
        # Code objects repeat each other's helper functions, so each gets a namespace.
        text = (project / source).read_text()
        headers.update(dict.fromkeys(line.strip() for line in _INCLUDE.findall(text)))
        bodies.append(f"namespace part{number} {{\n{_INCLUDE.sub('', text)}\n}}")
        bodies.extend(
            f"void {name}() {{ part{number}::{name}(); }}" for name in _ENTRY_POINT.findall(text)
        )
    (project / unit).write_text("\n".join(['#include "brianeeg_run.h"', *headers, *bodies, ""]))
