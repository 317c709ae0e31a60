"""What firstwave says to its user: errors, warnings and notes."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

_PLACE = re.compile(
    r"(?P<file>[^\s'\"]+\.[A-Za-z]\w{1,6})\b(?:(?::|,? rows? |,? line )(?P<line>\d[\d,]*\d|\d))?"
)
_QUOTED = re.compile(r"(?<!\w)'[^'\n]*'|\"[^\"\n]*\"")
_WAY_OUT = re.compile(
    r"[;.] (?=(add|allow|ask|check|choose|correct|did you|fit|fix|give|if|keep|leave|make|name|put"
    r"|remove|rename|save|say|set|start|to|try|use|write)\b)",
    re.I,
)


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong. Lines, which are rows in a table, and columns count from 1."""

    cause: str
    way_out: str = ""
    file: str | None = None
    line: int | None = None
    column: int | None = None


@dataclass(frozen=True)
class Choice:
    """An answer to a question that the input left open, as keyword arguments to add to the call."""

    label: str
    options: Mapping[str, Any]


class InputError(ValueError):
    """A model, table or argument cannot be used. The text gives the cause, place and way out.

    Attributes
    ----------
    problems : tuple
        The same as data. Each has a `cause`, a `way_out`, and the `file`, `line` and
        `column` where those are known. In a table, `line` is the row.
    choices : tuple
        If the input was ambiguous, the possible answers. Each has a `label`, and the
        `options` to add to the call.
    """

    def __init__(
        self, *args: object, problems: Iterable[Problem] = (), choices: Iterable[Choice] = ()
    ) -> None:
        super().__init__(*args)
        self.problems = tuple(problems) or (_problem_in(str(self)),)
        self.choices = tuple(choices)


def _problem_in(text: str) -> Problem:
    """Messages begin with the place, and end with the way out after a semicolon or full stop."""
    place = _PLACE.match(text)
    file, line = (place["file"], place["line"]) if place else (None, None)
    unquoted = _QUOTED.sub(lambda found: "_" * len(found[0]), text)
    split = _WAY_OUT.search(unquoted) or re.search(r"; (?!.*; )", unquoted)
    cause, way_out = (text[: split.start()], text[split.end() :]) if split else (text, "")
    return Problem(cause, way_out, file, int(line.replace(",", "")) if line else None)


@dataclass(frozen=True)
class Notice:
    """A warning casts doubt on a result. A note says how the input was understood."""

    level: Literal["warning", "note"]
    topic: str
    text: str

    def __str__(self) -> str:
        return self.text


def warning(topic: str, text: str) -> Notice:
    return Notice("warning", topic, text)


def note(topic: str, text: str) -> Notice:
    return Notice("note", topic, text)


READ_AS = "read as"
"""The topic of those notes on a table that a terminal always shows."""

SIMULATED = warning(
    "simulated", "The data are simulated, so these results say nothing about any outbreak."
)


def closest(word: str, options: Iterable[str]) -> str | None:
    """The option that `word` is most likely a misspelling of."""
    by_folded = {option.casefold(): option for option in options}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, options: Iterable[str]) -> str:
    """A spelling suggestion, or else the list to choose from."""
    choices = list(options)
    if match := closest(word, choices):
        return f"did you mean '{match}'?"
    return f"choose from {listing(choices, 'or', most=12)}" if choices else "none is defined"


def listing(items: Iterable[object], conjunction: str = "and", most: int = 6) -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figure(value: float, digits: int = 3) -> str:
    """A number for people: a few significant digits, with no exponent at everyday sizes."""
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"
