"""The dates of a line list's events, of which some are always empty or wrong."""

import re
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import READ_AS, InputError, Notice, note, plural, warning
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cells.dates import check_span, looks_like_date, read_day, read_days
from firstwave.tables.cells.table import MISSING, Column, Table, plain
from firstwave.tables.cells.texts import Texts

_SEPARATOR = re.compile(r" *(?:[-–—~/]|to) *")
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_NUMBER_RANGE = re.compile(rf"{_NUMBER}(?: *(?:[-–—~]|to) *{_NUMBER})?")


@dataclass(frozen=True)
class EventDays:
    """Each row's event fell on a day from `numbers` to `latest`."""

    numbers: Integers
    latest: Integers
    known: Flags
    dated: bool
    weekly: bool
    last: int
    """The last day observed."""

    def shifted(self, days: int) -> "EventDays":
        numbers, latest = self.numbers + days, self.latest + days
        return replace(self, numbers=numbers, latest=latest, last=self.last + days)


def left_out(table: Table, rows: Flags, cause: str, of: str = "") -> Notice:
    """`of` says from what, where the rows still count elsewhere."""
    return warning(
        "left out",
        f"{table.name}: left out{of} {rows.sum():,} of {plural(len(rows), 'row')} {cause} "
        f"({table.name_rows(rows)}).",
    )


def event_days(
    table: Table,
    column: Column,
    notices: list[Notice],
    *,
    required: bool = True,
    until: object = None,
    ranges: bool = False,
    of: str = "",
) -> EventDays:
    ends = _range_ends(column) if ranges else column
    days, rows = read_days(table, ends), len(table.rows)
    first, latest = days.numbers[:rows], days.numbers[-rows:]
    if days.unit:
        raise InputError(
            f"{table.name}: column '{column.name}' gives only each case's month; give a table of "
            "counts by month instead"
        )
    empty, known = days.empty[:rows], days.known[:rows] & days.known[-rows:] & (latest >= first)
    if not known.any() and (required or not empty.all()):
        raise table.fault(
            column,
            ~known,
            "is not a date, and no other cell is one; check the column, or write dates like "
            "2020-01-23",
        )
    check_span(table, column, replace(days, numbers=first, empty=empty, unreadable=~known))
    if required and empty.any() and "deaths" in meanings(column.name):
        text = (
            f"{table.name}: only the {(~empty).sum():,} of {plural(rows, 'row')} with a date in "
            f"'{column.name}' are used{of}."
        )
        notices.append(note(READ_AS, text))
    elif required and empty.any():
        notices.append(left_out(table, empty, f"with no date in column '{column.name}'", of))
    if (wrong := ~known & ~empty).any():
        cause = (
            f"with an impossible date in column '{column.name}', such as "
            f"'{column.cell(int(wrong.argmax()))[:40]}'"
        )
        notices.append(left_out(table, wrong, cause, of))
    last = int(latest.max(where=known, initial=-(2**40)))
    if until is not None:
        last = read_day(until, days.dated, "the last day observed")
        if (late := known & (first > last)).any():
            notices.append(
                replace(
                    left_out(table, late, f"with a date in column '{column.name}' after {until}"),
                    level="note",
                )
            )
            known &= ~late
        if required and not known.any():
            raise InputError(
                f"{table.name}: no date in column '{column.name}' is on or before {until}; check it"
            )
    notices += days.notices
    return EventDays(first, latest, known, days.dated, days.weekly, last)


def _range_ends(column: Column) -> Column:
    """The column twice over if any cell is a range of dates: first days, then last days."""
    if len(column.texts) > 200_000:
        return column
    halves = [_halves(plain(text)) for text in column.texts.tolist()]
    if all(a == b for a, b in halves):
        return column
    texts = Texts.of([a for a, _ in halves] + [b for _, b in halves])
    return Column(column.name, np.concatenate([column.codes, column.codes + len(halves)]), texts)


def _halves(text: str) -> tuple[str, str]:
    if 12 < len(text) < 80 and not looks_like_date(text):
        for match in _SEPARATOR.finditer(text):
            first, last = text[: match.start()], text[match.end() :]
            if looks_like_date(first) and looks_like_date(last):
                return first, last
    return text, text


def number_ranges(table: Table, column: Column) -> tuple[Floats, Floats]:
    """Cells like 5, 4-7 or -3-3. Empty ones are NaN."""
    texts, codes = column.distinct()
    bounds = np.full((len(texts), 2), np.nan)
    for at, text in enumerate(map(plain, texts)):
        if match := _NUMBER_RANGE.fullmatch(text.removesuffix("e0")):
            bounds[at] = [float(x.replace(",", ".")) for x in (match[1], match[2] or match[1])]
        if (
            text.casefold() not in MISSING
            and not -36_600 <= bounds[at, 0] <= bounds[at, 1] <= 36_600
        ):
            raise table.fault(
                column,
                codes == at,
                "is not a number of days or a rising range like 4-7; correct it or leave it empty",
            )
    return bounds[codes, 0], bounds[codes, 1]
