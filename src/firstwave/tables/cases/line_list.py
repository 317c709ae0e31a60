"""A line list, or a reporting triangle, tallied into curves by place."""

from dataclasses import replace

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import Choice, InputError, Notice, warning
from firstwave.tables.cases.columns import Profile, kind_of, profile_of
from firstwave.tables.cases.counts import Counts, Origin, with_zeros_read
from firstwave.tables.cases.daily import Curves, require_room
from firstwave.tables.cases.events import EventDays, event_days, left_out
from firstwave.tables.cases.labels import marked_column, read_marks, read_recoveries, says_death
from firstwave.tables.cases.options import Reading, Request, refuse_unused
from firstwave.tables.cases.places import groups_of, with_one_spelling
from firstwave.tables.cases.problems import once_each
from firstwave.tables.cases.record import CaseRecord, Events, Outcomes, Roles
from firstwave.tables.cases.subgroups import subgroups_of, without_totals
from firstwave.tables.cases.triangle import new_reports
from firstwave.tables.cells.calendar import tally
from firstwave.tables.cells.dates import read_days
from firstwave.tables.cells.questions import offering
from firstwave.tables.cells.table import Table

LONGEST_DELAY = 365
# With more of its onsets missing than this, a curve by onset would mislead.
_MOST_MISSING, _RECENT_DAYS = 0.2, 14


def read_events(table: Table, roles: Roles, reading: Reading, request: Request) -> CaseRecord:
    notices: list[Notice] = []
    _refuse_options(roles, reading)
    if roles.by:
        table = with_one_spelling(table, roles.by)
    if roles.count:
        if read_days(table, table.column(roles.date)).known.all():
            table = without_totals(table, roles, notices)
    else:
        roles = _dated_by_what_is_known(table, roles, reading, request, notices)
    until = request.observed_until
    days = event_days(table, table.column(roles.date), notices, until=until, of=" of the curve")
    days = _in_weeks(days, reading)
    events, amounts, totals = _events(table, roles, days, reading, until, notices)
    days = events.days
    dates = {role: (days.numbers, weights * days.known) for role, weights in amounts.items()}
    names, groups = groups_of(table, roles.by)
    outcomes: dict[str, Outcomes] = {}
    if not roles.count:
        died, deaths = _deaths(table, roles, days, until, notices)
        events = replace(events, deaths=deaths)
        on_record = days.known if until is not None else np.ones(len(died), bool)
        undated = died & ~deaths.known if deaths else died
        recovered = _recoveries(table, roles, until)
        sums = [
            np.bincount(groups[rows & on_record], minlength=len(names)).astype(float)
            for rows in (on_record, died, recovered & ~died, undated)
        ]
        outcomes = {name: Outcomes(*row) for name, *row in zip(names, *sums, strict=True)}
        if roles.deaths:
            death_days = np.where(undated | ~died, days.numbers, (deaths or days).numbers)
            dates["deaths"] = death_days, 1.0 * (died & days.known)
    places = _tallied(table, names, groups, days, dates)
    late = roles.reported or request.known_delay or until is not None
    for name, curves in places.items():
        origin = Origin(f"{table.name}, {name}" if name else table.name, table.options)
        meaning = reading.zeros or ("real" if late else None)
        curves["count"] = with_zeros_read(curves["count"], origin, meaning)
    notices += once_each({name: curves["count"].notices for name, curves in places.items()})
    return CaseRecord(table, roles, places, tuple(notices), {}, totals, events, outcomes)


def _refuse_options(roles: Roles, reading: Reading) -> None:
    if roles.count:
        reason = "a date without a row in a reporting triangle had no reports"
        refuse_unused(reason, gaps=reading.gaps not in (None, "zero"), interval=reading.interval)
        return
    refuse_unused(
        "each row of a line list is one case (if a column holds counts, name it with --count)",
        cumulative=reading.cumulative,
        incident=reading.incident,
        repair=reading.repair,
        gaps=reading.gaps not in (None, "zero"),
        interval=reading.interval,
        add_up=reading.add_up,
    )


def _in_weeks(days: EventDays, reading: Reading) -> EventDays:
    """Dates that all fall on one day of the week stand for weeks."""
    distinct = tally(days.numbers, days.known)[0]
    if days.weekly or len(distinct) < 4 or (np.diff(distinct) % 7).any():
        refuse_unused(
            "the rows are not dated by a day of their week", date_is=reading.date_is == "start"
        )
        return days
    return replace(days, weekly=True).shifted(6 if reading.date_is == "start" else 0)


