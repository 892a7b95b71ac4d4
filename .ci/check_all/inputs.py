"""What an outcome was made from: the checkout's files, the packages, the programs and the data."""

import hashlib
import os
import shutil
import subprocess
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from check_all.journal import digest_of
from check_all.parts import Part

_PROGRAMS = ("g++", "clang++", "make", "nvcc", "nvidia-smi", "sbatch", "gsl-config")
_VARIABLES = ("CXX", "CC", "CUDA_PATH", "CUDA_VISIBLE_DEVICES", "PYTHONPATH", "PYTEST_ADDOPTS")
_VERSIONS = """
import importlib.metadata, platform, sys
print(sys.version, platform.platform())
print(sorted((each.name, each.version) for each in importlib.metadata.distributions()))
"""


@dataclass(frozen=True)
class Inputs:
    """Two hashes: of everything, and of all but the files of tests, which a journal follows."""

    whole: str
    shared: str


def git(checkout: Path, *arguments: str) -> str:
    """Return what git prints."""
    return subprocess.check_output(["git", *arguments], cwd=checkout, text=True).strip()


def commit_of(checkout: Path) -> str:
    """Name the last commit, with a plus if the files differ from it."""
    is_edited = bool(git(checkout, "status", "--porcelain"))
    return git(checkout, "rev-parse", "--short", "HEAD") + "+" * is_edited


def inputs_of(part: Part, checkout: Path, python: Path) -> Inputs:
    """Hash all that can decide the outcome of a part."""
    listed = git(checkout, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    names = sorted(name for name in listed.split("\0") if name and part.depends_on(name))
    files = {name: digest_of(checkout / name) for name in names}
    shared = {name: digest for name, digest in files.items() if not _holds_tests(name)}
    rest = [
        part.command,
        git(checkout, "rev-parse", "HEAD^{tree}") if part.takes_last_commit else "",
        subprocess.check_output([python, "-I", "-c", _VERSIONS], text=True),
        [_stamp(Path(path)) for name in _PROGRAMS if (path := shutil.which(name))],
        [os.environ.get(name) for name in _VARIABLES],
        _recordings(),
    ]
    return Inputs(whole=_hash([files, rest]), shared=_hash([shared, rest]))


def _holds_tests(name: str) -> bool:
    return name.startswith("tests/") and fnmatchcase(Path(name).name, "test_*.py")


def _recordings() -> list[tuple[str, int, int]]:
    folder = os.environ.get("BRIANEEG_DATA")
    files = sorted(Path(folder).rglob("*")) if folder else []
    return [_stamp(file) for file in files if file.is_file()]


def _stamp(file: Path) -> tuple[str, int, int]:
    """Stand in for the hash of a large file outside the checkout."""
    status = file.stat()
    return str(file), status.st_size, status.st_mtime_ns


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
