"""Any layout of a table, turned into the long one: a row for each date and place."""

import re
from dataclasses import replace

import numpy as np

from firstwave.arrays import Integers
from firstwave.messages import READ_AS, Choice, listing, note, warning
from firstwave.tables.cases.columns import Profile, profiles_of, saying
from firstwave.tables.cases.headings import is_plainly, meanings, remainder
from firstwave.tables.cases.made_dates import with_made_dates
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.dates import read_complete_days
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.questions import offering
from firstwave.tables.cells.reshape import is_wide, lengthened, stacked_columns
from firstwave.tables.cells.table import Column, Table, distinct_rows

_MEASURES = {"cases", "deaths", "imported", "local", "other count", "rate", "onset", "report"}
_ASIDE = {"aside", "weather", "code", "id", "person", "year", "month", "week", "day"}


def long_form(table: Table, reading: Reading, request: Request) -> tuple[Table, Reading, Request]:
    """Also the options, with the names of any columns that had to be made."""
    profiles = profiles_of(table)
    if not any(profile.kind == "date" for profile in profiles):
        if is_wide(table):
            return _from_date_columns(table, reading, request)
        table, date = with_made_dates(table, reading.date, request.count)
        reading = replace(reading, date=date)
    elif _delay_columns(profiles) and request.count is None:
        return _from_delay_columns(table, reading, request)
    elif request.reported is None and (delays := _column_of_delays(table, profiles)):
        table = _with_report_dates(table, *delays)
    elif is_wide(table) and len(onsets := saying(profiles, "onset")) == 1:
        return _from_report_columns(table, reading, request, onsets[0].name)
    if request.count is None and not reading.line_list:
        return _from_place_columns(table, reading, request)
    return table, reading, request


def _noting(table: Table, text: str) -> Table:
    return table.noting(note(READ_AS, text))


def _free_heading(table: Table, wanted: str) -> str:
    return _free_heading(table, f"{wanted}_") if table.has(wanted) else wanted


def _from_date_columns(
    table: Table, reading: Reading, request: Request
) -> tuple[Table, Reading, Request]:
    date = _free_heading(table, reading.date or "date")
    count = _free_heading(table, request.count or "count")
    table = _noting(lengthened(table, date, count), "It has a column for each date.")
    return table, replace(reading, date=date), replace(request, count=count)


def _delay_columns(profiles: list[Profile]) -> dict[int, Column]:
    """Columns such as d0, d1, d2, by their delay."""
    found = {
        int(match[1]): profile.column
        for profile in profiles
        if (match := re.fullmatch(r"(?:d|delay|lag)[ _]?(\d+)", profile.name, re.I))
    }
    return found if len(found) >= 3 and 0 in found else {}


def _column_of_delays(table: Table, profiles: list[Profile]) -> tuple[Column, Column] | None:
    """The onsets and the delays of a long triangle that has no dates of report."""
    dates = [profile.column for profile in profiles if profile.kind == "date"]
    delays = [x for x in profiles if re.fullmatch(r"(report(ing)?[ _])?(delay|lag)", x.name, re.I)]
    counted = any(is_plainly(profile.name, "cases") and profile.is_amount for profile in profiles)
    if len(dates) != 1 or len(delays) != 1 or not counted:
        return None
    whole = all(text.isdecimal() and len(text) < 4 for text in delays[0].column.distinct()[0])
    repeat = 2 * distinct_rows(dates) <= len(table.rows)
    return (dates[0], delays[0].column) if whole and repeat else None


def _step(onsets: Integers) -> int:
    """Delays are counted in weeks where the onsets are."""
    return 7 if np.ptp(onsets) and not (np.diff(onsets) % 7).any() else 1


def _with_report_dates(table: Table, onsets: Column, delays: Column) -> Table:
    days = read_complete_days(table, onsets).numbers
    step = _step(days)
    reports = days + step * read_numbers(table, delays).astype(np.int64)
    texts = np.asarray(Calendar(0, dated=True).values(reports)).astype(str).tolist()
    made = Column.of(_free_heading(table, "report_date"), texts)
    table = replace(table, columns=tuple(made if x is delays else x for x in table.columns))
    return _noting(table, f"Its delays are taken to be in {'weeks' if step > 1 else 'days'}.")


def _filled_rows(table: Table, count: str) -> Table:
    cells, codes = table.column(count).distinct()
    return table.select(np.array([bool(re.search(r"\d", cell)) for cell in cells])[codes])