def _dated_by_what_is_known(
    table: Table, roles: Roles, reading: Reading, request: Request, notices: list[Notice]
) -> Roles:
    """Onsets are filled in late, so a curve of those that are known falls when cases do not."""
    reported = roles.reported or roles.unused_report
    if reported is None:
        return roles
    onsets = read_days(table, table.column(roles.date))
    if onsets.known.mean() > 0.98:
        return roles
    reports = read_days(table, table.column(reported))
    if not reports.known.any():
        return roles
    lacking = reports.known & ~onsets.known
    recent = reports.known & (reports.numbers > reports.numbers.max() - _RECENT_DAYS)
    share = max(lacking.mean(), lacking[recent].mean() if recent.sum() >= 10 else 0)
    if share <= _MOST_MISSING or reports.known.sum() <= onsets.known.sum():
        return roles
    share_lacking = f"{lacking.sum():,} of {reports.known.sum():,} reports"
    cause = f"{table.name}: {share_lacking} have no date in '{roles.date}'"
    if reading.date or request.reported or request.known_delay or request.needs_onsets:
        effect = "so the curve is too low and its trend may be false"
        doubt = warning("onsets", f'{cause}, {effect}; try --date "{reported}".')
        choice = Choice(f"Date the cases by {reported}", {"date": reported, "reported": None})
        notices.append(offering(doubt, choice))
        return roles
    effect = f"so cases are dated by '{reported}' instead"
    doubt = warning("onsets", f'{cause}, {effect}; --date "{roles.date}" overrules that.')
    notices.append(offering(doubt, Choice(f"Date the cases by {roles.date}", {"date": roles.date})))
    return replace(roles, date=reported, reported=None, unused_report=None, onset=None)


def _events(
    table: Table,
    roles: Roles,
    days: EventDays,
    reading: Reading,
    until: object,
    notices: list[Notice],
) -> tuple[Events, dict[str, Floats], frozenset[str]]:
    """Also what each row adds to each curve, and the roles whose columns held running totals."""
    amounts: dict[str, Floats] = {"count": np.ones(len(table.rows))}
    totals: set[str] = set()
    timed = np.ones(len(table.rows), bool)
    if roles.count:
        onsets, reports = (
            read_days(table, table.column(str(heading))).numbers
            for heading in (roles.onset, roles.reported or roles.unused_report)
        )
        subgroups = subgroups_of(table, roles)
        headings = {"count": roles.count, "deaths": roles.deaths, "imported": roles.imported}
        for role, heading in headings.items():
            if role == "count" or (heading and _is_amount(table, heading)):
                amounts[role], cumulative = new_reports(
                    table, str(heading), onsets, reports, subgroups, reading, notices
                )
                totals |= {role} if cumulative else set()
        if "count" in totals:
            # The first snapshot lumps together all earlier reports, so it hides their delays.
            timed = onsets >= reports[reports > 0].min(initial=2**40)
    for role, heading in (("imported", roles.imported), ("deaths", roles.count and roles.deaths)):
        if heading and role not in amounts:
            amounts[role] = amounts["count"] * read_marks(table, heading, role, notices)
    reported = None
    if roles.reported:
        days, reported, sound = _reports(table, roles, days, until, notices)
        timed &= sound
    return Events(days, reported, amounts["count"], timed), amounts, frozenset(totals)


def _is_amount(table: Table, heading: str) -> bool:
    column, value = marked_column(table, heading)
    return value is None and kind_of(column) == "number"


