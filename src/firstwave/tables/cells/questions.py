"""The answers to what a table leaves open, as keyword arguments, so that a page can offer them."""

from collections.abc import Iterable
from dataclasses import InitVar, astuple, dataclass

from firstwave.messages import Choice, Notice

MOST_CHOICES = 40
WEEKS = (
    Choice("MMWR weeks, which end on Saturday", {"date_format": "mmwr-week"}),
    Choice("ISO weeks, which end on Sunday", {"date_format": "iso-week"}),
)
TOTALS_OR_NEW = (
    Choice("Running totals", {"cumulative": True, "incident": False}),
    Choice("New counts", {"incident": True, "cumulative": False}),
)
GAPS = (
    Choice("Those dates were not observed", {"gaps": "missing"}),
    Choice("They had no cases", {"gaps": "zero"}),
    Choice("Their cases are in the next row", {"gaps": "accumulated"}),
)
LINE_LIST = Choice("Each row is one case", {"line_list": True, "count": None})
ADD_UP = Choice("Add up the rows of each date", {"add_up": True})


@dataclass(frozen=True, eq=False)
class Doubt(Notice):
    """A notice that can be answered. It is saved as a plain one, and so is equal to that."""

    choices: InitVar[tuple[Choice, ...]] = ()

    def __post_init__(self, choices: tuple[Choice, ...]) -> None:
        object.__setattr__(self, "choices", choices)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notice) and astuple(self) == astuple(other)

    def __hash__(self) -> int:
        return hash(astuple(self))


def offering(notice: Notice, *choices: Choice) -> Notice:
    return Doubt(notice.level, notice.topic, notice.text, choices)


def each_of(option: str, values: Iterable[str]) -> list[Choice]:
    """Such as a choice for each sheet, under its own name."""
    return [Choice(value, {option: value}) for value in list(values)[:MOST_CHOICES]]


def only(column: str, value: str) -> Choice:
    return Choice(f"Keep only {value}", {"where": [f"{column}={value}"]})


def without(column: str, value: str) -> Choice:
    return Choice(f"Leave out {value}", {"where": [f"{column}!={value}"]})


def rows_dated(side: str) -> Choice:
    day = "first" if side == "start" else "last"
    return Choice(f"A row's date is its {day} day", {"date_is": side})
