"""The options for reading a table, which all estimators share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypedDict

from firstwave.messages import InputError, Notice, listing, note, suggest
from firstwave.tables.cases import choose
from firstwave.tables.cases.counts import CountOptions
from firstwave.tables.cases.incidence import Incidence, is_line_list, read_series, tally
from firstwave.tables.cells.dates import DATE_FORMATS
from firstwave.tables.cells.reshape import is_wide, lengthened, matching_rows
from firstwave.tables.cells.table import Column, ReadOptions, Table
from firstwave.tables.files.reader import TableSource, read_table


class FileOptions(TypedDict, total=False):
    where: Mapping[str, str]
    date_format: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None


class SeriesOptions(FileOptions, total=False):
    date: str | None
    by: str | None
    cumulative: bool
    repair: bool
    gaps: Literal["missing", "zero", "accumulated"] | None
    date_is: Literal["end", "start"]
    interval: int | None
    line_list: bool
    add_up: bool


_CHOICES = {
    "date_format": DATE_FORMATS,
    "decimal": (".", ","),
    "gaps": ("missing", "zero", "accumulated"),
    "date_is": ("end", "start"),
}


def require_choice(name: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(
            f"--{name.replace('_', '-')} cannot be '{value}'; {suggest(str(value), choices)}"
        )


@dataclass
class Reader:
    """Reads one table, and keeps what there is to say about it."""

    where: Mapping[str, str] = field(default_factory=dict)
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    date: str | None = None
    by: str | None = None
    cumulative: bool = False
    repair: bool = False
    gaps: str | None = None
    date_is: str = "end"
    interval: int | None = None
    line_list: bool = False
    add_up: bool = False
    notices: list[Notice] = field(default_factory=list, init=False)
    record: dict[str, Any] = field(default_factory=dict, init=False)

    def open(self, source: TableSource, *wanted: str | None) -> Table:
        for name, choices in _CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        if self.repair and not self.cumulative:
            raise InputError("only a running total can be repaired; add --cumulative")
        if self.interval is not None and not 1 <= self.interval <= 366:
            raise InputError(
                f"--interval is {self.interval}; give the days in a row, from 1 to 366"
            )
        options = ReadOptions(self.encoding, self.sheet, self.date_format, self.decimal)
        names = [name for name in (*wanted, self.date, self.by, *self.where) if name]
        table = read_table(source, options, names)
        self.notices += table.notices
        given = {
            x.name: getattr(self, x.name) for x in fields(self) if x.init and getattr(self, x.name)
        }
        self.record = {"file": table.name, "sha256": table.sha256, "reading": given}
        return matching_rows(table, self.where)

    def place_column(self, table: Table) -> Column | None:
        return None if self.by is None else table.column(self.by)

    def incidence(
        self,
        table: Table,
        count: str | None,
        others: Mapping[str, str | None] = {},
        *,
        opening: str = "if small",
        until: object = None,
    ) -> Incidence:
        """Curves for the role "count", and for each of the `others` that is named."""
        if is_wide(table) and not choose.of_kind(table, "date"):
            table, self.date, count = lengthened(table, "date", "count"), "date", "count"
            self.notices.append(
                note(
                    "reading", f"{table.name} is read as a wide table, with a column for each date."
                )
            )
        by, named = (
            self.place_column(table),
            {role: table.column(x) for role, x in others.items() if x},
        )
        counted = None if count is None else table.column(count)
        date = (
            table.column(self.date)
            if self.date
            else choose.choose_date(table, [by, counted, *named.values()])
        )
        chosen = [] if self.date else [f"dates from '{date.name}'"]
        if counted is None and (self.line_list or is_line_list(table, [date, by, *named.values()])):
            if self.cumulative:
                raise InputError(
                    f"{table.name} has no column of totals to go with --cumulative; name it with "
                    "--count"
                )
            found = tally(table, {"count": date}, by, named, until)
        else:
            if counted is None:
                counted = choose.only_one(
                    table,
                    choose.count_candidates(table, [date, by, *named.values()]),
                    "the counts",
                    "--count, or say --line-list if each row is a case",
                )
                chosen.append(f"counts from '{counted.name}'")
            options = CountOptions(
                self.cumulative,
                self.repair,
                self.gaps,
                self.interval,
                self.date_is,
                opening=opening,
            )
            found = read_series(
                table, date, {"count": counted, **named}, by, options, add_up=self.add_up
            )
        self.record["date"] = date.name
        if chosen:
            self.notices.append(note("reading", f"{table.name}: took {listing(chosen)}."))
        self.notices += found.notices
        return found
