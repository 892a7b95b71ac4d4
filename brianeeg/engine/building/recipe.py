"""How a project is compiled and linked. The cached build and the makefile both follow this."""

import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

# Brian2's own flags, so that a model behaves in a task as it does in a user's script.
FLAGS = ("-w", "-O3", "-ffast-math", "-fno-finite-math-only")
NATIVE_FLAG = "-march=native"
PORTABLE_X86_FLAG = "-msse4.2"  # rounds without a library call, on any server since 2011
# Without the second, GCC gives up vectorising a state update with more than a few variables.
TUNING_FLAGS = ("-mprefer-vector-width=512", "--param=vect-max-version-for-alias-checks=200")
_NAMES_A_CPU = ("-march=", "-mcpu=", "-mtune=", PORTABLE_X86_FLAG)
_OLD_STANDARD = re.compile(r"(-std=(?:c|gnu)\+\+)(?:98|03|0x|11|1y|14)$")
_STANDARD = "-std=c++17"


@dataclass(frozen=True)
class Recipe:
    """Paths are relative to the project's folder, or absolute.

    Attributes
    ----------
    units : mapping
        The flags of its own for each source file, in the order of linking.
    flags, link_flags : sequence of str
        Pieces of a shell's command line, as in Brian2's preferences.
    """

    units: Mapping[str, Sequence[str]]
    flags: Sequence[str] = FLAGS
    link_flags: Sequence[str] = ()
    include_dirs: Sequence[str] = ()
    library_dirs: Sequence[str] = ()
    runtime_library_dirs: Sequence[str] = ()
    libraries: Sequence[str] = ()
    optional_flags: Sequence[str] = ()

    @property
    def cpu_flags(self) -> list[str]:
        """The flags that name the kind of CPU. Each is used if the compiler takes it."""
        return [flag for flag in self.flags if flag.startswith(_NAMES_A_CPU)]

    @property
    def tuning_flags(self) -> list[str]:
        """More flags that are used if the compiler takes them."""
        return [*TUNING_FLAGS, *self.optional_flags]

    @property
    def compile_line(self) -> str:
        """The flags that every source file needs, for a shell."""
        flags = [_OLD_STANDARD.sub(r"\g<1>17", f) for f in self.flags if f not in self.cpu_flags]
        standard = [] if any(flag.startswith("-std=") for flag in flags) else [_STANDARD]
        folders = [quoted(f"-I{folder}") for folder in (*self.include_dirs, ".", "include")]
        return " ".join([*standard, *flags, "-pthread", *folders])

    @property
    def link_line(self) -> str:
        """The flags that follow the object files, for a shell."""
        words = [f"-L{folder}" for folder in self.library_dirs]
        words += [f"-Wl,-rpath,{folder}" for folder in self.runtime_library_dirs]
        words += [_library_flag(library) for library in self.libraries]
        # Windows looks for a binary's libraries on the path, where those of MinGW need not be.
        static = ["-static"] if sys.platform == "win32" else []
        return " ".join([*map(quoted, words), *self.link_flags, "-pthread", *static])

    @property
    def needs_make(self) -> bool:
        """Tell whether only make can follow this: it has C files, or commands among its flags."""
        return any(unit.endswith(".c") for unit in self.units) or any(
            sign in flag for flag in (*self.flags, *self.link_flags) for sign in "$`"
        )

    @property
    def objects(self) -> dict[str, str]:
        """The object file of each source."""
        return {
            unit: f"{number}_{re.sub(r'[^A-Za-z0-9]', '_', Path(unit).stem)}.o"
            for number, unit in enumerate(self.units)
        }

    def makefile(self) -> str:
        """Write a makefile that needs neither Python nor this package."""
        rules = []
        for unit, target in self.objects.items():
            is_c = unit.endswith(".c")
            compiler = "$(CC) $(filter-out -std=%,$(FLAGS))" if is_c else "$(CXX) $(FLAGS)"
            source = _for_make(unit).replace(" ", "\\ ")
            command = " ".join([compiler, *self.units[unit], '-MD -MP -c "$<" -o $@'])
            rules.append(f"{target}: {source} makefile\n\t{command}")
        values = {
            "ARCH": " ".join(self.cpu_flags),
            "TUNING": " ".join(self.tuning_flags),
            "FLAGS": _for_make(self.compile_line),
            "LINK_FLAGS": _for_make(self.link_line),
            "OBJECTS": " ".join(self.objects.values()),
            "RULES": "\n".join(rules),
        }
        text = Path(__file__).with_name("makefile.mk").read_text(encoding="utf-8")
        return re.sub(r"@([A-Z_]+)@", lambda blank: values[blank[1]], text)


def quoted(word: str | os.PathLike[str]) -> str:
    """Keep a word whole in a shell."""
    return shlex.quote(os.fspath(word))


def _for_make(text: str) -> str:
    return text.replace("#", "\\#")


def _library_flag(library: str) -> str:
    """Like Brian2, take ``folder/name`` for the file of the library ``name`` in that folder."""
    folder, name = Path(library).parent, Path(library).name
    if name == library:
        return f"-l{name}"
    files = [folder / f"lib{name}{suffix}" for suffix in (".dylib", ".so", ".a")]
    return str(next((file for file in files if file.exists()), library))
