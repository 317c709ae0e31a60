"""A Griffe extension, so that the site shows each function's help as Python shows it.

Griffe reads the source, where the arguments that functions share are not yet filled in.
"""

import inspect
from typing import Any

import griffe

import firstwave


class CompletedHelp(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if func.docstring and func.name in firstwave.__all__:
            function = getattr(firstwave, func.name)
            if func.path == f"{function.__module__}.{func.name}":
                func.docstring.value = inspect.getdoc(function) or ""
