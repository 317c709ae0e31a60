"""Any layout of a table, turned into the long one: a row for each date and place."""

import re
from dataclasses import replace

import numpy as np

from firstwave.messages import READ_AS, InputError, listing, note, warning
from firstwave.tables.cases.columns import Profile, numbers_the_rows, profiles_of
from firstwave.tables.cases.headings import meanings, remainder
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cells.dates import WEEK_FORMATS, is_valid_week, read_complete_days
from firstwave.tables.cells.reshape import is_wide, lengthened, stacked_columns
from firstwave.tables.cells.table import Column, Table, plain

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


def _from_delay_columns(
    table: Table, reading: Reading, request: Request
) -> tuple[Table, Reading, Request]:
    profiles = profiles_of(table)
    delays = _delay_columns(profiles)
    date = reading.date or next(profile.name for profile in profiles if profile.kind == "date")
    days = read_complete_days(table, table.column(date))
    step = 7 if len(days.numbers) > 1 and not (np.diff(days.numbers) % 7).any() else 1
    reported, count = _free_heading(table, "report_date"), _free_heading(table, "count")
    table = stacked_columns(table, list(map(str, delays)), reported, {count: [*delays.values()]})
    reports = np.add.outer(step * np.array(list(delays)), days.numbers).ravel()
    texts = (np.datetime64("0000-12-31") + reports).astype(str).tolist()
    table = table.with_column(Column.of(reported, texts))
    cells, codes = table.column(count).distinct()
    table = table.select(np.array([bool(re.search(r"\d", cell)) for cell in cells])[codes])
    table = _noting(table, f"It has a column for each delay, in {'weeks' if step > 1 else 'days'}.")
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
        table = table.noting(warning("layout", text))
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


def with_made_dates(table: Table, date: str | None, count: str | None) -> tuple[Table, str | None]:
    """For a table without dates: make them from years and weeks or months, or from row numbers."""
    profiles = [profile for profile in profiles_of(table) if profile.name != count]
    year, month, week, day = (_part(profiles, unit) for unit in ("year", "month", "week", "day"))
    units = [column for column in (year, month, week, day) if column]
    if date is not None and not any(table.column(date) is column for column in units):
        return table, date
    if year and month and day:
        return _joined(table, "{}-{}-{}", year, month, day)
    if year and week:
        kind = table.options.date_format or _kind_of_week(table, year, week)
        if kind not in WEEK_FORMATS:
            raise InputError(f"{table.name} has weeks and no dates; {_week_choices(table)}")
        table = replace(table, options=replace(table.options, date_format=kind))
        return _joined(table, "{}-W{}", year, week)
    if year and month:
        return _joined(table, "1 {1} {0}" if month.cell(0).isalpha() else "{}-{}-1", year, month)
    if week and date is not None and table.column(date) is week:
        return _numbered_weeks(table, week), date
    if date is None and not units:
        return _numbered_rows(table, profiles)
    return table, date


def _unit(cell: str) -> str:
    """A year, month, week or day, which a DataFrame may have saved as 2020.0."""
    return plain(cell).removesuffix(".0")


def _part(profiles: list[Profile], unit: str) -> Column | None:
    others = {"year", "month", "week", "day", "cases", "deaths", "new", "date"} - {unit}
    found = [
        profile.column
        for profile in profiles
        if unit in profile.said
        and not profile.said & others
        and (profile.kind == "number" or unit != "year")
        and all(len(_unit(text)) <= (9 if unit == "month" else 4) for text in profile.sample)
    ]
    return found[0] if len(found) == 1 else None


def _joined(table: Table, form: str, *units: Column) -> tuple[Table, str]:
    heading = " and ".join(column.name for column in units)
    cells = [[re.sub(r"^\D+(?=\d)", "", _unit(text)) for text in x.cells()] for x in units]
    made = Column.of(heading, [form.format(*parts) for parts in zip(*cells, strict=True)])
    others = tuple(column for column in table.columns if not any(column is x for x in units))
    return replace(table, columns=(made, *others)), heading


def _week_choices(table: Table) -> str:
    mmwr, iso = (table.options.setting("date_format", kind) for kind in ("mmwr-week", "iso-week"))
    return f"say {mmwr} if they end on Saturday, as in the Americas, or {iso} if on Sunday"


def _kind_of_week(table: Table, year: Column, week: Column) -> str:
    said = meanings(year.name) | meanings(week.name)
    if said & {"mmwr", "iso"}:
        return "iso-week" if "iso" in said else "mmwr-week"
    pairs = zip(year.cells(), week.cells(), strict=True)
    long_years = {_unit(a) for a, b in pairs if _unit(b) == "53"}
    kinds = [x for x in WEEK_FORMATS if all(is_valid_week(f"{a}-W53", x) for a in long_years)]
    if len(kinds) != 1:
        raise InputError(
            f"{table.name}: columns '{year.name}' and '{week.name}' do not show which weeks these "
            f"are; {_week_choices(table)}"
        )
    return kinds[0]


def _numbered_weeks(table: Table, week: Column) -> Table:
    cells = week.cells()
    if not all(cell.isdecimal() for cell in cells):
        return table
    numbers = np.array(cells, int)
    if numbers.max() >= 52 and (np.diff(np.unique(numbers)) > 4).any():
        raise InputError(
            f"{table.name}: the weeks of column '{week.name}' run over a new year; add a column "
            "'year', or write weeks like 2020-W05"
        )
    text = f"Column '{week.name}' numbers weeks, so week 1 is days 1 to 7, and so on."
    table = table.with_column(Column.of(week.name, list(map(str, 7 * numbers))))
    return table.noting(warning("weeks", text))


def _numbered_rows(table: Table, profiles: list[Profile]) -> tuple[Table, str | None]:
    """A bare vector of counts, as R saves it."""
    if any(
        profile.said & {"day", "date", "week"} or profile.kind == "text" for profile in profiles
    ):
        return table, None
    first = table.columns[0]
    numbered = len(table.columns) == 2 and not first.name and numbers_the_rows(first)
    if not numbered and len(table.columns) > 1:
        return table, None
    day = Column.of("day", [str(row + 1) for row in range(len(table.rows))])
    table = replace(table, columns=(day, table.columns[-1]))
    return _noting(table, f"It has no dates, so its rows are days 1 to {len(table.rows)}."), "day"
