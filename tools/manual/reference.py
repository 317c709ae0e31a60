"""A Griffe extension, so that the site shows each function's help as Python shows it.

Griffe reads the source, where the arguments that functions share are not yet filled in.
"""

import inspect
import re
from typing import Any

import griffe

import firstwave

_TYPE = re.compile(r"(?<= : ).+?(?=, optional$|, default .*$|$)", re.M)


def _as_expression(found: re.Match[str]) -> str:
    """Griffe reads a type as Python, where a list with commas would be a tuple."""
    kind = found[0]
    return f"Literal[{kind[1:-1]}]" if kind.startswith("{") else kind.replace(", ", " or ")


class CompletedHelp(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        public = getattr(firstwave, func.name, None)
        if func.docstring and inspect.isfunction(public) and func.module.path == public.__module__:
            func.docstring.value = _TYPE.sub(_as_expression, inspect.getdoc(public) or "")
