"""The docstrings of public names, which are the reference, agree with the code."""

import inspect
import re
from importlib import import_module

from brian2 import Quantity
from pydantic import BaseModel

import brianeeg
from brianeeg.common.parameters import read_quantity

MODULES = ["brianeeg", *(f"brianeeg.{name}" for name in brianeeg._SUBPACKAGES)]
# A library calls these or defines their arguments, or else the base class explains them.
EXPLAINED_ELSEWHERE = ("before_run", "check_variable_write", "get_states", "set_states", "compute")


def public_callables():
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                found[name] = value
            elif inspect.isclass(value):
                found[name] = value
                ours = [base for base in value.__mro__ if base.__module__.startswith("brianeeg")]
                for member in {member for base in ours for member in vars(base)}:
                    is_public = not member.startswith(("_", "model_", *EXPLAINED_ELSEWHERE))
                    if is_public and inspect.isroutine(method := getattr(value, member)):
                        found[method.__qualname__] = method
    return found


def defaults_of(value):
    if inspect.isclass(value) and issubclass(value, BaseModel):
        return {name: field.default for name, field in value.model_fields.items()}
    function = value.__init__ if inspect.isclass(value) else value
    if not inspect.isfunction(inspect.unwrap(function)) and not inspect.ismethod(function):
        return {}
    arguments = inspect.signature(function).parameters
    return {name: each.default for name, each in arguments.items() if name != "self"}


def entries_of(value):
    """Yield the names and the type of each entry under Parameters or Attributes."""
    sections = re.split(r"^(\w+)\n-{4,}\n", inspect.getdoc(value), flags=re.MULTILINE)
    for title, text in zip(sections[1::2], sections[2::2], strict=True):
        if title in ("Parameters", "Attributes"):
            for line in re.findall(r"^\S.*", text, re.MULTILINE):
                names, _, kind = line.partition(" : ")
                yield names.lstrip("*").split(", "), kind


CALLABLES = public_callables()


def test_every_parameter_is_explained():
    missing = [
        f"{label}({name})"
        for label, value in CALLABLES.items()
        for name in defaults_of(value).keys() - {n for names, _ in entries_of(value) for n in names}
        if not name.startswith("_")
    ]
    assert not missing


def test_the_stated_defaults_are_the_real_ones():
    stated, real = {}, {}
    for label, value in CALLABLES.items():
        defaults = defaults_of(value)
        for names, kind in entries_of(value):
            texts = kind.partition(", default ")[2].split(" and ")
            for name, text in zip(names, texts * len(names), strict=False):
                default, key = defaults.get(name), f"{label}({name})"
                if text and isinstance(default, Quantity):
                    stated[key], real[key] = str(read_quantity(text)), str(default)
                elif text and isinstance(default, bool | str):
                    stated[key], real[key] = text.strip('"'), str(default)
                elif text and isinstance(default, int | float):
                    stated[key], real[key] = float(text), default
    assert len(stated) > 200
    assert stated == real
