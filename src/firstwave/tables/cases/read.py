"""From a user's table to its record of cases. Every command on a table begins here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from firstwave.messages import READ_AS, Choice, InputError, Notice, listing, note, plural
from firstwave.tables.cases.columns import kind_of, profiles_of
from firstwave.tables.cases.count_column import doubt_of_line_list, find_identifier
from firstwave.tables.cases.count_table import read_count_table
from firstwave.tables.cases.labels import marked_column, non_case_warnings
from firstwave.tables.cases.layout import long_form
from firstwave.tables.cases.line_list import read_events
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cases.places import with_one_spelling
from firstwave.tables.cases.problems import failure_notices
from firstwave.tables.cases.record import CaseRecord, Roles
from firstwave.tables.cases.roles import find_roles
from firstwave.tables.cases.rows import without_far_dates, without_repeated_cases
from firstwave.tables.cells.selection import Condition, conditions_of, rows_meeting
from firstwave.tables.cells.table import Table
from firstwave.tables.files.reader import TableSource

_DISPENSABLE = ("reported", "deaths", "imported")
_ROLE_WORDS = {
    "date": "dates",
    "reported": "dates of report",
    "count": "counts",
    "by": "places",
    "deaths": "deaths",
    "outcome": "outcomes",
    "outcome_date": "dates of outcome",
    "recoveries": "recoveries",
    "imported": "imported cases",
    "identifier": "case ids",
}


def read_cases(source: TableSource, reading: Reading, request: Request) -> CaseRecord:
    table, conditions = whole_table(source, reading, request), conditions_of(reading.where)
    # Where each column is a place, the column of places is there only once the table is long.
    made = reading.by or "place"
    later = [x for x in conditions if x.column == made and not table.has(made)]
    table = rows_meeting(table, [x for x in conditions if x not in later])
    return cases_in(table, reading, _without_declined(table, request), later)


def whole_table(source: TableSource, reading: Reading, request: Request) -> Table:
    given = (request.count, request.reported, request.deaths, request.imported)
    return reading.open_whole(source, *(name.partition("=")[0] for name in given if name))


def _without_declined(table: Table, request: Request) -> Request:
    """An overview finds these columns unasked, unless it is told that there is `none`."""
    if not request.lenient or table.has("none"):
        return request
    roles = [x for x in _DISPENSABLE if getattr(request, x) == "none"]
    unnamed: dict[str, Any] = dict.fromkeys(roles)
    return replace(request, find=request.find.difference(roles), **unnamed)


def _going_without(error: InputError, roles: Roles) -> tuple[Choice, ...]:
    """A bad cell in a column that an overview can do without need not stop it."""
    return tuple(
        Choice(f"Go on without {heading}", {role: "none"})
        for role in _DISPENSABLE
        if (heading := getattr(roles, role))
        and f"column '{heading}'" in str(error)
        and all(role in choice.options for choice in error.choices)
    )


def cases_in(
    table: Table, reading: Reading, request: Request, of_long_form: Sequence[Condition] = ()
) -> CaseRecord:
    provenance = reading.provenance(table)
    table, reading, request = long_form(table, reading, request)
    table = rows_meeting(table, of_long_form)
    roles = find_roles(table, reading, request)
    if roles.shape == "line list":
        table = without_repeated_cases(table, roles.identifier, drop=reading.drop_repeats)
        table = table.noting(*non_case_warnings(table))
        if not (reading.line_list or roles.identifier or roles.reported or roles.deaths):
            table = table.noting(*doubt_of_line_list(table))
    if not reading.keep_far_dates:
        table = without_far_dates(table, [table.column(x) for x in _date_columns(table, roles)])
    read = read_count_table if roles.shape == "counts" else read_events
    try:
        record = read(table, roles, reading, request)
    except InputError as error:
        if request.lenient:
            error.choices += _going_without(error, roles)
        raise
    notices = (
        _summary(record),
        *record.table.notices,
        *record.notices,
        *_passed_over(record),
        *failure_notices(record.failures),
    )
    return replace(record, notices=notices, provenance={**provenance, "date": record.roles.date})


def checked_rows(table: Table, reading: Reading, dates: Sequence[str | None] = ()) -> Table:
    """The same checks of a line list's rows, for a question that needs no curve of cases."""
    identifier = find_identifier(table, profiles_of(table))
    table = without_repeated_cases(table, identifier, drop=reading.drop_repeats)
    if not reading.keep_far_dates:
        table = without_far_dates(table, [table.column(name) for name in dates if name])
    return with_one_spelling(table, reading.by) if reading.by else table


def _date_columns(table: Table, roles: Roles) -> list[str]:
    headings = [roles.date, roles.reported, roles.outcome_date]
    if roles.deaths and table.has(roles.deaths) and kind_of(table.column(roles.deaths)) == "date":
        headings.append(roles.deaths)
    return [heading for heading in headings if heading]


def column_roles(record: CaseRecord) -> dict[str, str]:
    """The role of each column that has one, in words."""
    words: dict[str, str] = {}
    for role, title in _ROLE_WORDS.items():
        if given := getattr(record.roles, role):
            heading = marked_column(record.table, given)[0].name
            totals = " (running totals)" if role in record.running_totals else ""
            words.setdefault(heading, title + totals)
    return words


def _summary(record: CaseRecord) -> Notice:
    table, shape = record.table, record.roles.shape
    roles = [
        f"{role} from '{name}'" for name, role in column_roles(record).items() if role != "case ids"
    ]
    kind = "counts" if shape == "counts" else f"a {shape}"
    if shape == "line list":
        kind += f" of {plural(len(table.rows), 'case')}"
    return note(READ_AS, f"{table.name} is read as {kind}, with {listing(roles, most=9)}.")


def _passed_over(record: CaseRecord) -> list[Notice]:
    """Columns that look like counts, and that no result uses."""
    used = column_roles(record)
    unused = [
        f"'{profile.name}'"
        for profile in profiles_of(record.table)
        if profile.is_amount
        and profile.name not in used
        and "rate" not in profile.said
        and (record.roles.count or profile.said & {"cases", "deaths", "imported"})
    ]
    return [note(READ_AS, f"Not used: {listing(unused, most=4)}.")] if unused else []
