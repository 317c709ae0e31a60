"""Columns of a line list, in which some cells are always empty or wrong."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import InputError, Notice, listing, note, plural, warning
from firstwave.tables.cells.dates import check_span, looks_like_date, read_day, read_days
from firstwave.tables.cells.table import MISSING, Column, Table, plain

_YES = frozenset(
    ["1", "y", "yes", "true", "t", "x", "imported", "import", "ja", "oui", "si", "sí", "是", "输入"]
)
_NO = frozenset(["0", "n", "no", "false", "f", "local", "nein", "non", "否", "本地"])
_SEPARATOR = re.compile(r" *(?:[-–—~/]|to) *")
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_NUMBER_RANGE = re.compile(rf"{_NUMBER}(?: *(?:[-–—~]|to) *{_NUMBER})?")
_STRAY_DAYS = 300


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


def left_out(table: Table, rows: Flags, cause: str, topic: str = "left out") -> Notice:
    return warning(
        topic,
        f"{table.name}: left out {rows.sum():,} of {plural(len(rows), 'row')} {cause} "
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
) -> EventDays:
    ends = _range_ends(column) if ranges else column
    days, rows = read_days(table, ends), len(table.rows)
    first, latest = days.numbers[:rows], days.numbers[-rows:]
    empty, known = days.empty[:rows], days.known[:rows] & days.known[-rows:] & (latest >= first)
    if not known.any() and (required or not empty.all()):
        raise table.fault(
            column,
            ~known,
            "is not a date, and no other cell is one; check the column, or write dates like "
            "2020-01-23",
        )
    check_span(table, column, replace(days, numbers=first, empty=empty, unreadable=~known))
    if required and empty.any():
        notices.append(left_out(table, empty, f"with no date in column '{column.name}'"))
    if (wrong := ~known & ~empty).any():
        cause = (
            f"with an impossible date in column '{column.name}', such as "
            f"'{column.cell(int(wrong.argmax()))[:40]}'"
        )
        notices.append(left_out(table, wrong, cause))
    last = int(latest[known].max(initial=-(2**40)))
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
    notices += _strays(table, column, first, known, days.dated)
    return EventDays(first, latest, known, days.dated, days.weekly, last)


def _strays(
    table: Table, column: Column, numbers: Integers, known: Flags, dated: bool
) -> list[Notice]:
    """Dates far from all the others, as a mistyped year leaves them."""
    distinct = np.unique(numbers[known])
    if len(distinct) < 2:
        return []
    clusters = np.append(0, np.cumsum(np.diff(distinct) > _STRAY_DAYS))
    cluster = clusters[np.searchsorted(distinct, numbers[known])]
    stray = np.zeros(len(numbers), bool)
    stray[known] = np.bincount(cluster)[cluster] <= 0.05 * len(cluster)
    stray |= known & dated & (numbers > datetime.date.today().toordinal() + _STRAY_DAYS)
    if not stray.any() or stray[known].all():
        return []
    example = column.cell(int(stray.argmax()))
    return [
        warning(
            "stray dates",
            f"{table.name}, {table.name_rows(stray)}, column '{column.name}': '{example}' is far "
            "from the other dates. It is used as it stands; check its year.",
        )
    ]


def _range_ends(column: Column) -> Column:
    """The column twice over if any cell is a range of dates: first days, then last days."""
    if len(column.texts) > 200_000:
        return column
    halves = [_halves(plain(text)) for text in column.texts.tolist()]
    if all(a == b for a, b in halves):
        return column
    texts = np.array([a for a, _ in halves] + [b for _, b in halves], dtype="T")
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


def read_marks(table: Table, column: Column, notices: list[Notice]) -> Flags:
    """A column of yes and no. An empty cell counts as no."""
    texts, codes = column.distinct()
    words = [plain(text).casefold() for text in texts]
    if odd := [at for at, word in enumerate(words) if word not in _YES | _NO | MISSING]:
        raise table.fault(
            column,
            np.isin(codes, odd),
            "is neither yes nor no; use yes, no, 1, 0, imported or local in place of "
            f"{listing(texts[at] for at in odd)}",
        )
    if empty := int(np.array([word in MISSING for word in words])[codes].sum()):
        notices.append(
            note("reading", f"{plural(empty, 'empty cell')} of column '{column.name}' taken as no.")
        )
    return np.array([word in _YES for word in words])[codes]
