"""The growth rate and doubling time of counts."""

import math
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.distributions.lags import Lag, as_serial_interval, with_errors
from firstwave.messages import InputError, listing, note, warning
from firstwave.results.estimate import Estimate
from firstwave.results.tables import named_rows, stacked
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource, stated_lag
from firstwave.surveillance.growth.methods.poisson_regression import (
    fit_growth,
    has_enough_cases,
    reporting_rate,
    reproduction_number,
)
from firstwave.surveillance.growth.notices import fit_notices
from firstwave.surveillance.growth.plots import plot_growth
from firstwave.tables.cases.incidence import condensed
from firstwave.tables.cases.reading import Reader, SeriesOptions
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.dates import read_day
from firstwave.tables.files.reader import TableSource


def growth(
    source: TableSource,
    *,
    count: str | None = None,
    from_: object = None,
    until: object = None,
    serial_interval: LagSource | None = None,
    serial_mean_error: float = 0.0,
    serial_sd_error: float = 0.0,
    reporting_from: object = None,
    reporting_until: object = None,
    reporting_fold: float | None = None,
    poisson: bool = False,
    level: float = 0.95,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Fit steady exponential growth to the rows from `from_` to `until`.

    With a serial interval this also gives R. If reporting rose in a straight line between two dates
    to 1 + `reporting_fold` times what it was, counts are first scaled up as in Han et al. (2020).
    """
    check_level(level)
    ramp = (reporting_from, reporting_until, reporting_fold)
    if any(x is not None for x in ramp) and (None in ramp or not 0 <= (reporting_fold or 0) < 1e6):
        raise InputError(
            "give --reporting-from, --reporting-until and a --reporting-fold of 0 or more, all "
            "together"
        )
    reader = Reader(**reading)
    incidence, serial = reader.incidence(reader.open(source, count), count), None
    if serial_interval is not None:
        serial = as_serial_interval(
            with_errors(
                stated_lag(serial_interval, "--serial-interval"), serial_mean_error, serial_sd_error
            )
        )
        reader.notices += serial.notices
    first, last, opens, closes = (
        default if day is None else read_day(day, incidence.dated, flag)
        for day, flag, default in (
            (from_, "--from", -(10**9)),
            (until, "--until", 10**9),
            (reporting_from, "--reporting-from", 0),
            (reporting_until, "--reporting-until", 1),
        )
    )
    if closes <= opens:
        raise InputError("--reporting-until must be after --reporting-from")
    rows, curves, notices, failed = {}, {}, [], []
    for name, place in incidence.places.items():
        series = place["count"]
        series = series.take(
            (series.first >= first) & (series.last <= last) & ~np.isnan(series.values)
        )
        reported = reporting_rate(
            (series.first + series.last) / 2, opens, closes, reporting_fold or 0
        )
        if not has_enough_cases(series.values, poisson=poisson):
            if not name:
                raise InputError(
                    "a growth rate needs at least three rows, two of them with cases; "
                    "widen the dates"
                )
            failed.append(name)
            continue
        fit = fit_growth(series.first, series.last, series.values, reported, level, poisson=poisson)
        rows[name] = growth_rows(fit.rate, serial, level)
        curves[name] = {
            "date": Calendar(0, series.dated).values(series.last),
            "count": series.values,
            "adjusted": series.values / reported,
            "expected": fit.expected,
        }
        span = note(
            "span",
            f"The rate is for {series.label(series.first[0])} to {series.label(series.last[-1])}.",
        )
        about_fit = fit_notices(fit, poisson=poisson)
        if name:
            notices += [replace(notice, text=f"{name}: {notice.text}") for notice in about_fit]
        else:
            notices += [span, *about_fit]
    if not rows:
        raise InputError("no place has three rows, two of them with cases; widen the dates")
    if failed:
        notices.append(warning("empty", f"Left out for lack of cases: {listing(failed, most=12)}."))
    tables = {"growth": stacked(rows, incidence.by), "growth_fit": stacked(curves, incidence.by)}
    return Estimate(
        tables,
        partial(plot_growth, curves),
        [*reader.notices, *condensed(notices)],
        reader.record,
    )


def growth_rows(rate: Floats, serial: Lag | None, level: float) -> Columns:
    """If the interval holds 0, the time to double or halve has no upper bound."""
    name, speeds = ("doubling_time", rate[[0, 2, 1]]) if rate[0] >= 0 else ("halving_time", -rate)
    rows = {"growth_rate": rate, name: [math.log(2) / x if x > 1e-9 else math.inf for x in speeds]}
    return named_rows(rows | ({"R": reproduction_number(rate, serial, level)} if serial else {}))
