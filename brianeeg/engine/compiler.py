"""Find a C++ compiler, and compile a generated project once for everyone who needs it."""

import functools
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from brianeeg.common.errors import BrianEEGError
from brianeeg.common.folders import cache_folder, locked
from brianeeg.common.progress import say
from brianeeg.engine.processes import child

# Brian2's own arithmetic flags, so that a model behaves here as it does in a user's script.
FLAGS = ("-std=c++17", "-w", "-ffast-math", "-fno-finite-math-only")
# Without this, GCC gives up vectorising a state update that touches more than a few variables.
VECTORISING_FLAG = "--param=vect-max-version-for-alias-checks=200"
PORTABLE_X86_FLAG = "-msse4.2"  # rounds without a library call, on any server since 2011
# Each is used if the compiler takes it.
_OPTIONAL_FLAGS = {
    False: ("-march=native", "-mprefer-vector-width=512", VECTORISING_FLAG),
    True: (PORTABLE_X86_FLAG, VECTORISING_FLAG),
}
# Windows looks for a binary's libraries on the path, where those of MinGW need not be.
_WINDOWS_FLAGS = ("-static",)
_SOURCE_SUFFIXES = (".cpp", ".h")

NO_COMPILER = (
    "No working C++ compiler was found (tried $CXX, or else g++, clang++ and c++). Install one: "
    "`apt install g++` on Debian or Ubuntu, `xcode-select --install` on macOS, or the g++ of "
    "MinGW-w64 on Windows."
)


@dataclass(frozen=True)
class Compiler:
    """A compiler with its flags.

    `macros` is all that it predefines under them, which names its version and the instruction
    sets of this CPU. As part of the cache key, it keeps a binary from a node that cannot run it.
    """

    command: tuple[str, ...]
    macros: str


def find_compiler(*, portable: bool = False) -> Compiler | None:
    """Return ``$CXX``, or else the first compiler on the path that works, or None."""
    chosen = os.environ.get("CXX", "").strip()
    for candidate in [chosen] if chosen else ["g++", "clang++", "c++"]:
        name, *options = [candidate] if shutil.which(candidate) else _words(candidate)
        path = shutil.which(name)
        if path and (compiler := _probe((str(Path(path).absolute()), *options), portable)):
            return compiler
    return None


def _words(command: str) -> list[str]:
    """Split a command as a shell would. On Windows a backslash belongs to a path."""
    return shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)


@functools.cache
def _probe(program: tuple[str, ...], portable: bool) -> Compiler | None:
    command = (*program, *FLAGS, *(_WINDOWS_FLAGS if sys.platform == "win32" else ()))
    for flag in _OPTIONAL_FLAGS[portable]:
        if _macros((*command, flag)):
            command = (*command, flag)
    macros = _macros(command)
    return Compiler(command, macros) if macros else None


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


def digest_of(project: Path, header_folders: Sequence[Path], more: str = "") -> str:
    """Hash the text of a project's sources, and `more`."""
    digest = hashlib.sha256(more.encode())
    for folder in (project, *header_folders):
        files = {
            f.relative_to(folder).as_posix(): f
            for f in folder.rglob("*")
            if f.suffix in _SOURCE_SUFFIXES
        }
        for name in sorted(files):
            digest.update(name.encode() + b"\0" + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def cached_binary(
    compiler: Compiler, project: Path, units: dict[str, str], header_folders: Sequence[Path]
) -> tuple[Path, bool]:
    """Return the binary for the sources in `project`, and whether it had to be compiled.

    `units` maps each file to compile to its optimisation flag. The key is the text of the
    sources, so no change to a model can ever meet a stale binary.
    """
    key = digest_of(project, header_folders, repr((compiler, units)))
    binary = cache_folder("builds") / f"{key[:32]}.exe"
    if binary.exists():
        return binary, False
    draft = binary.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        # The lock only saves work. What makes sharing safe is that the rename is atomic.
        with locked(binary.with_suffix(".lock")):
            if binary.exists():
                return binary, False
            say("Compiling the network. Later runs of the same shape reuse the build.")
            includes = [f"-I{folder}" for folder in (".", *header_folders)]
            _run_together(
                [
                    [*compiler.command, level, *includes, "-c", unit]
                    for unit, level in units.items()
                ],
                project,
            )
            objects = [Path(unit).with_suffix(".o").name for unit in units]
            _run_together([[*compiler.command, *objects, "-o", str(draft)]], project)
            try:
                draft.replace(binary)
            except PermissionError:  # Windows will not replace the same binary while it runs
                if not binary.exists():
                    raise
    except OSError as error:
        raise BrianEEGError(
            f"Cannot store a build in {binary.parent}: {error.strerror}. "
            "Set BRIANEEG_CACHE to a folder that you can write to."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
    return binary, True


def _run_together(commands: list[list[str]], folder: Path) -> None:
    with ExitStack() as stack:
        for process in [stack.enter_context(child(command, folder)) for command in commands]:
            output, _ = process.communicate()
            if process.returncode:
                raise BrianEEGError(
                    "The C++ build failed. `brianeeg doctor` checks the compiler, and "
                    f"--backend runtime needs none. The compiler said:\n{output[:3000]}"
                )
