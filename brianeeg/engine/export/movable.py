"""Gather all that a project needs to be built on another machine, the user's own C++ too."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from brianeeg.engine.standalone.project import Project

_INCLUDE = re.compile(rb'^[ \t]*#[ \t]*include[ \t]*[<"]([^>"\n]+)[>"]', re.MULTILINE)
_USUAL = ("include", "lib")


def movable_files(project: Project) -> dict[str, bytes]:
    """Return the sources and the makefile of `project` by name, with no path of this machine.

    Libraries are not copied: the other machine needs its own.
    """
    recipe, home = project.recipe, project.folder
    files = {name: (home / name).read_bytes() for name in project.sources}
    folders = [home / folder for folder in _not_pythons(recipe.include_dirs)]
    sources = [home / unit for unit in recipe.units if unit not in files]
    theirs = [*sources, *_included([*sources, *(home / name for name in files)], folders, home)]
    places = _new_places(theirs, folders)
    files |= {places[file]: file.read_bytes() for file in theirs}
    moved = replace(
        recipe,
        units={places.get(home / unit, unit): flags for unit, flags in recipe.units.items()},
        include_dirs=[places[folder] for folder in folders],
        library_dirs=_not_pythons(recipe.library_dirs),
        runtime_library_dirs=_not_pythons(recipe.runtime_library_dirs),
    )
    # A header may be named by its whole path.
    for old, new in places.items():
        named = f'"{old.as_posix()}"'.encode(), f'"{new}"'.encode()
        files = {name: content.replace(*named) for name, content in files.items()}
    # An #include through a folder that does not exist finds nothing, not even "../x.h".
    files |= {f"{places[folder]}/keep": b"" for folder in folders}
    return files | {"makefile": moved.makefile().encode()}


def digest_of(files: Mapping[str, bytes]) -> str:
    """Hash the names and contents of some files, whichever line endings they have."""
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + b"\0" + files[name].replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _not_pythons(folders: Sequence[str]) -> list[str]:
    """Leave out the folders of Python's environment, which Brian2 adds to every build."""
    usual = {Path(sys.prefix, *above, name) for above in ((), ("Library",)) for name in _USUAL}
    return [folder for folder in folders if Path(folder) not in usual]


def _included(files: Sequence[Path], folders: Sequence[Path], home: Path) -> Iterator[Path]:
    """Follow every #include, even under an #ifdef, which may be true on the other machine."""
    waiting, seen = list(files), {file.resolve() for file in files}
    while waiting:
        file = waiting.pop(0)
        for name in _INCLUDE.findall(file.read_bytes()):
            places = (folder / name.decode(errors="replace") for folder in (file.parent, *folders))
            found = next((place for place in places if place.is_file()), None)
            if found and found.resolve() not in seen and home not in found.parents:
                seen.add(found.resolve())
                waiting.append(found)
                yield found


def _new_places(files: Sequence[Path], folders: Sequence[Path]) -> dict[Path, str]:
    """Put everything under ``user/``, as it lies below the deepest folder that holds it all."""
    if not files and not folders:
        return {}
    top = os.path.commonpath(
        [*(file.resolve().parent for file in files), *map(Path.resolve, folders)]
    )
    return {
        path: Path("user", path.resolve().relative_to(top)).as_posix()
        for path in (*files, *folders)
    }
