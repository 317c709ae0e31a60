"""Splitting counts into local and imported cases."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats, Integers
from firstwave.messages import READ_AS, InputError, Notice, note, warning
from firstwave.tables.cases.amounts import read_whole_counts
from firstwave.tables.cases.columns import choose_date, is_named
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cases.options import Reading, refuse_unused
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.dates import read_complete_days, require_one_row_a_date
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.files.reader import TableSource


def count_is_local(record: CaseRecord, count_is: str | None, notices: list[Notice]) -> bool:
    """Whether the column of counts leaves out the imported cases."""
    roles = record.roles
    if roles.imported is None:
        refuse_unused("there is no column of imported cases (--imported)", count_is=count_is)
        if roles.unused_imported:
            text = (
                f"Column '{roles.unused_imported}' marks imported cases, which count as local "
                f'here and so raise Rt; say --imported "{roles.unused_imported}".'
            )
            notices.append(warning("imported", text))
        return False
    if roles.count is None or not record.table.has(roles.imported):
        refuse_unused("the imported cases are among the rows", count_is=count_is == "local")
        return False
    if count_is is not None:
        return count_is == "local"
    if record.counts_are_local:
        meaning, other = "only local cases", "total"
    else:
        meaning, other = f"all cases, those of '{roles.imported}' among them", "local"
    text = f"'{roles.count}' is taken to hold {meaning}; if not, say --count-is {other}."
    notices.append(note(READ_AS, text))
    return record.counts_are_local


def total_and_imported(place: str, daily: Daily, *, local: bool) -> tuple[Floats, Floats]:
    imported = daily.values.get("imported", np.zeros(len(daily.counts)))
    total = daily.counts + imported if local else daily.counts
    total = np.where(np.isnan(imported), np.nan, total)
    sums = np.add.reduceat(np.nan_to_num(imported - total), daily.first)
    if (over := sums > 1e-6).any():
        when = daily.calendar.label(daily.last[over.argmax()])
        raise InputError(
            f"{place or 'the table'} has more imported cases than cases on {when}; if the counts "
            "are of local cases only, say --count-is local"
        )
    return total, np.minimum(imported, total)


@dataclass(frozen=True)
class BorrowedShare:
    """Another place's share of imported cases by day, as the two numbers of a beta distribution."""

    days: Integers
    imported: Floats
    local: Floats

    def draw(self, days: Integers, count: int, rng: Generator) -> Floats:
        """A day without a share takes that of the nearest day with one."""
        nearest = np.round(np.interp(days, self.days, np.arange(len(self.days)))).astype(int)
        return rng.beta(self.imported, self.local, (count, len(self.days)))[:, nearest]


def read_share(
    source: TableSource, date_format: str | None, dated: bool, notices: list[Notice]
) -> BorrowedShare:
    table = Reading(date_format=date_format).open(source)
    date = choose_date(table)
    days = read_complete_days(table, date)
    require_one_row_a_date(table, date, days)
    if days.dated != dated:
        raise InputError(f"{table.name} and the counts must both have dates, or both day numbers")
    shares, imports, locals_ = (
        [column for column in table.columns if is_named(column, word)]
        for word in ("share|proportion", "import", "local")
    )
    if len(shares) == 1:
        share = read_numbers(table, shares[0])
        if (wrong := (share < 0) | (share > 1)).any():
            raise table.fault(
                shares[0], wrong, "is not a share from 0 to 1; divide percentages by 100"
            )
        # So many cases make the share all but certain.
        imported, local = 1e9 * share, 1e9 * (1 - share)
        prior_count = 1e-3
    elif len(imports) == len(locals_) == 1:
        imported = read_whole_counts(table, imports[0])
        local = read_whole_counts(table, locals_[0])
        prior_count = 0.5
    else:
        raise InputError(
            f"{table.name} needs a column 'share', or two columns 'imported' and 'local'"
        )
    rows = [row for row in np.argsort(days.numbers) if imported[row] + local[row] > 0]
    if not rows:
        raise InputError(f"{table.name} has no day with a share; check its columns")
    notices.append(
        note(
            "reading",
            f"Each day's share of imported cases is taken from {table.name}, or from its nearest "
            "day that has one. That is an assumption, which the intervals do not cover.",
        )
    )
    return BorrowedShare(
        days.numbers[rows], imported[rows] + prior_count, local[rows] + prior_count
    )
