"""The shape of a table and the role of each column: as the user says, or else as the table shows.

Where two columns would do equally well, the user must choose.
"""

from dataclasses import replace

from firstwave.messages import InputError
from firstwave.tables.cases.columns import (
    Profile,
    choose_date,
    one_of,
    profile_of,
    profiles_of,
    saying,
)
from firstwave.tables.cases.count_column import (
    find_count,
    find_identifier,
    grouping_columns,
    likeliest,
)
from firstwave.tables.cases.headings import is_plainly, remainder
from firstwave.tables.cases.labels import (
    counting,
    marked_column,
    read_recoveries,
    says_imported,
    says_outcome,
    says_yes_or_no,
)
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cases.record import Roles
from firstwave.tables.cells.dates import read_days
from firstwave.tables.cells.table import Column, Table, distinct_rows, fold


def find_roles(table: Table, reading: Reading, request: Request) -> Roles:
    by = reading.by and table.column(reading.by).name
    named = [reading.date, by, request.count, request.reported]
    named += [marked_column(table, x)[0].name for x in (request.deaths, request.imported) if x]
    taken = {table.column(name).name for name in named if name}
    if (
        reading.date
        and request.reported
        and table.column(reading.date) is table.column(request.reported)
    ):
        raise InputError("--date and --reported name the same column; leave out --reported")
    free = [profile for profile in profiles_of(table) if profile.name not in taken]
    identifier = find_identifier(table, free)
    free = [profile for profile in free if profile.name != identifier]
    count = find_count(table, reading, request, free, identifier)
    free = [profile for profile in free if profile.name != count]
    if count is None:
        return replace(_of_line_list(table, reading, request, free), by=by, identifier=identifier)
    return replace(_of_counts(table, reading, request, free, count), by=by)


def _of_counts(
    table: Table, reading: Reading, request: Request, free: list[Profile], count: str
) -> Roles:
    dates = [profile for profile in free if profile.kind == "date"]
    reported = request.reported and table.column(request.reported).name
    if reading.date:
        date = table.column(reading.date).name
    elif len(dates) > 1 and len(onsets := saying(dates, "onset")) == 1:
        date = onsets[0].name
    else:
        others = [column for column in table.columns if not any(column is x.column for x in free)]
        date = choose_date(table, others).name
    dates = [x for x in dates if x.name != date and len(x.sample) > 1]
    free = [profile for profile in free if profile.name != date]
    onset: str | None = date
    if reported is None and "report" in profile_of(table.column(date)).said:
        onset = next((profile.name for profile in saying(dates, "onset")), None)
        reported = date if onset else None
    elif reported is None:
        # A stamp such as "last updated" gives no date a second row, and makes no triangle.
        is_onset = "onset" in profile_of(table.column(date)).said
        further = _adding_rows(table, date, dates)
        found = saying(dates if is_onset else further, "report") or further
        reported = one_of(table, found, "the dates of report", "--reported")
    amounts = [profile for profile in free if profile.is_amount and "rate" not in profile.said]
    deaths, imported = request.deaths, request.imported
    if deaths is None and "deaths" in request.find:
        deaths = one_of(
            table, _beside(count, saying(amounts, "deaths"), "deaths"), "deaths", "--deaths"
        )
    if imported is None and request.find & {"imported", "imported counts"}:
        found = _beside(count, saying(amounts, "imported"), "imported")
        imported = one_of(table, found, "imported cases", "--imported")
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


def _adding_rows(table: Table, date: str, dates: list[Profile]) -> list[Profile]:
    """Columns such as "as of", which have several dates for each date and place."""
    keys = [table.column(date), *grouping_columns(table)]
    cells = distinct_rows(keys) if dates else 0
    return [profile for profile in dates if distinct_rows([*keys, profile.column]) > 1.3 * cells]


def _beside(count: str, found: list[Profile], meaning: str) -> list[Profile]:
    """Deaths_Guinea goes with Cases_Guinea, and with no other."""
    qualifiers = ("new", "cumulative", "total", "cases")
    own = remainder(count, *qualifiers)
    alike = [x for x in found if remainder(x.name, meaning, *qualifiers) == own]
    plain = [x for x in found if is_plainly(x.name, meaning)]
    return likeliest(alike or plain or (found if len(found) == 1 and not own else []))


