"""A table of counts, as curves by place. A place that cannot be read does not stop the others."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.messages import READ_AS, InputError, Notice, listing, note, warning
from firstwave.tables.cases.amounts import read_amounts
from firstwave.tables.cases.counts import (
    CountOptions,
    Counts,
    GapError,
    Origin,
    counts_of,
)
from firstwave.tables.cases.daily import Curves, require_room
from firstwave.tables.cases.events import left_out
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cases.labels import marked_column, read_marks
from firstwave.tables.cases.options import Reading, Request, refuse_unused
from firstwave.tables.cases.places import groups_of
from firstwave.tables.cases.problems import backlogs, once_each
from firstwave.tables.cases.record import CaseRecord, Roles
from firstwave.tables.cases.subgroups import added_up, one_row_each
from firstwave.tables.cases.total_columns import TotalsJudge
from firstwave.tables.cells.calendar import Days
from firstwave.tables.cells.dates import read_complete_days, read_day, read_days
from firstwave.tables.cells.months import as_months
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.questions import GAPS, offering, rows_dated
from firstwave.tables.cells.table import Table


def read_count_table(table: Table, roles: Roles, reading: Reading, request: Request) -> CaseRecord:
    notices: list[Notice] = []
    table = _dated_rows(table, roles, notices)
    table = _up_to(table, roles, request.observed_until, notices)
    table, roles, subgroups, failures = one_row_each(table, roles, reading, request, notices)
    days = read_complete_days(table, table.column(roles.date))
    if reading.interval is None and reading.gaps != "accumulated":
        days = as_months(days)
    notices += days.notices
    if days.weekly or days.unit:
        reason = f"each row is dated by its {'week' if days.weekly else 'month'}"
        refuse_unused(reason, date_is=reading.date_is == "start")
    elif reading.date_is == "end" and {"week", "start"} <= meanings(roles.date):
        text = (
            f"{table.name}: '{roles.date}' is taken as the last day of each row, though its "
            "heading says the first. If so, say --date-is start."
        )
        notices.append(offering(warning("weeks", text), rows_dated("start")))
    names, groups = groups_of(table, roles.by)
    given = {"count": roles.count, "deaths": roles.deaths, "imported": roles.imported}
    headings = {role: heading for role, heading in given.items() if heading}
    values: dict[str, Floats] = {}
    for role, heading in headings.items():
        if role != "count" and marked_column(table, heading)[1] is not None:
            values[role] = values["count"] * read_marks(table, heading, role, notices)
        else:
            values[role] = read_amounts(table, heading, names, groups, failures, notices)
    series = _split(groups if subgroups is None else subgroups, days.numbers)
    judge = TotalsJudge(table, days.numbers, series, reading, request)
    totals = judge.roles_with_totals(headings, values)
    notices += judge.notices
    if subgroups is not None:
        days, groups, values = added_up(days, groups, series, values, totals, notices)
    reader = _PlaceReader(table, headings, days, values, totals, reading, request)
    places, empty, errors = {}, [], {}
    for name, rows in zip(names, _split(groups, days.numbers), strict=True):
        if name in failures:
            continue
        if np.isnan(values["count"][rows]).all():
            empty.append(name)
            continue
        try:
            places[name] = reader.curves(name, rows)
        except InputError as error:
            failures[name], errors[name] = str(error), error
    gaps = [error for error in errors.values() if isinstance(error, GapError)]
    # Gaps in many places are the file's own way of writing something, which the user must name.
    if len(gaps) > max(1, 0.05 * len(names)):
        raise gaps[0]
    if not places:
        nothing = f"{table.name}: too few counts in '{roles.count}'; check the column"
        name, cause = next(iter(failures.items()), ("", nothing))
        raise InputError(cause, choices=errors[name].choices if name in errors else ())
    require_room(
        table, sum(int(x["count"].last[-1] - x["count"].first[0]) for x in places.values())
    )
    by_place = {
        name: [notice for counts in curves.values() for notice in counts.notices]
        for name, curves in places.items()
    }
    notices += [*once_each(by_place), *backlogs({name: x["count"] for name, x in places.items()})]
    notices += _not_new_cases(table, str(roles.count), days)
    if empty:
        notices.append(warning("empty", f"Left out for lack of counts: {listing(empty, most=12)}."))
    return CaseRecord(table, roles, places, tuple(notices), failures, totals)


def _not_new_cases(table: Table, heading: str, days: Days) -> list[Notice]:
    """Columns in which each case stands on several days."""
    said = meanings(heading)
    if "prevalence" in said and "new" not in said:
        kind = "those who are ill on each day"
    elif "rolling" in said and (np.diff(np.unique(days.numbers)) == 1).any():
        kind = "a sum over several days"
    else:
        return []
    text = (
        f"{table.name}: '{heading}' is read as new cases, though its heading suggests {kind}. If "
        "so, totals are too high and intervals too narrow; give a column of new cases."
    )
    return [warning("counts", text)]


def _dated_rows(table: Table, roles: Roles, notices: list[Notice]) -> Table:
    """Agencies add a row for the cases whose date is not known."""
    undated = read_days(table, table.column(roles.date)).empty
    if not 0 < undated.mean() <= 0.1:
        return table
    rows = table.select(undated)
    cases = np.nansum(read_numbers(rows, rows.column(str(roles.count)), counts=True))
    cause = f"with no date in column '{roles.date}', whose counts come to {cases:,.0f}"
    notices.append(left_out(table, undated, cause))
    return table.select(~undated)


def _up_to(table: Table, roles: Roles, until: object, notices: list[Notice]) -> Table:
    if until is None:
        return table
    days = read_complete_days(table, table.column(roles.date))
    late = days.numbers > read_day(until, days.dated, "--observed-until")
    if late.all():
        raise InputError(f"{table.name} has no row up to {until}; check --observed-until")
    if late.any():
        notices.append(note(READ_AS, f"Left out the rows after {until}."))
    return table.select(~late)


def _split(groups: Integers, days: Integers) -> list[Integers]:
    """Each group's rows, in order of date."""
    order = np.argsort(groups * 2**32 + days, kind="stable")
    return np.split(order, np.cumsum(np.bincount(groups))[:-1])


