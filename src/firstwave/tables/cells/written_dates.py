"""The ways in which one day or week is written."""

import datetime
import re

from firstwave.tables.cells.clocks import CLOCK
from firstwave.tables.cells.table import plain

DATE_FORMATS = ("day-first", "month-first", "year-first", "iso-week", "mmwr-week")
WEEK_FORMATS = DATE_FORMATS[3:]

_MONTHS = (
    "january januar janvier enero janeiro gennaio",
    "february februar février febrero fevereiro febbraio",
    "march märz mrz mars marzo março",
    "april avril abril aprile",
    "may mai mayo maio maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?) ?[日号일.]?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
WEEK = re.compile(r"(\d{4})[-_/ ]?(w|wk|week|ew)? ?(\d\d?)(?:-([1-7]))?")
# As pandas writes a weekly period: its first and last days.
WEEK_SPAN = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")
_NUMBER = re.compile(r"(?:day ?)?(-?\d{1,5})(\.\d+(?:e0)?)?")
_SERIAL_ORIGIN = datetime.date(1899, 12, 30).toordinal()
# A number this large is a spreadsheet's date (1954 onwards), not a day of an outbreak.
_SMALLEST_SERIAL = 20_000
YEARS = range(1500, 2200)


def bare_date(text: str) -> str:
    text = plain(text).casefold()[:80]
    return _WEEKDAY.sub("", CLOCK.sub("", text)).strip()


def ordinal_of(text: str, order: str) -> int | None:
    try:
        return _date(text, order).toordinal()
    except (ValueError, OverflowError):
        return None


def _date(text: str, order: str) -> datetime.date:
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return _checked(*match.groups())
    if match := WEEK_SPAN.fullmatch(text):
        first, last = (_date(part, order) for part in match.groups())
        if (last - first).days != 6:
            raise ValueError(text)
        return last
    if match := YEAR_LAST.fullmatch(text):
        a, _, b, c = match.groups()
        return _checked(*{"month-first": (c, a, b), "year-first": (a, b, c)}.get(order, (c, b, a)))
    if (match := WEEK.fullmatch(text)) and (order.endswith("week") or match[2] == "w"):
        return _week_day(int(match[1]), int(match[3]), int(match[4] or 7), order == "mmwr-week")
    if (match := _NUMBER.fullmatch(text)) and int(match[1]) >= _SMALLEST_SERIAL:
        return datetime.date.fromordinal(_SERIAL_ORIGIN + int(match[1]))
    return _with_month_name(text)


def _checked(year: str, month: str, day: str) -> datetime.date:
    full_year = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 69 else 1900)
    if full_year not in YEARS:
        raise ValueError(year)
    return datetime.date(full_year, int(month), int(day))


def _with_month_name(text: str) -> datetime.date:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", " ", text)
    (word,) = re.findall(r"[^\W\d]{3,}", text)
    (month,) = (
        str(number)
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    )
    first, second = re.findall(r"\d+", text)
    return _checked(first, month, second) if len(first) == 4 else _checked(second, month, first)


def _week_day(year: int, week: int, weekday: int, mmwr: bool) -> datetime.date:
    if year not in YEARS:
        raise ValueError(year)
    if not mmwr:
        return datetime.date.fromisocalendar(year, week, weekday)
    # MMWR weeks run from Sunday; a year's first is the one that holds 4 January.
    fourth = datetime.date(year, 1, 4)
    sunday = fourth + datetime.timedelta(7 * (week - 1) - fourth.isoweekday() % 7)
    if (sunday + datetime.timedelta(3)).year != year:
        raise ValueError(week)
    return sunday + datetime.timedelta(weekday - 1)


def is_week(text: str) -> bool:
    if WEEK_SPAN.fullmatch(text):
        return True
    match = WEEK.fullmatch(text)
    return bool(match and not match[4] and not _YEAR_FIRST.fullmatch(text) and len(text) > 5)


def is_valid_week(text: str, kind: str) -> bool:
    return ordinal_of(bare_date(text), kind) is not None


def day_number(text: str) -> int | None:
    match = _NUMBER.fullmatch(text)
    if match and abs(int(match[1])) < _SMALLEST_SERIAL and not float(match[2] or 0):
        return int(match[1])
    return None
