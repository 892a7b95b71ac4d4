"""Find the user's own classes and functions: in their script, or named as "FILE.py:Name"."""

import ast
import hashlib
import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from brianeeg.common.errors import InputError, did_you_mean

_PREFIX = "_brianeeg_user_"
# Modules that were imported from beside a user's file. Another file may have others of those names.
_neighbours: set[str] = set()


def split_reference(value: Any) -> tuple[Path, str] | None:
    """Return the file and the name in "FILE.py:Name", or None for any other value."""
    if not isinstance(value, str):
        return None
    file, _, name = value.rpartition(":")
    return (Path(file), name) if file.lower().endswith(".py") and name.isidentifier() else None


def reference_to(kind: type) -> str | None:
    """Return "FILE.py:Class" for a class that `load_class` found, and None for any other."""
    if not kind.__module__.startswith(_PREFIX):
        return None
    return f"{sys.modules[kind.__module__].__file__}:{kind.__name__}"


def load_class(reference: str, base: type) -> Any:
    """Return the subclass of `base` that "FILE.py:Class" names. The file runs once."""
    found = _load(reference, anew=False)
    if not isinstance(found, type) or not issubclass(found, base):
        raise InputError(f'"{reference}" must be a class that derives from {base.__name__}.')
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise InputError(f'"{reference}" must define {" and ".join(missing)}.')
    return found


def usable_subclasses(base: Any) -> dict[str, Any]:
    """Map names to the subclasses of `base` that can be made, the latest of each name."""
    found = {}
    for child in base.__subclasses__():
        if not inspect.isabstract(child) and not child.__name__.startswith("_"):
            found[child.__name__] = child
        found |= usable_subclasses(child)
    return found


def load_function(reference: str) -> Any:
    """Return the function that "FILE.py:name" names. The file runs anew, so it keeps no state."""
    if not callable(found := _load(reference, anew=True)):
        raise InputError(f'"{reference}" must be a function.')
    return found


def files_of_code(path: Path) -> list[Path]:
    """List a Python file, and the files beside it that it imports, directly or through others."""
    files = [path]
    for file in files:  # the list grows on the way
        for module in _imported_names(file):
            beside = [path.with_name(f"{module}.py")]
            if (path.with_name(module) / "__init__.py").is_file():
                beside += sorted(path.with_name(module).rglob("*.py"))
            files += [each for each in beside if each.is_file() and each not in files]
    return files


def _imported_names(file: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (OSError, SyntaxError, ValueError):  # loading it will say what is wrong
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return [name.partition(".")[0] for name in names]


def _load(reference: str, *, anew: bool) -> Any:
    if (parts := split_reference(reference)) is None:
        raise InputError(f'"{reference}" must have the form "FILE.py:Name".')
    path, name = parts[0].expanduser().absolute(), parts[1]
    try:
        sources = [file.read_bytes() for file in files_of_code(path)]
    except OSError as error:
        raise InputError(f"Cannot read {parts[0]}: {error.strerror}. Check the path.") from None
    # Named by content, so that a file is run again once it has been edited.
    digest = hashlib.sha256(repr((path, sources)).encode()).hexdigest()[:16]
    module_name = _PREFIX + digest
    if anew or module_name not in sys.modules:
        _run(module_name, path, sources[0])
    defined = vars(sys.modules[module_name])
    if name not in defined:
        raise InputError(f'{parts[0]} defines no "{name}".{did_you_mean(name, defined)}')
    return defined[name]


def _run(module_name: str, path: Path, source: bytes) -> None:
    """Run a file as a module that, like a script, can import the files beside it."""
    module = sys.modules[module_name] = ModuleType(module_name)
    module.__file__ = str(path)
    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)
    folder, imported_before = str(path.parent), set(sys.modules)
    sys.path.insert(0, folder)
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module_name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        where = f"{path}, line {line}" if line else path
        raise InputError(
            f"{where}: {type(error).__name__}: {error}. Mend the file, and put what it should do "
            'only as a script under `if __name__ == "__main__":`.'
        ) from error
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)  # for imports within its functions
        own_files = set(map(str, files_of_code(path)))
        for name in sys.modules.keys() - imported_before:
            if getattr(sys.modules[name], "__file__", None) in own_files:
                _neighbours.add(name)
