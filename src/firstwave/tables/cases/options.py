"""What a user can say about a table, and what a command asks of it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict, TypeVar

from firstwave.messages import Choice, InputError, suggest
from firstwave.tables.cells.selection import Where, conditions_of, matching_rows
from firstwave.tables.cells.table import ReadOptions, Table
from firstwave.tables.cells.written_dates import DATE_FORMATS
from firstwave.tables.files.reader import TableSource, read_table


class FileOptions(TypedDict, total=False):
    where: Where
    date_format: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None


class RowOptions(FileOptions, total=False):
    drop_repeats: bool
    keep_far_dates: bool


class PairOptions(RowOptions, total=False):
    cumulative: bool
    incident: bool


class SeriesOptions(PairOptions, total=False):
    date: str | None
    by: str | None
    repair: bool
    gaps: Literal["missing", "zero", "accumulated"] | None
    zeros: Literal["real", "missing", "accumulated"] | None
    date_is: Literal["end", "start"]
    interval: int | None
    line_list: bool
    add_up: bool


_Value = TypeVar("_Value")
EVERY_ROLE = frozenset({"reported", "deaths", "imported", "by"})
_UNSET = {"date_is": "end"}
_CHOICES = {
    "date_format": DATE_FORMATS,
    "decimal": (".", ","),
    "gaps": ("missing", "zero", "accumulated"),
    "zeros": ("real", "missing", "accumulated"),
    "date_is": ("end", "start"),
}


def flag(name: str) -> str:
    return f"--{name.rstrip('_').replace('_', '-')}"


def require_choice(name: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag(name)} cannot be '{value}'; {suggest(str(value), choices)}")


def refuse_unused(reason: str, **options: object) -> None:
    """Stop if any of these was given: an option that did nothing would mislead."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError(
                f"{flag(name)} has no use here, since {reason}; leave it out",
                choices=[Choice("Leave it out", {name: _UNSET.get(name)})],
            )


def either_spelling(**spellings: _Value | None) -> tuple[_Value | None, str]:
    """The value of an option that has had several names, and the flag that was used for it."""
    given = [name for name, value in spellings.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{flag(given[1])} is an older name for {flag(given[0])}; give only one")
    name = (given or list(spellings))[0]
    return spellings[name], flag(name)


@dataclass(frozen=True)
class Reading:
    """The user's word on a table. What is left open is found from the table itself."""

    where: Where = ()
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    drop_repeats: bool = False
    keep_far_dates: bool = False
    date: str | None = None
    by: str | None = None
    cumulative: bool = False
    incident: bool = False
    repair: bool = False
    gaps: str | None = None
    zeros: str | None = None
    date_is: str = "end"
    interval: int | None = None
    line_list: bool = False
    add_up: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        if self.cumulative and self.incident:
            raise InputError("counts are either --cumulative or --incident; give one of the two")
        if self.interval is not None and not 1 <= self.interval <= 366:
            raise InputError(
                f"--interval is {self.interval}; give the days in a row, from 1 to 366"
            )

    def open(self, source: TableSource, *headings: str | None) -> Table:
        """The rows that `where` keeps. `headings` help to find the header."""
        return matching_rows(self.open_whole(source, *headings), self.where)

    def open_whole(self, source: TableSource, *headings: str | None) -> Table:
        options = ReadOptions(self.encoding, self.sheet, self.date_format, self.decimal)
        selecting = [condition.column for condition in conditions_of(self.where)]
        names = [name for name in (*headings, self.date, self.by, *selecting) if name]
        return read_table(source, options, names)

    def provenance(self, table: Table) -> dict[str, Any]:
        stated = {item.name: value for item in fields(self) if (value := getattr(self, item.name))}
        if self.where:
            stated["where"] = list(map(str, conditions_of(self.where)))
        return {"file": table.name, "sha256": table.sha256, "reading": stated}


@dataclass(frozen=True)
class Request:
    """The columns that a command was given, and those that it wants found."""

    count: str | None = None
    reported: str | None = None
    deaths: str | None = None
    imported: str | None = None
    find: frozenset[str] = frozenset()
    """Of EVERY_ROLE, and "imported counts" to look for imported cases among counts alone."""
    observed_until: object = None
    known_delay: bool = False
    """The dates are onsets whose reports are still coming in, after a delay that is given."""
    needs_onsets: bool = False
    trend_only: bool = False
    """The answer is about how fast the counts change, and not about how many they are."""
    lenient: bool = False
    """For an overview: mend what can be mended, with a warning, and do not stop to ask."""
    count_flag: str = "--count"
