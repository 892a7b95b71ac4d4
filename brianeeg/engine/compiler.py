"""Find a C++ compiler, and what it makes of some flags."""

import functools
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

NO_COMPILER = (
    "No working C++ compiler was found (tried $CXX, or else g++, clang++ and c++). Install one: "
    "`apt install g++` on Debian or Ubuntu, `xcode-select --install` on macOS, or the g++ of "
    "MinGW-w64 on Windows."
)


@dataclass(frozen=True)
class Compiler:
    """A compiler, and those of the optional flags that it takes.

    `identity` holds all that it predefines under them, which names its version and the instruction
    sets of this CPU. As part of the cache key, it keeps code from a node that cannot run it.
    """

    command: tuple[str, ...]
    accepted: tuple[str, ...]
    identity: str


def find_compiler(optional: Sequence[str] = ()) -> Compiler | None:
    """Return ``$CXX``, or else the first compiler on the path that works, or None."""
    chosen = os.environ.get("CXX", "").strip()
    for candidate in [chosen] if chosen else ["g++", "clang++", "c++"]:
        name, *options = [candidate] if shutil.which(candidate) else _words(candidate)
        if not (path := shutil.which(name)):
            continue
        command = (str(Path(path).absolute()), *options)
        if compiler := _probe(command, tuple(optional), _programs(command)):
            return compiler
    return None


def _words(command: str) -> list[str]:
    """Split a command as a shell would. On Windows a backslash belongs to a path."""
    return shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)


def _programs(command: Sequence[str]) -> str:
    """Describe the programs in a command. An update, or an edit to a wrapper, changes this."""
    found = [Path(path).stat() for word in command if (path := shutil.which(word))]
    return repr([(status.st_size, status.st_mtime_ns) for status in found])


@functools.cache
def _probe(command: tuple[str, ...], optional: tuple[str, ...], programs: str) -> Compiler | None:
    if not (macros := _macros((*command, *optional))):
        if not optional or not _macros(command):
            return None
        optional = tuple(flag for flag in optional if _macros((*command, flag)))
        macros = _macros((*command, *optional))
    return Compiler(command, optional, programs + macros)


def _macros(command: tuple[str, ...]) -> str:
    """Return what `command` predefines, or nothing if it is no working C++ compiler."""
    try:
        probe = subprocess.run(
            [*command, "-x", "c++", "-E", "-dM", "-"],
            input="#include <cstddef>\n",
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError:
        return ""
    works = probe.returncode == 0 and "__cplusplus" in probe.stdout
    return "\n".join(sorted(probe.stdout.splitlines())) if works else ""
