"""Gather what the preferences, the device and the user's functions ask of the compiler."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from brian2 import prefs
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.common.errors import warn
from brianeeg.engine.building.recipe import FLAGS, Recipe
from brianeeg.engine.compiler import find_compiler
from brianeeg.engine.foreign import is_our_folder

_DEFINITION = re.compile(r"(?<!\S)-D ?([A-Z]\w*)")
_MEANT_FOR_ALL = ("DEBUG", "NDEBUG")


def compile_flags(device: CPPStandaloneDevice, *, debug: bool) -> list[str]:
    """Return the flags for every file. Like Brian2, leave out any that the compiler lacks."""
    chosen = prefs["codegen.cpp.extra_compile_args"]
    if chosen is None:  # on Windows, Brian2 has no flags for GCC
        chosen = prefs["codegen.cpp.extra_compile_args_gcc"] or FLAGS
    doubtful = [f for f in chosen if re.fullmatch(r"-(f|m(?!arch|sse4))\S+", f) and f not in FLAGS]
    if doubtful and (compiler := find_compiler(doubtful)):
        for flag in (flag for flag in doubtful if flag not in compiler.accepted):
            warn(f"The compiler does not take the flag {flag}, so it is left out.")
            chosen = [other for other in chosen if other != flag]
    macros = [_macro_flag(*macro) for macro in _gathered(device, "define_macros")]
    return [*macros, *device.extra_compile_args, *chosen, *(["-g", "-DDEBUG"] if debug else [])]


def users_macros(flags: Sequence[str]) -> list[str]:
    """List the macros, such as ``SEED``, that must not reach the same names in our own C++."""
    return sorted(set(_DEFINITION.findall(" ".join(flags))).difference(_MEANT_FOR_ALL))


def is_optimised(flags: Sequence[str]) -> bool:
    """Tell whether the last optimisation level among `flags` is above 0."""
    levels = re.findall(r"(?<!\S)-O(\w*)", " ".join(flags))
    return bool(levels) and levels[-1] != "0"


def recipe_for(
    device: CPPStandaloneDevice,
    units: Mapping[str, Sequence[str]],
    flags: Sequence[str],
    optional_flags: Sequence[str],
) -> Recipe:
    """Make the recipe for `units`, and for the sources that the user's functions name."""

    def paths(key: str) -> list[str]:
        return [str(path) for path in _gathered(device, key) if not is_our_folder(path)]

    return Recipe(
        units={**units, **{str(file): [] for file in _gathered(device, "sources")}},
        flags=flags,
        link_flags=[*device.extra_link_args, *prefs["codegen.cpp.extra_link_args"]],
        include_dirs=paths("include_dirs"),
        library_dirs=paths("library_dirs"),
        runtime_library_dirs=paths("runtime_library_dirs"),
        libraries=_gathered(device, "libraries"),
        optional_flags=optional_flags,
    )


def _gathered(device: CPPStandaloneDevice, key: str) -> list[Any]:
    found = [*getattr(device, key, []), *prefs.prefs.get(f"codegen.cpp.{key}", [])]
    for code in device.code_objects.values():
        found += code.compiler_kwds.get(key, [])
    # A static library may have to be named both before and after another that needs it.
    is_once = key != "libraries"
    return [each for place, each in enumerate(found) if not (is_once and each in found[:place])]


def _macro_flag(name: str, *value: Any) -> str:
    """Follow Brian2: a name alone undefines the macro, and the value None defines it bare."""
    if not value:
        return f"-U{name}"
    return f"-D{name}" if value[0] is None else f"-D{name}={value[0]}"
