"""Writes the reference: a page for each public name, and one with every command's help."""

import inspect
import shutil
import sys
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from pprint import pformat
from textwrap import indent
from typing import Any

from brian2 import BrianObject
from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.inspect import stringify_signature
from sphinx.util.logging import getLogger
from typer.testing import CliRunner

import brianeeg
from brianeeg.cli.app import COMMANDS, make_app

logger = getLogger(__name__)

SUBPACKAGES = [f"brianeeg.{name}" for name in brianeeg._SUBPACKAGES]
# Brian2 and pydantic call these. A user does not.
NOT_FOR_USERS = ("_", "model_", "before_run", "add_to_magic_network", "invalidates_magic_network")


@cache
def homes() -> dict[str, str]:
    """Return the full name under which each public name is documented."""
    found = {name: f"brianeeg.{name}" for name in brianeeg.__all__}
    for module in SUBPACKAGES:
        found |= {name: f"{module}.{name}" for name in import_module(module).__all__}
    return found


def members(kind: type) -> dict[str, Any]:
    """Return the public attributes of a class, without those that other packages gave it."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("brianeeg")]
    found = {name: value for base in ours for name, value in vars(base).items()}
    return {name: found[name] for name in sorted(found) if not name.startswith(NOT_FOR_USERS)}


def title(text: str, underline: str = "=") -> str:
    """Return a heading in reStructuredText."""
    return f"{text}\n{underline * len(text)}\n\n"


def page_of_name(module: str, name: str) -> str:
    """Return the page of one class, function or constant."""
    value = getattr(import_module(module), name)
    page = title(name) + f".. currentmodule:: {module}\n\n"
    if inspect.isfunction(value):
        return page + f".. autofunction:: {name}\n"
    if not inspect.isclass(value):
        return page + f".. py:data:: {name}\n\n" + indent(text_of_constant(name, value), "   ")
    if issubclass(value, BaseException):
        page += f".. autoexception:: {name}\n"
    elif issubclass(value, BrianObject):
        # Autodoc would show the arguments of Brian2's __new__, which takes anything.
        arguments = stringify_signature(inspect.signature(value), show_annotation=False)
        page += f".. autoclass:: {name}{arguments}\n"
    else:
        page += f".. autoclass:: {name}\n"
    for member, attribute in members(value).items():
        if isinstance(attribute, property | cached_property):
            page += f"\n   .. autoproperty:: {member}\n"
        elif inspect.isroutine(attribute):
            page += f"\n   .. automethod:: {member}\n"
        elif member not in getattr(value, "__dataclass_fields__", ()):
            page += f"\n   .. autoattribute:: {member}\n"
    return page


def text_of_constant(name: str, value: Any) -> str:
    """Return the docstring below a constant's assignment, which autodoc misses after an import."""
    lines: list[str] = []
    for path, module in list(sys.modules.items()):
        if path.startswith("brianeeg.") and vars(module).get(name) is value:
            lines = lines or ModuleAnalyzer.for_module(path).find_attr_docs().get(("", name), [])
    if not lines:
        logger.warning("%s is public, so it needs a docstring below its assignment.", name)
    text = "\n".join(lines)
    if isinstance(value, str | Mapping):
        shown = value.strip() if isinstance(value, str) else pformat(dict(value), sort_dicts=False)
        text += "\n\n.. code-block:: text\n\n" + indent(shown, "   ") + "\n"
    return text


def pages_of_module(module: str) -> Iterator[tuple[str, str]]:
    """Yield the name and text of a module's page, and of the pages of its names."""
    names = sorted(import_module(module).__all__, key=str.lower)
    own = [name for name in names if homes()[name] == f"{module}.{name}"]
    page = title(module) + f".. automodule:: {module}\n\n.. toctree::\n   :maxdepth: 1\n\n"
    page += "".join(f"   {module}.{name}\n" for name in own)
    for name in (name for name in names if name not in own):
        page += f"\n.. py:data:: {name}\n\n   Short for :py:obj:`{homes()[name]}`.\n"
    yield module, page
    yield from ((f"{module}.{name}", page_of_name(module, name)) for name in own)


def page_of_commands() -> str:
    """Return a page with what each command prints for ``--help``."""
    page, app = title("Every command's help"), make_app()
    for command in COMMANDS:
        printed = CliRunner().invoke(
            app, [command, "--help"], prog_name="brianeeg", terminal_width=80
        )
        if printed.exit_code:
            raise RuntimeError(f"brianeeg {command} --help failed: {printed.output}")
        page += title(f"brianeeg {command}", "-") + ".. code-block:: text\n\n"
        page += indent(printed.output, "   ") + "\n"
    return page


def write_reference(app: Sphinx) -> None:
    """Write the folder docs/reference anew."""
    pages = {"commands": page_of_commands()}
    for module in ("brianeeg", *SUBPACKAGES):
        pages.update(pages_of_module(module))
    shutil.rmtree(folder := Path(app.confdir, "reference"), ignore_errors=True)
    folder.mkdir()
    for name, text in pages.items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register with Sphinx."""
    app.connect("builder-inited", write_reference)
    return {"parallel_read_safe": True}
