"""Find a model by its name, its variant's name, or a TOML file."""

import inspect
import pkgutil
from collections.abc import Iterable
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.folders import shipped
from brianeeg.common.toml_files import read_toml
from brianeeg.models.base import Model


def load_model(name: str | PathLike[str]) -> Model:
    """Return the model with this name, or the one that a TOML file describes.

    Parameters
    ----------
    name : str or path
        A model ("ModularNetwork", or "modular" for short), one of its variants
        ("modular/undirected"), or a ``.toml`` file with the key ``model`` and any parameters.
        A subclass of `Model` in your own script is found by its name too.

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


def model_class(name: str, also: tuple[str, ...] = ()) -> type[Model]:
    """Look a class up by name. An error offers the names in `also` as well."""
    classes = _classes()
    for full_name, kind in classes.items():
        if name.casefold() in (full_name.casefold(), full_name.removesuffix("Network").casefold()):
            return kind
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
    kinds = (kind for kind in _subclasses(Model) if not inspect.isabstract(kind))
    return {kind.__name__: kind for kind in kinds if not kind.__name__.startswith("_")}


def _subclasses(kind: Any) -> list[type[Model]]:
    return [each for child in kind.__subclasses__() for each in (child, *_subclasses(child))]


def _variants() -> dict[str, Path]:
    folder = shipped("models")
    return {f"{file.parent.name}/{file.stem}": file for file in sorted(folder.glob("*/*.toml"))}


def _from_file(path: Path) -> Model:
    values = read_toml(path)
    name = values.pop("model", None)
    if not isinstance(name, str):
        raise InputError(f'{path} must name its model, with a line such as model = "modular".')
    try:
        return model_class(name)(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
