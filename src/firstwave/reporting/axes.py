"""Axes of dates and of numbers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from firstwave.tables.cells.calendar import Calendar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_ORDINAL_OF_1970 = 719_163


def time_axis(axes: Axes, calendar: Calendar, days: int, ticks: int = 9) -> None:
    """The axis counts days from 0, and shows the user's dates or day numbers."""
    from matplotlib import dates, ticker

    axes.set_xlim(-0.5 - days / 200, days - 0.5 + days / 200)
    if not calendar.dated:
        numbers = ticker.MaxNLocator(ticks, integer=True).tick_values(
            calendar.first, calendar.first + days - 1
        )
        marks = [int(x) - calendar.first for x in numbers if 0 <= x - calendar.first < days]
        axes.set_xticks(marks, [f"day {calendar.first + day}" for day in marks])
        return
    every = np.asarray(calendar.values(np.arange(days)))
    months = every.astype("datetime64[M]")
    day_of_month, month = (every - months).astype(int), months.astype(int)
    choices = [np.arange(days) % step == 0 for step in (1, 2, 7, 14)]
    choices += [
        (day_of_month == 0) & (month % step == 0) for step in (1, 2, 3, 6, 12, 24, 60, 120, 600)
    ]
    marks = np.flatnonzero(next(choice for choice in choices if choice.sum() <= ticks)).tolist()
    shown = [dates.num2date(dates.date2num(every[day])) for day in marks]
    new_year = [at == 0 or x.year != shown[at - 1].year for at, x in enumerate(shown)]
    texts = [
        f"{x.day} {x:%b}" + (f"\n{x.year}" if new else "")
        for x, new in zip(shown, new_year, strict=True)
    ]
    axes.set_xticks(marks, texts)


def count_axis(axes: Axes, lowest: float = 0.0) -> None:
    axes.set_ylim(min(0.0, 1.05 * lowest), max(axes.get_ylim()[1], 1.05 * axes.dataLim.y1))
    number_axis(axes.yaxis)


def number_axis(axis: Axis) -> None:
    from matplotlib import ticker

    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: short_number(value)))
    axis.set_minor_formatter(ticker.NullFormatter())


def date_ticks(axis: Axis, calendar: Calendar, ticks: int) -> None:
    """For an axis whose values are days, but which does not follow the whole run."""
    from matplotlib import ticker

    def text(day: float, _: object) -> str:
        value = calendar.value(round(day))
        return f"day {value}" if isinstance(value, int) else f"{value.day} {value:%b}\n{value.year}"

    axis.set_major_locator(ticker.MaxNLocator(ticks, integer=True, min_n_ticks=1))
    axis.set_major_formatter(ticker.FuncFormatter(text))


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
    time_axis(
        axes,
        Calendar(first + _ORDINAL_OF_1970 * dated, dated),
        int(numbers.max()) - first + 1,
        ticks,
    )
    return numbers - first


def percent_axis(axis: Axis) -> None:
    """For shares from 0 to 1."""
    from matplotlib import ticker

    axis.set_major_formatter(ticker.PercentFormatter(1))


def few_ticks(axis: Axis, most: int | None = None, *, whole: bool = False) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(most, integer=whole))
