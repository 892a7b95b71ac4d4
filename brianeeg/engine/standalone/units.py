"""Fold Brian2's dozens of C++ files into a few.

Most of a standalone build goes into parsing the same standard headers for every file, and much
of the rest into optimising code that runs once. So one file gets the loops over cells and
synapses, and another the setting up and the writing of results. A file with any of the user's C++
stays apart and as it is, since its includes and macros could mean something else beside others.
"""

import re
from collections.abc import Collection, Mapping

STEPS, SETUP = "brianeeg_steps.cpp", "brianeeg_setup.cpp"

_INCLUDE = re.compile(r'^[ \t]*#include[ \t]*([<"].*[>"])\s*?\n', re.MULTILINE)
_ENTRY_POINT = re.compile(r"^void (_(?:before_run|run|after_run|debugmsg)_\w+)\(\)", re.MULTILINE)
_DEBUG_MESSAGE = re.compile(r"^void _debugmsg_\w+\(\)\n\{.*?^\}", re.MULTILINE | re.DOTALL)
_NOT_NEEDED = ('"code_objects/', '"synapses_classes.h"')  # objects.h has what matters of these
# Brian2 includes these everywhere. They are slow to parse, so each goes only where it is used.
_SLOW_HEADERS = {
    "<iostream>": re.compile(r"c(?:out|err|log)\b"),
    "<string>": re.compile(r"std::(?:to_)?string\b"),
    "<fstream>": re.compile(r"fstream\b"),
    "<map>": re.compile(r"map\s*<"),
    "<set>": re.compile(r"set\s*<"),
    "<chrono>": re.compile(r"chrono::"),
}


def without_debug_message(text: str) -> str:
    """Drop a function that only a debug build calls, and that would need ``<iostream>``."""
    return _DEBUG_MESSAGE.sub("", text)


def entry_points(text: str) -> list[str]:
    """List the functions of a code object that ``main.cpp`` may call."""
    return _ENTRY_POINT.findall(text)


def fold(
    sources: Mapping[str, str],
    whole_files: Mapping[str, str],
    defines: Collection[str],
    undefines: Collection[str],
) -> tuple[str, dict[str, str]]:
    """Return a file that includes others, and the code objects among them as it needs them.

    `sources` holds the text of code objects by file name, and `whole_files` that of other files.
    """
    everything = "\n".join([*whole_files.values(), *sources.values()])
    code = _INCLUDE.sub("", everything)
    slow = [header for header, use in _SLOW_HEADERS.items() if use.search(code)]
    included = (header for text in sources.values() for header in _INCLUDE.findall(text))
    others = [h for h in included if h not in _SLOW_HEADERS and not h.startswith(_NOT_NEEDED)]
    lines = [f"#undef {name}" for name in undefines]
    lines += [f"#define {name}" for name in ("BRIANEEG_LEAN", *defines)]
    headers = dict.fromkeys([*slow, '"objects.h"', *others])
    lines += [f"#include {header}" for header in headers]
    lines += [f'#include "{name}"' for name in whole_files]
    for number, (name, text) in enumerate(sources.items()):
        # Code objects repeat each other's helper functions, so each gets a namespace.
        lines += [f"namespace part{number} {{", f'#include "{name}"', "}"]
        lines += [f"void {f}() {{ part{number}::{f}(); }}" for f in entry_points(text)]
    return "\n".join([*lines, ""]), {name: _INCLUDE.sub("", text) for name, text in sources.items()}
