"""Tell the user's own C++ from that of Brian2 and ours. Nothing may be assumed of the user's."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from brian2 import DEFAULT_FUNCTIONS, BinomialFunction, Function, TimedArray

_PACKAGE = Path(__file__).parents[1]
_DEFAULTS = tuple(DEFAULT_FUNCTIONS.values())


def is_foreign(variables: Mapping[str, Any]) -> bool:
    """Tell whether code with these variables calls a function that the user wrote."""
    return any(isinstance(var, Function) and not _is_brians(var) for var in variables.values())


def is_our_folder(folder: str | Path) -> bool:
    """Tell whether a folder of headers is part of this package."""
    return Path(folder).is_relative_to(_PACKAGE)


def has_foreign_files(compiler_keywords: Mapping[str, Any]) -> bool:
    """Tell whether a code object names headers, sources or macros that are not ours."""
    folders = [Path(f) for f in compiler_keywords.get("include_dirs", []) if is_our_folder(f)]
    return any(compiler_keywords.get(key) for key in ("sources", "define_macros")) or not all(
        any((folder / header.strip('"')).is_file() for folder in folders)
        for header in compiler_keywords.get("headers", [])
    )


def _is_brians(function: Function) -> bool:
    if type(function) in (TimedArray, BinomialFunction):
        return True
    # A script can add functions of its own to the default ones, before this import or after.
    home = getattr(function.pyfunc, "__module__", None) or "brian2"
    return any(function is known for known in _DEFAULTS) and home.startswith(("brian2", "numpy"))
