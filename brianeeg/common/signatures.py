"""What ``help`` shows of a class of parameters: names, plain types and defaults."""

import inspect
import types
from collections.abc import Callable
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import pydantic


class _Text(str):
    """Text that a signature shows without quotes."""

    def __repr__(self) -> str:
        return str(self)


def plain_signature(kind: type[pydantic.BaseModel]) -> inspect.Signature:
    """Return the signature of `kind` without its validators."""
    own_init = inspect.signature(kind.__init__).parameters.values()
    positional = [each.name for each in own_init if each.kind == each.POSITIONAL_OR_KEYWORD]
    parameters = []
    for name, field in kind.model_fields.items():
        default = inspect.Parameter.empty if field.is_required() else field.default
        if field.default_factory is not None:
            default = _Text("<automatic>")
        how = inspect.Parameter.KEYWORD_ONLY
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.POSITIONAL_OR_KEYWORD if name in positional else how,
                default=default,
                annotation=_Text(field.title or _type_name(field.annotation)),
            )
        )
    return inspect.Signature(sorted(parameters, key=lambda each: each.kind))


def _type_name(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _type_name(arguments[0])
    if origin is Literal:
        return " | ".join(map(repr, arguments))
    if origin in (Union, types.UnionType):
        return " | ".join(dict.fromkeys(map(_type_name, arguments)))
    if origin is not None and origin is not Callable:
        return f"{_type_name(origin)}[{', '.join(map(_type_name, arguments))}]"
    names = {type(None): "None", ...: "..."}
    return names.get(annotation) or getattr(annotation, "__name__", str(annotation))


class ShortHelp(type(pydantic.BaseModel)):  # type: ignore[misc]
    """Keeps pydantic's hundred attributes out of ``help`` and completion. They all still work."""

    def __dir__(cls) -> list[str]:
        hidden = set(dir(pydantic.BaseModel))
        return [name for name in super().__dir__() if name[0] != "_" and name not in hidden]