def _reports(
    table: Table, roles: Roles, days: EventDays, until: object, notices: list[Notice]
) -> tuple[EventDays, EventDays, Flags]:
    """A case with no sound date of report still counts, but says nothing of the delay."""
    column = table.column(str(roles.reported))
    reported = event_days(table, column, notices, required=False, until=until)
    if reported.dated != days.dated or not reported.known.any():
        raise InputError(
            f"{table.name}: '{roles.date}' and '{column.name}' must both hold dates, or both day "
            "numbers"
        )
    both, waits = days.known & reported.known, reported.numbers - days.numbers
    wrong = both & ((waits < (-6 if days.weekly else 0)) | (waits > LONGEST_DELAY))
    sound = both & ~wrong
    if not sound.any():
        raise InputError(
            f"{table.name}: no row has '{roles.date}' on or before '{column.name}'; are they "
            "swapped?"
        )
    if wrong.any():
        notices.append(left_out(table, wrong, "reported before their onset, or over a year after"))
    later = days.numbers > reported.last + (6 if days.weekly else 0)
    if until is not None:
        later |= read_days(table, column).numbers > reported.last
    if (untimed := days.known & ~reported.known & ~later).any():
        text = (
            f"{table.name}, {table.name_rows(untimed)}: no date in column '{column.name}'. Such "
            "cases are counted, but say nothing of the delay."
        )
        notices.append(warning("left out", text))
    known = days.known & ~wrong & ~later
    last = max(reported.last, int(days.numbers.max(where=known, initial=reported.last)))
    return replace(days, known=known, last=last), reported, sound & known


def _deaths(
    table: Table, roles: Roles, days: EventDays, until: object, notices: list[Notice]
) -> tuple[Flags, EventDays | None]:
    """Who died, and the dates of those deaths that have one."""
    if roles.deaths is None:
        return np.zeros(len(table.rows), bool), None
    column, value = marked_column(table, roles.deaths)
    profile = profile_of(column)
    if profile.kind == "empty" and roles.outcome in (None, column.name):
        text = f"{table.name}: column '{column.name}' is empty, which is taken as no deaths."
        notices.append(warning("outcomes", text))
    if value is None and (
        profile.kind in ("date", "empty") or _holds_day_numbers(table, profile, days)
    ):
        # A death with an impossible date is a death all the same.
        days_of_death = read_days(table, column)
        died = days_of_death.known | (days_of_death.unreadable & says_death(column))
        if roles.outcome:
            died |= read_marks(table, roles.outcome, "deaths", notices)
    else:
        died = read_marks(table, roles.deaths, "deaths", notices)
        if roles.outcome_date is None:
            return died, None
        column = table.column(roles.outcome_date)
        if value is None and "deaths" in profile_of(column).said:
            died |= read_days(table, column).known
    deaths = event_days(table, column, [], required=False, until=until)
    if until is not None:
        died &= ~(read_days(table, column).numbers > deaths.last)
    return died, replace(deaths, known=deaths.known & died)


def _recoveries(table: Table, roles: Roles, until: object) -> Flags:
    if roles.outcome:
        return read_recoveries(table.column(roles.outcome))
    if roles.recoveries is None:
        return np.zeros(len(table.rows), bool)
    if kind_of(column := table.column(roles.recoveries)) == "date":
        return event_days(table, column, [], required=False, until=until).known
    return read_marks(table, roles.recoveries, "survival", [])


def _holds_day_numbers(table: Table, profile: Profile, onsets: EventDays) -> bool:
    """Codes such as 1 and 2 would put most deaths before their onset."""
    if profile.kind != "number" or onsets.dated or set(profile.sample) <= {"0", "1"}:
        return False
    deaths = read_days(table, profile.column)
    both = deaths.known & onsets.known
    return bool((deaths.numbers < onsets.numbers)[both].sum() <= 0.2 * both.sum())


def _tallied(
    table: Table,
    names: list[str],
    groups: Integers,
    days: EventDays,
    dates: dict[str, tuple[Integers, Floats]],
) -> dict[str, Curves]:
    """`dates` has, for each role, the day of each row and the cases that it adds."""
    step, first = 7 if days.weekly else 1, int(days.numbers[days.known].min())
    places: dict[str, Curves] = {name: {} for name in names}
    for role, (numbers, weights) in dates.items():
        rows = weights != 0
        last = max(days.last, int(numbers.max(where=rows, initial=first)))
        ends = np.arange(first, last + step, step)
        require_room(table, len(names) * len(ends) * step)
        # In place, since fresh memory for millions of rows costs more than the arithmetic.
        cells = numbers[rows]
        cells += step - 1 - first
        cells //= step
        cells.clip(0, len(ends) - 1, out=cells)
        if len(names) > 1:
            cells += groups[rows] * len(ends)
        grid = np.bincount(cells, weights[rows], len(names) * len(ends))
        for name, counts in zip(names, grid.reshape(len(names), -1), strict=True):
            order = np.arange(len(ends))
            places[name][role] = Counts(ends - step + 1, ends, 1.0 * counts, order, days.dated)
    return places
