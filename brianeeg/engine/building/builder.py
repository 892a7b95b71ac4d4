"""Compile and link a project, taking from the cache each object file that would come out the same.

Every build runs the preprocessor, and an object's key is a hash of what that gives. So the key
covers each header wherever it lies, and a new header that hides an old one. That same text is then
compiled. The link is never cached, so a changed library is never missed.
"""

import hashlib
import re
import shlex
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from subprocess import Popen

from brianeeg.common.errors import BrianEEGError, warn
from brianeeg.engine.building.cache import BuildCache
from brianeeg.engine.building.recipe import Recipe
from brianeeg.engine.compiler import NO_COMPILER, Compiler, find_compiler
from brianeeg.engine.processes import child

# With these the compiler reads or writes files that the preprocessor does not see.
_UNCACHEABLE_FLAGS = (
    *("@", "-B", "-specs", "--specs", "-Wa,", "-Xassembler", "-Xclang", "-fplugin", "-fmodule"),
    *("-fprofile", "-fauto-profile", "-fbranch-prob", "--coverage", "-ftest-coverage"),
    *("-gsplit-dwarf", "-fopt-info", "-fdump", "-Rpass", "-save-temps", "-fsanitize-"),
)
_ASSEMBLER_INCLUDE = re.compile(rb'\.(?:incbin|include)\s*\\"')


class BuildError(BrianEEGError, RuntimeError):
    """The C++ could not be built. Brian2 raises a RuntimeError for that, which scripts catch."""


def build(
    project: Path,
    recipe: Recipe,
    binary: Path,
    *,
    jobs: int,
    reuse: bool = True,
    before_compiling: Callable[[], None] = lambda: None,
) -> bool:
    """Make `binary` with up to `jobs` processes, and tell whether anything had to be compiled."""
    compiler = find_compiler([*recipe.cpu_flags, *recipe.tuning_flags])
    if compiler is None:
        raise BuildError(NO_COMPILER)
    command = [*compiler.command, *shlex.split(recipe.compile_line), *compiler.accepted]
    commands = {unit: [*command, *flags] for unit, flags in recipe.units.items()}
    cache = BuildCache()
    with tempfile.TemporaryDirectory(prefix="brianeeg-", ignore_cleanup_errors=True) as folder:
        objects = {unit: Path(folder, name) for unit, name in recipe.objects.items()}
        texts = {unit: file.with_suffix(".ii") for unit, file in objects.items()}
        _run_all([[*commands[u], "-E", u, "-o", str(texts[u])] for u in objects], project, jobs)
        keys = {unit: _key(compiler, commands[unit], texts[unit]) for unit in objects}

        def is_missing(unit: str) -> bool:
            content = cache.get(keys[unit]) if reuse and keys[unit] else None
            if content:
                objects[unit].write_bytes(content)
            return not content

        if missing := list(filter(is_missing, objects)):
            with cache.turn_to_compile(keys[missing[0]] or "00"):
                if missing := list(filter(is_missing, missing)):
                    before_compiling()
                files = {u: ["-c", str(texts[u]), "-o", str(objects[u])] for u in missing}
                _run_all([[*commands[unit], *files[unit]] for unit in missing], project, jobs)
                for unit in filter(keys.get, missing):
                    cache.put(keys[unit], objects[unit].read_bytes())
            cache.trim(cache.limit)
            if cache.problem:
                warn(f"The build was not kept for next time. {cache.problem}")
        link = [*compiler.command, *map(str, objects.values()), "-o", str(binary)]
        openmp = [flag for flag in compiler.accepted if flag == "-fopenmp"]
        _run_all([[*link, *shlex.split(recipe.link_line), *openmp]], project, jobs)
    return bool(missing)


def build_with_make(project: Path, command: Sequence[str]) -> None:
    """Run make from scratch, as it would overlook a changed library or a hidden header."""
    if not shutil.which(command[0]):
        raise BuildError(f"This build needs `{command[0]}`, which was not found. Install it.")
    _run_all([[*command, "clean"], command], project, jobs=1)


def _key(compiler: Compiler, command: Sequence[str], preprocessed: Path) -> str:
    """Hash all that decides an object file, or return nothing if that cannot be known."""
    text = preprocessed.read_bytes()
    if any(w.startswith(_UNCACHEABLE_FLAGS) for w in command) or _ASSEMBLER_INCLUDE.search(text):
        return ""
    # The folders have done their work by now, and those of Python's environment vary.
    flags = [word for word in command if not word.startswith("-I")]
    return hashlib.sha256(repr((compiler.identity, flags)).encode() + text).hexdigest()[:32]


def _run_all(commands: Sequence[Sequence[str]], folder: Path, jobs: int) -> None:
    with ExitStack() as stack:
        running: deque[Popen[str]] = deque()
        for command in commands:
            if len(running) >= jobs:
                _wait_for(running.popleft())
            running.append(stack.enter_context(child(command, folder)))
        for process in running:
            _wait_for(process)


def _wait_for(process: "Popen[str]") -> None:
    output, _ = process.communicate()
    if process.returncode:
        raise BuildError(
            "The C++ build failed. `brianeeg doctor` checks the compiler. "
            f"The compiler said:\n{output[:3000]}"
        )
