"""What firstwave says to its user: errors, warnings and notes."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


class InputError(ValueError):
    """A model, table or option cannot be used. The text gives the cause, place and way out."""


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
