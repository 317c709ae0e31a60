"""Completing a docstring with the arguments that many functions share."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

from firstwave.public.arguments import SHARED
from firstwave.public.keywords import keywords_of

_PARAMETERS = re.compile(r"^Parameters\n-+\n(?P<entries>.*?)\n*(?=^Returns\n)", re.M | re.S)


def with_shared_arguments(function: Callable[..., Any], signature: inspect.Signature) -> str | None:
    """Its arguments in the signature's order, and then those that its `**keywords` stand for.

    A function's own entry, in NumPy's style, overrules a shared one.
    """
    text = inspect.getdoc(function)
    if not text or not (section := _PARAMETERS.search(text)):
        return text
    written = re.findall(r"^\S.*\n(?: .*\n?)+", section["entries"], re.M)
    own = {entry.split()[0].lstrip("*"): entry.rstrip() for entry in written}
    named = [x for x in signature.parameters.values() if x.kind != x.VAR_KEYWORD]
    lines = [own.pop(x.name, None) or _shared(x.name) for x in named]
    if others := [x for x in keywords_of(function) if x not in signature.parameters]:
        lines += ["\nOther Parameters\n----------------"]
        lines += [own.pop(name, None) or _shared(name) for name in others]
    entries = "\n".join([*lines, *own.values()])
    return text[: section.start("entries")] + entries + text[section.end("entries") :]


def _shared(name: str) -> str:
    kind, text = SHARED[name]
    return f"{name} : {kind}\n{textwrap.indent(inspect.cleandoc(text), '    ')}"
