"""Find a model by its name, its variant's name, or a TOML file."""

import pkgutil
from collections.abc import Iterable
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.folders import shipped
from brianeeg.common.toml_files import read_toml
from brianeeg.common.user_code import files_of_code, load_class, split_reference, usable_subclasses
from brianeeg.models.base import Model


def load_model(name: str | PathLike[str]) -> Model:
    """Return the model with this name, or the one that a TOML file describes.

    Parameters
    ----------
    name : str or path
        A model ("ModularNetwork", or "modular" for short), one of its variants
        ("modular/undirected"), or a ``.toml`` file with the key ``model`` and any parameters.
        A subclass of `Model` in your own script is found by its name too, and one in another
        file as "FILE.py:Class". That file is run, so trust it as you would a script.

    Examples
    --------
    >>> load_model("modular/undirected").undirected_share
    1.0
    """
    variants = _variants()
    if str(name) in variants:
        return _from_file(variants[str(name)])
    if Path(name).suffix.lower() == ".toml":
        return _from_file(Path(name).expanduser())
    return model_class(str(name), also=tuple(variants))()  # type: ignore[call-arg]


def to_model(value: Any) -> Model:
    """Accept a model, a name or file for `load_model`, or a model as a result records it."""
    if isinstance(value, str | PathLike):
        return load_model(value)
    if isinstance(value, dict):
        values = dict(value)
        return model_class(str(values.pop("model", "")))(**values)
    if not isinstance(value, Model):
        raise InputError("must be a model such as ModularNetwork(), or the name of one")
    return value


def files_of_model(path: Path) -> list[Path]:
    """List a model's TOML file, and the Python files that it draws its class from."""
    try:
        code = split_reference(read_toml(path).get("model"))
    except InputError:  # loading it will say what is wrong
        code = None
    return [path, *files_of_code(path.parent / code[0].expanduser())] if code else [path]


def model_class(name: str, also: tuple[str, ...] = ()) -> type[Model]:
    """Look a class up by name. An error offers the names in `also` as well."""
    if split_reference(name):
        return load_class(name, Model)
    classes = _classes()
    for full_name, kind in classes.items():
        if name.casefold() in (full_name.casefold(), full_name.removesuffix("Network").casefold()):
            return kind
    if name.lower().endswith(".py"):
        raise InputError(f'Name the model\'s class too, as in "{name}:MyNetwork".')
    known = [*classes, *also]
    raise InputError(
        f'There is no model "{name}".{did_you_mean(name, known)} The choices: {", ".join(known)}.'
    )


def models_in(package: str, folders: Iterable[str]) -> dict[str, type[Model]]:
    """Import each file of a package, and return the models that they define."""
    for file in pkgutil.iter_modules(folders):
        import_module(f"{package}.{file.name}")
    return {n: kind for n, kind in _classes().items() if kind.__module__.startswith(f"{package}.")}


def _classes() -> dict[str, type[Model]]:
    """Return each model that can be built, those of the user's script included."""
    return usable_subclasses(Model)


def _variants() -> dict[str, Path]:
    folder = shipped("models")
    return {f"{file.parent.name}/{file.stem}": file for file in sorted(folder.glob("*/*.toml"))}


def _from_file(path: Path) -> Model:
    values = read_toml(path)
    name = values.pop("model", None)
    if not isinstance(name, str):
        raise InputError(f'{path} must name its model, with a line such as model = "modular".')
    if code := split_reference(name):
        name = f"{path.parent / code[0].expanduser()}:{code[1]}"
    try:
        return model_class(name)(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
