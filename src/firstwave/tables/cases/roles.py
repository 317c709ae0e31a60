"""The shape of a table and the role of each column: as the user says, or else as the table shows.

Where two columns would do equally well, the user must choose.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firstwave.messages import InputError, listing
from firstwave.tables.cases.columns import (
    Profile,
    choose_date,
    numbers_the_rows,
    only_one,
    profile_of,
    profiles_of,
)
from firstwave.tables.cases.headings import is_plainly, remainder
from firstwave.tables.cases.labels import marked_column, says_imported, says_outcome
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cases.record import Roles
from firstwave.tables.cells.table import Table, distinct_rows, fold

_NOT_CASES = {"deaths", "imported", "other count", "rate"}


def find_roles(table: Table, reading: Reading, request: Request) -> Roles:
    by = reading.by and table.column(reading.by).name
    named = [reading.date, by, request.count, request.reported]
    named += [marked_column(table, x)[0].name for x in (request.deaths, request.imported) if x]
    taken = {table.column(name).name for name in named if name}
    free = [profile for profile in profiles_of(table) if profile.name not in taken]
    identifier = find_identifier(table, free)
    free = [profile for profile in free if profile.name != identifier]
    count = _count(table, reading, request, free, identifier)
    free = [profile for profile in free if profile.name != count]
    if count is None:
        return replace(_of_line_list(table, reading, request, free), by=by, identifier=identifier)
    return replace(_of_counts(table, reading, request, free, count), by=by)


def _names(profiles: list[Profile], *said: str, unless: set[str] | None = None) -> list[Profile]:
    return [x for x in profiles if x.said & set(said) and not x.said & (unless or set())]


def _one(table: Table, found: list[Profile], what: str, flag: str) -> str | None:
    return only_one(table, [x.column for x in found], what, flag).name if found else None


def _dates_repeat(table: Table) -> bool:
    dates = [profile.column for profile in profiles_of(table) if profile.kind == "date"]
    return bool(dates) and distinct_rows(dates[:1]) < len(table.rows)


def find_identifier(table: Table, profiles: list[Profile]) -> str | None:
    """A column that names each case."""
    for profile in profiles:
        if "identifier" in profile.said and profile.kind in ("number", "text"):
            # "Number" may as well be a count, so its cells must bear the heading out.
            sure = "id" in profile.said or profile.kind == "text"
            all_differ = distinct_rows([profile.column]) > 0.9 * len(table.rows) >= 9
            if sure or (_dates_repeat(table) and (all_differ or numbers_the_rows(profile.column))):
                return profile.name
    for profile in profiles:
        # A few small counts may follow each other by chance.
        telling = len(table.rows) >= 10 or not is_plainly(profile.name, "cases")
        numbered = profile.is_amount and telling and numbers_the_rows(profile.column)
        if numbered and _dates_repeat(table):
            return profile.name
    return None


def count_of_rows(table: Table, taken: Sequence[str | None]) -> str | None:
    """A column that plainly says how many cases each row stands for."""
    used = {table.column(name).name for name in taken if name}
    free = [profile for profile in profiles_of(table) if profile.name not in used]
    identifier = find_identifier(table, free)
    found = [
        profile
        for profile in free
        if profile.is_amount
        and profile.name != identifier
        and is_plainly(profile.name, "cases")
        and not (identifier and set(profile.sample) <= {"0", "1"})
    ]
    return _one(table, _best(found), "the counts", "--count")


def _count(
    table: Table, reading: Reading, request: Request, free: list[Profile], identifier: str | None
) -> str | None:
    """None for a line list."""
    flag = request.count_flag
    if request.count is not None:
        column = table.column(request.count)
        if reading.line_list:
            raise InputError(
                f"with --line-list each row is one case; give that or {flag}, not both"
            )
        if len(table.rows) >= 10 and _dates_repeat(table) and numbers_the_rows(column):
            raise InputError(
                f"{table.name}: column '{column.name}' numbers the rows, and counts nothing; leave "
                f"out {flag}, and each row is one case"
            )
        return column.name
    if reading.line_list:
        return None
    amounts = [profile for profile in free if profile.is_amount]
    cases = _names(amounts, "cases", "local", unless=_NOT_CASES)
    plain = [x for x in cases if is_plainly(x.name, "cases") or is_plainly(x.name, "local")]
    about_people = identifier or _names(free, "person", "outcome", "infector", unless={"place"})
    if about_people:
        # In a line list, a column of 0 and 1 such as "confirmed" describes each case.
        plain = [x for x in plain if not set(x.sample) <= {"0", "1"} or not identifier]
        if not plain and (identifier or not cases):
            _refuse_counts_by_group(table, free, amounts, identifier, flag)
            return None
    if plain:
        return _one(table, _best(plain), "the counts", flag)
    unknown = [x for x in amounts if not x.said & _NOT_CASES]
    if len(_names(free, "onset", "report", "deaths", "date")) > 1 and not cases and not unknown:
        return None if _dates_repeat(table) else _one(table, amounts, "the counts", flag)
    if found := cases or unknown or amounts:
        other = "--line-list if each row is a case"
        if len(found) > 1 and not _dates_repeat(table) and not reading.by:
            other = "--by place if each column is a place"
        return _one(table, found, "the counts", f"{flag}, or say {other}")
    # A column of counts that is too untidy to look numeric must not turn each day into one case.
    untidy = [x for x in free if x.kind == "text" and is_plainly(x.name, "cases")]
    return next((x.name for x in untidy if any(cell[-1].isdigit() for cell in x.sample)), None)


def _refuse_counts_by_group(
    table: Table, free: list[Profile], amounts: list[Profile], identifier: str | None, flag: str
) -> None:
    """Rows with an age or a sex are people, unless there is just one for each group and date."""
    keys = [profile.column for profile in profiles_of(table) if profile.kind == "date"][:1]
    keys += [profile.column for profile in free if profile.is_label]
    whole = [profile for profile in amounts if profile.is_whole and len(profile.sample) > 2]
    if identifier or not whole or len(table.rows) < 10 or distinct_rows(keys) < len(table.rows):
        return
    if 2 * len(table.rows) > np.prod([float(distinct_rows([column])) for column in keys]):
        names = listing((f"'{profile.name}'" for profile in whole), "or")
        raise InputError(
            f"{table.name} has one row for each date and group, so it may hold counts in {names}; "
            f"name that column with {flag}, or say --line-list if each row is a case"
        )


def _best(plain: list[Profile]) -> list[Profile]:
    """New counts before running totals, and all cases before the local ones."""
    return (
        _names(plain, "new", unless={"local"})
        or [x for x in plain if not x.said & {"total", "cumulative", "local"}]
        or [x for x in plain if "local" not in x.said]
        or plain
    )


def _of_counts(
    table: Table, reading: Reading, request: Request, free: list[Profile], count: str
) -> Roles:
    dates = [profile for profile in free if profile.kind == "date"]
    reported = request.reported and table.column(request.reported).name
    if reading.date:
        date = table.column(reading.date).name
    elif len(dates) > 1 and len(onsets := _names(dates, "onset")) == 1:
        date = onsets[0].name
    else:
        others = [column for column in table.columns if not any(column is x.column for x in free)]
        date = choose_date(table, others).name
    dates = [x for x in dates if x.name != date and len(x.sample) > 1]
    free = [profile for profile in free if profile.name != date]
    onset: str | None = date
    if reported is None and "report" in profile_of(table.column(date)).said:
        onset = next((profile.name for profile in _names(dates, "onset")), None)
        reported = date if onset else None
    elif reported is None:
        reported = _one(table, _names(dates, "report"), "the dates of report", "--reported")
        reported = reported or _second_axis(table, date, dates)
    amounts = [profile for profile in free if profile.is_amount and "rate" not in profile.said]
    deaths, imported = request.deaths, request.imported
    if deaths is None and "deaths" in request.find:
        deaths = _one(
            table, _beside(count, _names(amounts, "deaths"), "deaths"), "deaths", "--deaths"
        )
    if imported is None and request.find & {"imported", "imported counts"}:
        found = _beside(count, _names(amounts, "imported"), "imported")
        imported = _one(table, found, "imported cases", "--imported")
    roles = Roles("counts", date, count=count, deaths=deaths, imported=imported)
    if reported is None:
        return roles
    used = reported != date and bool(request.reported or "reported" in request.find)
    return replace(
        roles,
        shape="reporting triangle",
        onset=onset,
        reported=reported if used else None,
        unused_report=None if used else reported,
    )


def _second_axis(table: Table, date: str, dates: list[Profile]) -> str | None:
    """A column such as "as of", which has several dates for each of the first."""
    first = table.column(date)
    found = [x for x in dates if distinct_rows([first, x.column]) > 1.5 * distinct_rows([first])]
    return _one(table, found, "the dates of report", "--reported")


def _beside(count: str, found: list[Profile], meaning: str) -> list[Profile]:
    """Deaths_Guinea goes with Cases_Guinea, and with no other."""
    qualifiers = ("new", "cumulative", "total", "cases")
    own = remainder(count, *qualifiers)
    alike = [x for x in found if remainder(x.name, meaning, *qualifiers) == own]
    plain = [x for x in found if is_plainly(x.name, meaning)]
    return _best(alike or plain or (found if len(found) == 1 and not own else []))


def _of_line_list(table: Table, reading: Reading, request: Request, free: list[Profile]) -> Roles:
    dates = [x for x in free if x.kind == "date"]
    if not any(profile.kind == "date" for profile in profiles_of(table)):
        timed = _names(free, "date", "day", "onset", "report")
        dates = [profile for profile in timed if profile.kind == "number"]
    of_cases = [x for x in dates if not x.said & {"deaths", "outcome", "birth"}]
    onsets = _names(of_cases, "onset", unless={"infector"})
    reports = [x for x in _names(of_cases, "report") if x not in onsets]
    if reading.date:
        date = table.column(reading.date).name
    else:
        plainly = [profile for profile in of_cases if fold(profile.name) == "date"]
        found = onsets or (reports if request.reported is None else []) or plainly or of_cases
        date = (
            _one(table, found or dates, "the dates of the cases", "--date")
            or choose_date(table).name
        )
    said = profile_of(table.column(date)).said
    reports = [x for x in reports if x.name != date] if "onset" in said else []
    reported = request.reported and table.column(request.reported).name
    if reported is None and "reported" in request.find:
        reported = _one(table, reports, "the dates of report", "--reported")
    free = [profile for profile in free if profile.name not in (date, reported)]
    roles = Roles(
        "line list",
        date,
        reported=reported,
        imported=request.imported,
        onset=date if "onset" in said else None,
        unused_report=reports[0].name if reports and not reported else None,
    )
    if roles.imported is None and "imported" in request.find:
        found = [profile for profile in free if says_imported(profile)]
        roles = replace(roles, imported=_one(table, found, "imported cases", "--imported"))
    if request.deaths or "deaths" in request.find:
        roles = _with_outcomes(table, roles, request.deaths, free)
    return roles


def _with_outcomes(table: Table, roles: Roles, deaths: str | None, free: list[Profile]) -> Roles:
    """Deaths are shown by their dates, by yes and no, or by words with a date of outcome."""
    dates = [profile for profile in free if profile.kind == "date"]
    outcome = next((profile.name for profile in free if says_outcome(profile)), None)
    outcome_date = next((x.name for x in _names(dates, "outcome", unless={"deaths"})), None)
    if deaths is None:
        about_death = _names(free, "deaths", unless={"onset", "other count"})
        death_dates = [x for x in about_death if x.kind == "date"]
        marks = [x for x in about_death if x.kind != "empty" and is_plainly(x.name, "deaths")]
        deaths = _one(table, death_dates or marks, "deaths", "--deaths") or outcome
    if deaths is None:
        return roles
    column, value = marked_column(table, deaths)
    profile = profile_of(column)
    if profile.kind != "date":
        death_date = next((x.name for x in _names(dates, "deaths")), None)
        is_words = value is not None or says_outcome(profile)
        return replace(
            roles,
            deaths=deaths,
            outcome=column.name if is_words else outcome,
            outcome_date=death_date or outcome_date,
        )
    if "outcome" not in profile.said or "deaths" in profile.said:
        return replace(roles, deaths=column.name, outcome=outcome)
    if outcome is None:
        raise InputError(
            f"{table.name}: column '{column.name}' dates recoveries as well as deaths; say who "
            "died with --deaths COLUMN=VALUE"
        )
    return replace(roles, deaths=outcome, outcome=outcome, outcome_date=column.name)
