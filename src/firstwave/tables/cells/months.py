"""Rows that cover a calendar month or year, and so differ in length."""

import datetime
import re
from dataclasses import replace

import numpy as np

from firstwave.arrays import Flags, Integers
from firstwave.messages import READ_AS, note
from firstwave.tables.cells.calendar import Days
from firstwave.tables.cells.table import MISSING, Column
from firstwave.tables.cells.written_dates import WEEK_FORMATS, YEARS, ordinal_of

UNITS = {"month": "datetime64[M]", "year": "datetime64[Y]"}
_ORDINAL_OF_1970 = datetime.date(1970, 1, 1).toordinal()
_MONTH = re.compile(r"(\d{4}) ?[-/年m] ?(\d\d?) ?月?")
_SHORT_MONTH = re.compile(r"[^\W\d]{3,}\.?[- /]\d\d")


def unit_numbers(ordinals: Integers, unit: str) -> Integers:
    """The month or year that holds each date, counted from 1970."""
    dates = (ordinals - _ORDINAL_OF_1970).astype("datetime64[D]")
    return dates.astype(UNITS[unit]).astype(np.int64)


def first_days(numbers: Integers, unit: str) -> Integers:
    dates = numbers.astype(UNITS[unit]).astype("datetime64[D]")
    return dates.astype(np.int64) + _ORDINAL_OF_1970


def unit_label(number: int, unit: str) -> str:
    """Like 2015-01 or 2015."""
    return str(np.array(number).astype(UNITS[unit]))


def begin_units(ordinals: Integers, unit: str) -> Flags:
    return np.asarray(first_days(unit_numbers(ordinals, unit), unit) == ordinals)


def whole_units(first: int, last: int, unit: str) -> tuple[Integers, Integers]:
    """The first and last days of each month or year that lies between these dates."""
    before, after = unit_numbers(np.array([first - 1, last + 1]), unit)
    edges = first_days(np.arange(before + 1, after + 1), unit)
    return edges[:-1], edges[1:] - 1


def first_of_month(text: str) -> str:
    match = _MONTH.fullmatch(text)
    return f"{match[1]}-{match[2]}-1" if match else f"1 {text}"


def is_month(text: str) -> bool:
    """2015-01 or Jan 2015."""
    shaped = _MONTH.fullmatch(text) or re.fullmatch(r"[^\W\d]{3,}\.?[- /]+\d{4}", text)
    return bool(shaped) and ordinal_of(first_of_month(text), "day-first") is not None


def are_months(column: Column, texts: list[str], order: str) -> bool:
    if order in WEEK_FORMATS or re.search("week|semana|semaine|woche", column.name, re.I):
        return False
    filled = [text for text in texts if text not in MISSING]
    return bool(filled) and (all(map(is_month, filled)) or _are_short_months(filled))


def _are_short_months(texts: list[str]) -> bool:
    """A spreadsheet shows months as Jan-21. That could be a day, unless the rows go by month."""
    if len(texts) < 3 or not all(map(_SHORT_MONTH.fullmatch, texts)):
        return False
    days = [ordinal_of(first_of_month(text), "day-first") for text in texts]
    if None in days:
        return False
    return bool(np.mean(np.abs(np.diff(unit_numbers(np.array(days), "month"))) == 1) >= 0.8)


def shown_unit(days: Days, units: tuple[str, ...] = ("year", "month")) -> str | None:
    """Dates that are all the first day of a month, or all the last, stand for whole months.

    Likewise for years.
    """
    distinct = np.unique(days.numbers)
    if days.unit or not days.dated or days.weekly or len(distinct) < 3:
        return days.unit
    for unit in units:
        if any(begin_units(distinct + shift, unit).all() for shift in (0, 1)):
            return unit
    return None


def as_months(days: Days) -> Days:
    if not shown_unit(days, ("month",)):
        return days
    notices = (*days.notices, note(READ_AS, "Each row is a month."))
    return replace(days, unit="month", notices=notices)


def as_years(days: Days) -> Days:
    """Numbers such as 2015, for a reader who knows that they cannot be day numbers."""
    if days.dated or not all(number in YEARS for number in days.numbers.tolist()):
        return days
    return replace(days, numbers=first_days(days.numbers - 1970, "year"), dated=True, unit="year")
