"""Axes of dates and of numbers."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from firstwave.tables.cells.calendar import Calendar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_ORDINAL_OF_1970 = 719_163


def time_axis(axes: Axes, calendar: Calendar, days: int, ticks: int = 9) -> None:
    """The axis counts days from 0, and shows the user's dates or day numbers."""
    from matplotlib import ticker

    axes.set_xlim(-0.5 - days / 200, days - 0.5 + days / 200)
    if calendar.dated:
        axes.set_xticks(*_date_marks(calendar, days, ticks))
        return
    numbers = ticker.MaxNLocator(ticks, integer=True).tick_values(
        calendar.first, calendar.first + days - 1
    )
    marks = [int(day) - calendar.first for day in numbers if 0 <= day - calendar.first < days]
    axes.set_xticks(marks, [f"day {calendar.first + day}" for day in marks])


def _date_marks(calendar: Calendar, days: int, ticks: int) -> tuple[list[int], list[str]]:
    """Days and labels, at the finest step of days or months that needs no more than `ticks`."""
    from matplotlib import dates

    all_dates = np.asarray(calendar.values(np.arange(days)))
    months = all_dates.astype("datetime64[M]")
    day_of_month = (all_dates - months).astype(int)
    month = months.astype(int)
    choices = [np.arange(days) % step == 0 for step in (1, 2, 7, 14)]
    choices += [
        (day_of_month == 0) & (month % step == 0) for step in (1, 2, 3, 6, 12, 24, 60, 120, 600)
    ]
    marks = np.flatnonzero(next(choice for choice in choices if choice.sum() <= ticks)).tolist()
    shown = [dates.num2date(dates.date2num(all_dates[day])) for day in marks]
    labels = []
    year = None
    for date in shown:
        label = f"{date.day} {date:%b}"
        labels.append(label if date.year == year else f"{label}\n{date.year}")
        year = date.year
    return marks, labels


def count_axis(axes: Axes, lowest: float = 0.0) -> None:
    axes.set_ylim(min(0.0, 1.05 * lowest), max(axes.get_ylim()[1], 1.05 * axes.dataLim.y1))
    number_axis(axes.yaxis)


def number_axis(axis: Axis) -> None:
    from matplotlib import ticker

    axis.set_major_formatter(ticker.FuncFormatter(_number_label))
    axis.set_minor_formatter(ticker.NullFormatter())


def date_ticks(axis: Axis, calendar: Calendar, ticks: int) -> None:
    """For an axis whose values are days, but which does not follow the whole run."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(ticks, integer=True, min_n_ticks=1))
    axis.set_major_formatter(ticker.FuncFormatter(partial(_day_label, calendar)))


# A report keeps its figures, which can be pickled only if these are a module's functions.
def _day_label(calendar: Calendar, day: float, _: object) -> str:
    value = calendar.value(round(day))
    return f"day {value}" if isinstance(value, int) else f"{value.day} {value:%b}\n{value.year}"


def _number_label(value: float, _: object) -> str:
    return short_number(value)


def short_number(value: float) -> str:
    for size, mark in ((1e15, ""), (1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{value / size:.4g}{mark}" if mark else f"{value:.2g}"
    return f"{value:,.6g}"


def dated_axis(axes: Axes, days: Any, ticks: int = 9) -> Any:
    """Set the axis to span these dates or day numbers, and give their places on it."""
    numbers = np.asarray(days).astype(np.int64)
    dated = np.asarray(days).dtype.kind == "M"
    first = int(numbers.min())
    calendar = Calendar(first + _ORDINAL_OF_1970 if dated else first, dated)
    time_axis(axes, calendar, int(numbers.max()) - first + 1, ticks)
    return numbers - first


def percent_axis(axis: Axis) -> None:
    """For shares from 0 to 1."""
    from matplotlib import ticker

    axis.set_major_formatter(ticker.PercentFormatter(1))


def few_ticks(axis: Axis, most: int | None = None, *, whole: bool = False) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(most, integer=whole))
