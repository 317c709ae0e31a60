"""The command and the Python that repeat what the page did."""

import os
import re
import shlex
from collections.abc import Mapping

_LINE_LENGTH = 88


def command(name: str, *positional: object, **options: object) -> str:
    """An option that is None or False is left out. A list or a mapping repeats its flag."""
    words = [f"./{x}" if str(x).startswith("-") else str(x) for x in positional]
    for key, value in _given(options).items():
        flag = f"--{key.rstrip('_').replace('_', '-')}"
        if isinstance(value, Mapping):
            value = [f"{inner}={item}" for inner, item in value.items()]
        for item in value if isinstance(value, list | tuple) else [value]:
            if item is True:
                words.append(flag)
            else:
                words += [f"{flag}={item}"] if str(item).startswith("-") else [flag, str(item)]
    return " ".join(["firstwave", name, *map(_quoted, words)])


class Name(str):
    """A variable of the script, which is written without quotation marks."""

    def __repr__(self) -> str:
        return str(self)


def python(name: str, *positional: object, **options: object) -> str:
    arguments = [*map(repr, positional), *(f"{x}={y!r}" for x, y in _given(options).items())]
    if len(line := f"firstwave.{name}({', '.join(arguments)})") <= _LINE_LENGTH:
        return line
    return "\n".join([f"firstwave.{name}(", *(f"    {x}," for x in arguments), ")"])


def _given(options: Mapping[str, object]) -> dict[str, object]:
    return {key: x for key, x in options.items() if x is not None and x is not False}


def _quoted(word: str) -> str:
    """Windows' shells do not take single quotation marks as others do."""
    if os.name != "nt":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w./-]+", word) else '"' + word.replace('"', '""') + '"'
