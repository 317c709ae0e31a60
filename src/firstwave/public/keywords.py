"""Keywords of the wrong name or kind, refused before they can fail deep in a method."""

import inspect
import numbers
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar, Unpack, get_args, get_origin

from firstwave.messages import InputError, closest

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def keywords_of(function: Callable[..., Any]) -> dict[str, Any]:
    """The hints of the TypedDict that annotates its `**keywords`."""
    function = inspect.unwrap(function)
    for hint in function.__annotations__.values():
        # Resolving all the hints would import pandas.
        if isinstance(hint, str) and hint.startswith("Unpack["):
            return dict(function.__globals__[hint[len("Unpack[") : -1]].__annotations__)
        if get_origin(hint) is Unpack:
            return dict(get_args(hint)[0].__annotations__)
    return {}


def with_checked_keywords(
    function: Callable[_Arguments, _Returned],
) -> Callable[_Arguments, _Returned]:
    arguments, declared = inspect.signature(function).parameters.values(), keywords_of(function)
    if not declared and any(x.kind == x.VAR_KEYWORD for x in arguments):
        return function
    named = (x for x in arguments if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD))
    hints = declared | {x.name: x.annotation for x in named}

    @wraps(function)
    def checked(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        for name, value in keywords.items():
            if name not in hints:
                raise TypeError(_unexpected(function.__name__, name, hints))
            if value is not None:
                keywords[name] = _as_hinted(name, value, _kind(hints[name]))
        return function(*args, **keywords)

    return checked


def _unexpected(function: str, name: str, known: Mapping[str, Any]) -> str:
    hint = f"see help(firstwave.{function})"
    if name == "set":
        hint = "give new values with the model's `with_values`"
    elif match := closest(name, known):
        hint = f"did you mean '{match}'?"
    return f"{function}() got an unexpected keyword argument '{name}'; {hint}"


def _kind(hint: Any) -> str:
    """A hint is a text in some modules, and a type in others."""
    hint = getattr(hint, "__forward_arg__", hint)
    return (hint.__name__ if isinstance(hint, type) else str(hint)).removesuffix(" | None")


def _as_hinted(name: str, value: Any, kind: str) -> Any:
    if kind == "int" and isinstance(value, float) and value.is_integer():
        return int(value)
    if kind in ("int", "float") and not isinstance(value, numbers.Real):
        wanted = "a whole number" if kind == "int" else "a number"
    elif kind == "bool" and isinstance(value, str):
        wanted = "True or False"
    elif kind == "str" and isinstance(value, list | tuple | set | dict):
        wanted = "one name, as a text"
    elif kind == "str" and isinstance(value, int) and not isinstance(value, bool):
        # A DataFrame's headings may be numbers, and are read as text.
        return str(value)
    elif kind == "Fit" and type(value).__name__ != "Fit":
        wanted = "a result of `fit` or `load_fit`"
    else:
        return value
    raise InputError(f"`{name}` is of the type {type(value).__name__}; give {wanted}")