def _of_line_list(table: Table, reading: Reading, request: Request, free: list[Profile]) -> Roles:
    _refuse_opposite(table, request.deaths, "deaths", "survival")
    _refuse_opposite(table, request.imported, "imported", "local")
    dates = [x for x in free if x.kind == "date"]
    if not any(profile.kind == "date" for profile in profiles_of(table)):
        timed = saying(free, "date", "day", "onset", "report")
        dates = [profile for profile in timed if profile.kind == "number"]
    of_cases = [x for x in dates if not x.said & {"deaths", "survival", "outcome", "birth"}]
    onsets = saying(of_cases, "onset", unless={"infector"})
    reports = [x for x in saying(of_cases, "report") if x not in onsets]
    if reading.date:
        date = table.column(reading.date).name
    else:
        plainly = [profile for profile in of_cases if fold(profile.name) == "date"]
        found = onsets or (reports if request.reported is None else []) or plainly or of_cases
        date = (
            one_of(table, found or dates, "the dates of the cases", "--date")
            or choose_date(table).name
        )
    said = profile_of(table.column(date)).said
    reports = [x for x in reports if x.name != date] if "onset" in said else []
    reported = request.reported and table.column(request.reported).name
    if reported is None and "reported" in request.find:
        reported = one_of(table, reports, "the dates of report", "--reported")
    free = [profile for profile in free if profile.name not in (date, reported)]
    roles = Roles(
        "line list",
        date,
        reported=reported,
        imported=request.imported,
        onset=date if "onset" in said else None,
        unused_report=reports[0].name if reports and not reported else None,
    )
    if roles.imported is None and request.find & {"imported", "imported counts"}:
        found = [profile for profile in free if says_imported(profile)]
        if "imported" in request.find:
            roles = replace(roles, imported=one_of(table, found, "imported cases", "--imported"))
        elif found:
            roles = replace(roles, unused_imported=found[0].name)
    if request.deaths or "deaths" in request.find:
        roles = _with_outcomes(table, roles, request.deaths, free)
        survivals = saying(free, "survival", unless={"deaths", "outcome"})
        found = [x for x in survivals if x.kind == "date" or (x.sample and says_yes_or_no(x))]
        if roles.deaths and not roles.outcome and len(found) == 1:
            roles = replace(roles, recoveries=found[0].name)
    return roles


def _refuse_opposite(table: Table, given: str | None, meaning: str, opposite: str) -> None:
    """A yes under "survived" is no death."""
    if given and table.has(given):
        profile = profile_of(table.column(given))
        is_opposite = opposite in profile.said and profile.said.isdisjoint({meaning, "outcome"})
        if is_opposite and (profile.kind == "date" or says_yes_or_no(profile)):
            raise InputError(
                f"{table.name}: column '{profile.name}' marks the opposite of {meaning}; name "
                f'another, or say which value to count, as in --{meaning} "{profile.name}=VALUE"',
                choices=counting(profile.column, meaning),
            )


def _with_outcomes(table: Table, roles: Roles, deaths: str | None, free: list[Profile]) -> Roles:
    """Deaths are shown by their dates, by yes and no, or by words with a date of outcome."""
    dates = [profile for profile in free if profile.kind == "date"]
    outcome = next((profile.name for profile in free if says_outcome(profile)), None)
    outcome_date = next((x.name for x in saying(dates, "outcome", unless={"deaths"})), None)
    about_death = saying(free, "deaths", unless={"onset", "other count"})
    flags = [x for x in about_death if x.kind in ("number", "text") and says_yes_or_no(x)]
    outcome = outcome or next((x.name for x in flags if is_plainly(x.name, "deaths")), None)
    if deaths is None:
        death_dates = [x for x in about_death if x.kind == "date"]
        marks = [x for x in about_death if x.kind != "empty" and is_plainly(x.name, "deaths")]
        deaths = one_of(table, death_dates or marks, "deaths", "--deaths") or outcome
    if deaths is None:
        return roles
    column, value = marked_column(table, deaths)
    profile = profile_of(column)
    if profile.kind != "date":
        death_date = next((x.name for x in saying(dates, "deaths")), None)
        if value is not None or says_outcome(profile):
            outcome = column.name
        elif outcome == column.name:
            outcome = None
        return replace(
            roles,
            deaths=deaths,
            outcome=outcome,
            outcome_date=death_date or outcome_date,
        )
    if outcome and _dates_recoveries(table, column, outcome):
        return replace(roles, deaths=outcome, outcome=outcome, outcome_date=column.name)
    if "outcome" not in profile.said or "deaths" in profile.said:
        return replace(roles, deaths=column.name, outcome=outcome)
    if outcome is None:
        raise InputError(
            f"{table.name}: column '{column.name}' dates recoveries as well as deaths; say who "
            "died with --deaths COLUMN=VALUE"
        )
    return replace(roles, deaths=outcome, outcome=outcome, outcome_date=column.name)


def _dates_recoveries(table: Table, dates: Column, outcome: str) -> bool:
    dated = read_days(table, dates).known
    return bool(read_recoveries(table.column(outcome))[dated].sum() > 0.2 * dated.sum())
