"""The decorators of public functions and methods."""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import ParamSpec, TypeVar

from firstwave.messages import InputError, Notice
from firstwave.public.docstrings import with_shared_arguments
from firstwave.public.keywords import with_checked_keywords
from firstwave.public.spelling import for_caller
from firstwave.saving.inputs import tracks_inputs

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")
_SHOWN: ContextVar[set[Notice]] = ContextVar("shown")


def public(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Check its keywords, track its inputs, word its errors, and complete its help."""
    signature = inspect.signature(function)
    wrapped = public_method(tracks_inputs(with_checked_keywords(function)))
    wrapped.__doc__ = with_shared_arguments(function, signature)
    # With its hints, a signature would fill the first screen of `help`. The docstring gives the
    # types in words, and `typing.get_type_hints` still has them.
    wrapped.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[x.replace(annotation=x.empty) for x in signature.parameters.values()],
        return_annotation=signature.empty,
    )
    return wrapped


def public_method(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Word its errors for its caller. Within another such call, they are left to the outer one."""

    @wraps(function)
    def users_call(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        if _SHOWN.get(None) is not None:
            return function(*args, **keywords)
        token = _SHOWN.set(set())
        try:
            return function(*args, **keywords)
        except InputError as error:
            error.args = (for_caller(str(error)),)
            error.problems = tuple(
                replace(x, cause=for_caller(x.cause), way_out=for_caller(x.way_out))
                for x in error.problems
            )
            raise
        finally:
            _SHOWN.reset(token)

    return users_call


def shown_for_call() -> set[Notice]:
    """The notices on the screen that are from the call now running, or from results given to it."""
    return _SHOWN.get(set())