def _from_report_columns(
    table: Table, reading: Reading, request: Request, onset: str
) -> tuple[Table, Reading, Request]:
    reported = _free_heading(table, request.reported or "report_date")
    count = _free_heading(table, request.count or "count")
    table = _filled_rows(lengthened(table, reported, count), count)
    table = _noting(table, "It has a column for each date of report.")
    reading = replace(reading, date=reading.date or onset)
    return table, reading, replace(request, count=count, reported=reported)


def _from_delay_columns(
    table: Table, reading: Reading, request: Request
) -> tuple[Table, Reading, Request]:
    profiles = profiles_of(table)
    delays = _delay_columns(profiles)
    date = reading.date or next(profile.name for profile in profiles if profile.kind == "date")
    reported, count = _free_heading(table, "report_date"), _free_heading(table, "count")
    table = stacked_columns(table, list(map(str, delays)), "(delay)", {count: [*delays.values()]})
    table = _filled_rows(table, count)
    table = _with_report_dates(table, table.column(date), table.columns[-2])
    return table, replace(reading, date=date), replace(request, count=count, reported=reported)


def _from_place_columns(
    table: Table, reading: Reading, request: Request
) -> tuple[Table, Reading, Request]:
    """Headings like Tokyo and Osaka, or like Cases_Guinea and Deaths_Guinea."""
    profiles = [profile for profile in profiles_of(table) if profile.name != reading.date]
    dates = [profile for profile in profiles if profile.kind == "date"]
    named = request.deaths or request.imported or (reading.by and table.has(reading.by))
    if named or len(dates) != (0 if reading.date else 1):
        return table, reading, request
    date = table.column(reading.date) if reading.date else dates[0].column
    if len(np.unique(date.codes)) < len(date.codes):
        return table, reading, request
    numeric = [profile for profile in profiles if profile.is_amount]
    cases, deaths = _by_suffix(numeric, "cases"), _by_suffix(numeric, "deaths")
    if places := _place_columns(profiles, asked=bool(reading.by)):
        cases = places
    elif len(cases) + len(deaths) < len(numeric) or not _are_places(cases):
        return table, reading, request
    if len(cases) < 2:
        return table, reading, request
    by, count = _free_heading(table, reading.by or "place"), _free_heading(table, "cases")
    columns = {count: list(cases.values())}
    if "deaths" in request.find and set(deaths) == set(cases):
        columns[_free_heading(table, "deaths")] = [deaths[name] for name in cases]
    table = stacked_columns(table, list(cases), by, columns)
    if len(cases) <= 3 and not reading.by:
        text = (
            f"{table.name}: {listing(cases)} are taken to be places. If they are different things "
            "counted, choose one with --count."
        )
        choices = [Choice("They are places", {"by": by})]
        choices += [Choice(f"Count only {x.name}", {"count": x.name}) for x in cases.values()]
        table = table.noting(offering(warning("layout", text), *choices))
    else:
        table = _noting(table, f"It has a column for each place: {listing(cases, most=3)}.")
    return table, replace(reading, by=by), replace(request, count=count)


def _place_columns(profiles: list[Profile], *, asked: bool) -> dict[str, Column]:
    """Proper names, as against words such as "convalescent" or a compartment's single letter.

    Among such names, Fall River and Long Island are places too.
    """
    named = [
        profile
        for profile in profiles
        if profile.kind == "number"
        and profile.name
        and profile.is_whole
        and (profile.is_amount or remainder(profile.name, *profile.said & _ASIDE))
    ]
    if asked:
        return {profile.name: profile.column for profile in named if profile.is_amount}
    meaningful = [profile for profile in named if profile.said & (_MEASURES | _ASIDE)]
    if 2 * len(meaningful) > len(named) or any(
        profile.name[0].islower()
        or re.fullmatch("[A-Z]", profile.name)
        or not remainder(profile.name, *profile.said & _MEASURES, "new", "cumulative", "number")
        or (len(named) < 3 and profile.said & _MEASURES)
        for profile in named
    ):
        return {}
    return {profile.name: profile.column for profile in named}


def _by_suffix(numeric: list[Profile], meaning: str) -> dict[str, Column]:
    found = {}
    for profile in numeric:
        first, _, rest = re.sub(r"[_. ]", " ", profile.name, count=1).partition(" ")
        if meaning in meanings(first) and rest and not remainder(first, meaning):
            found[rest] = profile.column
    return found


def _are_places(names: dict[str, Column]) -> bool:
    """As against kinds of count, such as cases_new and cases_total."""
    return not any(meanings(name) & {*_MEASURES, "new", "total", "cumulative"} for name in names)
