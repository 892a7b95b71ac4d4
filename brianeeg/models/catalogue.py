"""Find a model by its name, its variant's name, a TOML file, or the result that holds it."""

import json
import pkgutil
from collections.abc import Iterable, Mapping
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.folders import shipped
from brianeeg.common.parameters import with_former_values
from brianeeg.common.toml_files import read_toml
from brianeeg.common.user_code import files_of_code, load_class, split_reference, usable_subclasses
from brianeeg.models.base import Model

_SUMMARY = "result.json"


@runtime_checkable
class _Result(Protocol):
    """A result, whose own class lies on a higher floor."""

    parameters: dict[str, Any]


def load_model(name: str | PathLike[str] | _Result) -> Model:
    """Load a model by its name, from a TOML file, or from a result.

    Parameters
    ----------
    name : str, path or Result
        A model's name: "ModularNetwork", or "modular" for short. Or one of its variants, such as
        "modular/undirected". Or a ``.toml`` file with the key ``model`` and any parameters. Or a
        result or its folder, which gives the model that it ran: for `Match`, the fitted network.

    Returns
    -------
    Model
        The parameters. Call its ``build`` to make the network.

    Notes
    -----
    A subclass of `Model` in your own script is found by its name too. Name one in another file as
    "FILE.py:Class". That file is run, so trust it as you would a script.

    Examples
    --------
    >>> load_model("modular/undirected").undirected_share
    1.0
    """
    if isinstance(name, _Result):
        return _from_result(name.parameters, "This result")
    if not isinstance(name, str | PathLike):
        raise InputError(f"A model is named by text, a path or a result, not by {name!r}.")
    variants = _variants()
    if str(name) in variants:
        return _from_file(variants[str(name)])
    if Path(name).suffix.lower() == ".toml":
        return _from_file(Path(name).expanduser())
    if summary := summary_of_model(name):
        return _from_summary(summary)
    if Path(name).expanduser().is_dir() and not _is_name(str(name)):
        raise InputError(
            f"{name} has no {_SUMMARY}, so it holds no model. Give the folder that a match wrote."
        )
    return model_class(str(name), also=tuple(variants))()  # type: ignore[call-arg]


def summary_of_model(name: str | PathLike[str], home: Path = Path()) -> Path | None:
    """Return the file that holds the model, if `name` stands for a result as seen from `home`.

    The name of a model comes first: write "./modular" for a folder that has such a name.
    """
    path = home / Path(name).expanduser()
    if path.name == _SUMMARY:
        return path
    if isinstance(name, str) and _is_name(name):
        return None
    return path / _SUMMARY if (path / _SUMMARY).is_file() else None


def to_model(value: Any) -> Model:
    """Accept a model, a name or file for `load_model`, or a model as a result records it."""
    if isinstance(value, str | PathLike | _Result) and not isinstance(value, Model):
        return load_model(value)
    if isinstance(value, dict):
        values = dict(value)
        if "model" not in values:
            raise InputError('must name its class too, as in {"model": "modular", ...}')
        return model_class(str(values.pop("model", "")))(**values)
    if not isinstance(value, Model):
        raise InputError("must be a model such as ModularNetwork(), or the name of one")
    return value


def stored_model(values: Mapping[str, Any]) -> dict[str, Any]:
    """Complete a model as a result records it: newer parameters get the values that it ran with."""
    kind = _classes().get(str(values.get("model")))
    return with_former_values(kind, values) if kind else dict(values)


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
        if name.casefold() in _spellings(full_name):
            return kind
    if name.lower().endswith(".py"):
        raise InputError(f'Name the model\'s class too, as in "{name}:MyNetwork".')
    known = [*classes, *also]
    raise InputError(
        f'There is no model "{name}".{did_you_mean(name, known)} The choices: {", ".join(known)}, '
        "or the folder of a result."
    )


def models_in(package: str, folders: Iterable[str]) -> dict[str, type[Model]]:
    """Import each file of a package, and return the models that they define."""
    for file in pkgutil.iter_modules(folders):
        import_module(f"{package}.{file.name}")
    return {n: kind for n, kind in _classes().items() if kind.__module__.startswith(f"{package}.")}


def _classes() -> dict[str, type[Model]]:
    """Return each model that can be built, those of the user's script included."""
    return usable_subclasses(Model)


def _spellings(class_name: str) -> tuple[str, str]:
    return class_name.casefold(), class_name.removesuffix("Network").casefold()


def _is_name(name: str) -> bool:
    return name in _variants() or any(name.casefold() in _spellings(each) for each in _classes())


def _from_summary(path: Path) -> Model:
    try:
        parameters = dict(json.loads(path.read_bytes())["parameters"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read as a result ({error}). Copy the whole folder again."
        ) from None
    return _from_result(parameters, str(path.parent))


def _from_result(parameters: dict[str, Any], origin: str) -> Model:
    values = parameters.get("model")
    if not isinstance(values, dict):
        raise InputError(f"{origin} holds no model. Give the result of a match.")
    if split_reference(values.get("model")):  # opening a result must never run a file
        raise InputError(f"{origin} names a Python file as its model. Give that file yourself.")
    try:
        return to_model(stored_model(values))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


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
