"""The parts of ``make check-all``: what each runs, and which files its outcome depends on."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

PYTHONS = ("3.11", "3.12", "3.13")
# brian2cuda pins the Brian2 that stands for Python 3.12 here. Python 3.13 gets the newest.
EXTRAS = {"3.11": "reference", "3.12": "cuda,cuda-build"}
COMMON_EXTRAS = "dev,all,docs"

_PAGES = ("README.md", "docs/*", "models/*.md", "tasks/*.md")
_TOOLS = ("benchmarks/*", "tools/*", "Makefile", ".ci/check-*", ".ci/run", ".github/*")
_ALL_BUT_CODE = (*_PAGES, *_TOOLS, "examples/*")


@dataclass(frozen=True)
class Part:
    """A command that runs in the checkout.

    Attributes
    ----------
    command : tuple of str
        ``{python}`` stands for the environment's Python, ``{venv}`` for its folder, and
        ``{workers}`` for pytest's options for running in parallel.
    ignores : tuple of str
        Patterns of the files that it does not read. It depends on all others.
    has_tests : bool
        Whether the command takes pytest's options, and so can keep a journal of its tests.
    takes_last_commit : bool
        Whether it checks the last commit, where the other parts check the files as they are.
    """

    name: str
    command: tuple[str, ...]
    ignores: tuple[str, ...] = ()
    has_tests: bool = True
    takes_last_commit: bool = False

    def depends_on(self, file: str) -> bool:
        """Tell whether a change to a file, named from the top of the checkout, can matter."""
        return not any(fnmatchcase(file, pattern) for pattern in self.ignores)


def _tests(name: str, ignores: tuple[str, ...] = _ALL_BUT_CODE) -> Part:
    return Part(name, ("{python}", "-m", "pytest", "{workers}", "--part", name), ignores)


PARTS = (
    _tests("tests", ignores=()),
    _tests("slow", ignores=(*_PAGES, *_TOOLS, "examples/lessons/*")),
    _tests("conformance"),
    _tests("cuda"),
    _tests("cluster"),
    _tests("exports"),
    _tests("learning"),
    _tests("papers"),
    _tests("commands", ignores=()),
    _tests("lessons", ignores=(*_PAGES, *_TOOLS)),
    Part("site", ("make", "docs", "PYTHON={python}", "VENV={venv}"), has_tests=False),
    Part("brian2", ("{python}", ".ci/brian2-tests.py"), (*_ALL_BUT_CODE, "tests/*")),
    Part("install", ("bash", ".ci/check-install"), has_tests=False, takes_last_commit=True),
)
OF_OUR_TESTS = tuple(part.name for part in PARTS if "--part" in part.command)


def part_of(named: Sequence[str | None]) -> str:
    """Return the one part that runs a test, given the part that each of its slow marks names."""
    if not named:
        return "tests"
    names = set(filter(None, named)) or {"slow"}
    choices = [name for name in OF_OUR_TESTS if name != "tests"]
    if len(names) > 1 or not names.issubset(choices):
        raise ValueError(
            f"a slow test belongs to one of {', '.join(choices)}, not {' and '.join(sorted(names))}"
        )
    return names.pop()