@dataclass(frozen=True)
class _PlaceReader:
    table: Table
    headings: Mapping[str, str]
    days: Days
    values: Mapping[str, Floats]
    totals: frozenset[str]
    reading: Reading
    request: Request

    def curves(self, name: str, rows: Integers) -> Curves:
        where = f"{self.table.name}, {name}" if name else self.table.name
        curves: Curves = {}
        for role, heading in self.headings.items():
            origin = Origin(f"{where}, column '{heading}'", self.table.options)
            if np.isnan(self.values[role][rows]).all():
                unknown = np.full(len(curves["count"].values), np.nan)
                curves[role] = replace(curves["count"], values=unknown, notices=())
            else:
                curves[role] = self._counts(role, rows, origin, several=bool(name))
        return curves

    def _counts(self, role: str, rows: Integers, origin: Origin, *, several: bool) -> Counts:
        reading, request = self.reading, self.request
        # The latest onsets are few for a reason that is known, and few deaths are no surprise.
        trusted = role != "count" or request.known_delay
        options = CountOptions(
            cumulative=role in self.totals,
            repair=reading.repair or request.lenient,
            gaps=reading.gaps,
            interval=reading.interval,
            date_is=reading.date_is,
            first_total_counts=True,
            zeros="real" if role != "count" else reading.zeros or ("real" if trusted else None),
        )
        try:
            return counts_of(rows, self.days, self.values[role], origin, options)
        except GapError:
            mistyped = any(notice.topic == "far dates" for notice in self.table.notices)
            if not (mistyped or (several and request.lenient)):
                raise
        counts = counts_of(
            rows, self.days, self.values[role], origin, replace(options, gaps="missing")
        )
        if role != "count":
            return counts
        text = (
            f"{origin.place} has no row for some dates, which are taken as not observed; --gaps "
            "zero or --gaps accumulated says otherwise."
        )
        return counts.noting(offering(warning("gaps", text), *GAPS))
