"""The public interface is pinned in interface.txt. A released line there may never change.

After adding to it, run this file as a script to write the new lines.
"""

import dataclasses
import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import brianeeg
from brianeeg.cli.app import make_app

PINNED = Path(__file__).with_name("interface.txt")
DOCS = Path(__file__).parents[1] / "docs"
BRIANS_OWN = ("before_run", "add_to_magic_network", "invalidates_magic_network")
MODULES = ["brianeeg", *(f"brianeeg.{name}" for name in brianeeg._SUBPACKAGES)]


def public():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            yield module.__name__, name, getattr(module, name)


def arguments(owner, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name not in ("self", "cls") and each.kind != each.VAR_KEYWORD:
            position = "" if each.kind == each.KEYWORD_ONLY else f" at {place}"
            yield f"{owner}({each.name}{'' if each.default is each.empty else '='}){position}"


def members(owner, kind):
    if issubclass(kind, BaseModel):
        yield from (f"{owner}({name}=)" for name in kind.model_fields)
    elif dataclasses.is_dataclass(kind):
        yield from (f"{owner}.{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_")
    elif not issubclass(kind, BaseException):
        yield from arguments(owner, kind)
    for base in (base for base in kind.__mro__ if base.__module__.startswith("brianeeg")):
        for name in vars(base):
            if not name.startswith(("_", "model_")) and name not in BRIANS_OWN:
                yield f"{owner}.{name}"
                if inspect.isroutine(method := getattr(kind, name, None)):
                    yield from arguments(f"{owner}.{name}", method)


def flags():
    for name, command in typer.main.get_command(make_app()).commands.items():
        yield name, ""
        for parameter in command.params:
            yield from ((name, flag) for flag in parameter.opts if flag.startswith("-"))


def interface():
    lines = {f"$ brianeeg {command} {flag}".strip() for command, flag in flags()}
    for module, name, value in public():
        lines.add(full := f"{module}.{name}")
        if inspect.isclass(value):
            lines.update(members(full, value))
        elif inspect.isfunction(value):
            lines.update(arguments(full, value))
    return lines


def test_the_interface_is_the_pinned_one():
    pinned, found = set(PINNED.read_text(encoding="utf-8").splitlines()), interface()
    assert not pinned - found, "programs that use these would break"
    # A new model takes one file and its card, and is pinned when it is released.
    added = {
        line for line in found - pinned if re.split(r"[.(]", line)[:2] != ["brianeeg", "models"]
    }
    assert not added, "if these are meant to last, run this file as a script"


def test_the_api_page_lists_the_pinned_names_and_no_others():
    pinned, listed = set(PINNED.read_text(encoding="utf-8").splitlines()), set()
    for section in (DOCS / "api.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        module = section.partition("\n")[0].strip("`")
        cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
        listed |= {f"{module}.{name}" for name in re.findall(r"`(\w+)`", " ".join(cells))}
    assert listed == {f"{module}.{name}" for module, name, _ in public()} & pinned


def test_the_command_line_page_names_every_command_and_flag():
    page = (DOCS / "cli.md").read_text(encoding="utf-8")
    assert not [each for each in flags() if not re.search(rf"`{each[1] or each[0]}\b", page)]


def test_every_public_class_and_function_is_documented():
    named = [value for *_, value in public() if inspect.isclass(value) or inspect.isfunction(value)]
    assert not [value for value in named if not value.__doc__]


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, brianeeg; assert not {'brian2', 'mne', 'numpy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(interface())) + "\n", encoding="utf-8")
