"""What each column of a table holds, by its cells and by its heading."""

import re
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firstwave.messages import Choice, InputError, listing
from firstwave.tables.cases.headings import is_plainly, meanings
from firstwave.tables.cells.dates import looks_like_date
from firstwave.tables.cells.numbers import looks_like_number
from firstwave.tables.cells.placeholders import placeholders
from firstwave.tables.cells.questions import each_of
from firstwave.tables.cells.table import MISSING, Column, Table, fold, plain

Kind = Literal["date", "number", "text", "empty"]

_SAMPLE = 400
_MOSTLY = 0.8
_COUNTED = {"cases", "deaths", "imported", "local", "other count"}
_NO_AMOUNT = {"aside", "weather", "code", "id", "person", "year", "month", "week", "day"}


@dataclass(frozen=True)
class Profile:
    column: Column
    kind: Kind
    sample: list[str]
    """Some of its different cells, none of them empty."""

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def said(self) -> frozenset[str]:
        """The meanings of its heading."""
        return meanings(self.name)

    @property
    def is_amount(self) -> bool:
        """Numbers that measure something, as against an age, a code or a year."""
        if self.kind != "number" or not self.name or "id" in self.said:
            return False
        return bool(self.said & _COUNTED) or not self.said & _NO_AMOUNT

    @property
    def is_whole(self) -> bool:
        return not any(re.search(r"[.,](?!0*$|\d{3}\b)", text) for text in self.sample)

    @property
    def is_flag(self) -> bool:
        """Codes for yes and no, perhaps with one for "withdrawn" or "unknown"."""
        return set(self.sample) <= {"0", "1", "-1", "-9", "-99"}

    @property
    def is_label(self) -> bool:
        """It may tell apart the rows of one date."""
        if self.kind == "number":
            return not self.is_amount and bool(self.said & {"code", "place", "person"})
        return self.kind == "text"


def profile_of(column: Column) -> Profile:
    if "profile" not in column.cache:
        used = np.flatnonzero(column.used())
        picked = column.texts[used[:: max(1, len(used) // _SAMPLE)]].tolist()
        sample = [text for text in map(plain, picked) if text.casefold() not in MISSING]
        no_dates = placeholders(sample)
        sample = [text for text in sample if text not in no_dates]
        column.cache["profile"] = _kind(column, sample), sample
    return Profile(column, *column.cache["profile"])


def profiles_of(table: Table) -> list[Profile]:
    return [profile_of(column) for column in table.columns]


def kind_of(column: Column) -> Kind:
    return profile_of(column).kind


def is_named(column: Column, pattern: str) -> bool:
    return bool(re.search(pattern, fold(column.name)))


def _kind(column: Column, sample: list[str]) -> Kind:
    if not sample:
        return "empty"
    numbers = np.mean([looks_like_number(text) for text in sample]) >= _MOSTLY
    may_be_dates = not numbers or _is_numbered_date(column, sample)
    if may_be_dates and np.mean([looks_like_date(text) for text in sample]) >= _MOSTLY:
        return "date"
    # Codes such as 01001 are names, not amounts.
    is_code = any(re.fullmatch(r"0\d+", text) for text in sample)
    return "number" if numbers and not is_code else "text"


def _is_numbered_date(column: Column, sample: list[str]) -> bool:
    """A spreadsheet's serial or 20200105, as against a large count."""
    if all(re.fullmatch(r"(19|20)\d{6}", text) for text in sample):
        return True
    said = meanings(column.name)
    timed = "date" in said or (
        bool(said & {"day", "week", "onset", "report"})
        and not said & {"cumulative", "total", "new"}
        and not is_named(column, "case")
    )
    return timed and all(re.fullmatch(r"[34]\d{4}(\.\d+(e0)?)?", text) for text in sample)


def numbers_the_rows(column: Column) -> bool:
    """Whole numbers that nearly all differ, and nearly all follow each other."""
    cells = column.cells(5000)
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return False
    steps = np.diff(np.sort(np.array(cells, np.int64)))
    return bool((steps == 1).mean() >= 0.7 and (steps == 0).mean() <= 0.2)


def of_kind(table: Table, kind: Kind, taken: Sequence[Column | None] = ()) -> list[Column]:
    return [
        column
        for column in table.columns
        if not any(column is other for other in taken) and kind_of(column) == kind
    ]


def choose_date(table: Table, taken: Sequence[Column | None] = ()) -> Column:
    """The column of dates or, failing that, of day numbers."""
    found = of_kind(table, "date", taken)
    if not found:
        found = [
            profile.column
            for profile in profiles_of(table)
            if not any(profile.column is other for other in taken)
            and profile.said & {"date", "day", "week", "month"}
            and not profile.said & {"rate", "deaths", "other count"}
            and not is_plainly(profile.name, "cases")
            and (profile.kind != "text" or fold(profile.name) != "data")
        ]
        days = [column for column in found if meanings(column.name) & {"date", "day"}]
        if found and not days and kind_of(found[0]) == "number" and not _are_year_weeks(found[0]):
            unit = "week" if "week" in meanings(found[0].name) else "month"
            raise InputError(
                f"{table.name}: column '{found[0].name}' holds {unit} numbers; add a column "
                "'year', or give a column of dates"
            )
        found = days or found
    plainly = [column for column in found if fold(column.name) == "date"]
    return only_one(table, plainly or found, "the dates", "--date")


def _are_year_weeks(column: Column) -> bool:
    """Such as 202510."""
    profile = profile_of(column)
    return "week" in profile.said and all(
        re.fullmatch(r"(19|20)\d\d[0-5]\d", text) for text in profile.sample
    )


def count_candidates(table: Table, taken: Sequence[Column | None]) -> list[Column]:
    return [column for column in of_kind(table, "number", taken) if profile_of(column).is_amount]


def saying(profiles: list[Profile], *said: str, unless: Set[str] = frozenset()) -> list[Profile]:
    """Those whose headings have any of these meanings."""
    return [x for x in profiles if x.said & set(said) and not x.said & unless]


def one_of(table: Table, found: list[Profile], what: str, flag: str, *others: Choice) -> str | None:
    """The heading of the only one, or None if there is none."""
    columns = [profile.column for profile in found]
    return only_one(table, columns, what, flag, *others).name if found else None


def only_one(
    table: Table, found: Sequence[Column], what: str, flag: str, *others: Choice
) -> Column:
    """`others` are answers besides the naming of a column."""
    if len(found) == 1:
        return found[0]
    if found:
        names = listing((f"'{column.name}'" for column in found), "or", most=12)
        raise InputError(
            f"{table.name}: {what} could be in {names}; choose one with {flag}",
            choices=[*naming(flag, (column.name for column in found)), *others],
        )
    names = listing((f"'{column.name}'" for column in table.columns), most=12)
    raise InputError(
        f"{table.name}: no column looks like {what}; name one with {flag}. It has {names}"
    )


def naming(flag: str, headings: Iterable[str]) -> list[Choice]:
    """`flag` may go on with more advice, after a comma."""
    return each_of(flag.partition(",")[0].removeprefix("--").replace("-", "_"), headings)
