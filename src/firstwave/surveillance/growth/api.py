"""The growth rate and doubling time of counts."""

from functools import partial
from typing import Unpack

import numpy as np

from firstwave.distributions.lags import as_serial_interval
from firstwave.messages import READ_AS, InputError, Notice, listing, note, warning
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.results.tables import stacked
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource
from firstwave.surveillance.diseases.supply import Supply
from firstwave.surveillance.growth.methods.poisson_regression import (
    has_enough_cases,
    reporting_rate,
)
from firstwave.surveillance.growth.notices import chance_notice, fit_notices
from firstwave.surveillance.growth.plots import plot_growth
from firstwave.surveillance.growth.trend import trend_of
from firstwave.tables.cases.options import (
    Reading,
    Request,
    SeriesOptions,
    either_spelling,
    refuse_unused,
)
from firstwave.tables.cases.problems import in_place, once_each
from firstwave.tables.cases.read import read_cases
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.dates import read_day
from firstwave.tables.files.reader import TableSource


@public
def growth(
    source: TableSource,
    *,
    count: str | None = None,
    since: object = None,
    until: object = None,
    serial_interval: LagSource | None = None,
    disease: str | None = None,
    dispersion: float | None = None,
    serial_mean_error: float = 0.0,
    serial_sd_error: float = 0.0,
    reporting_from: object = None,
    reporting_until: object = None,
    reporting_fold: float | None = None,
    poisson: bool = False,
    level: float = 0.95,
    from_: object = None,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Estimate the growth rate and the doubling time, by fitting steady exponential growth.

    With a serial interval this also gives R, and the intervals allow for chance in transmission.

    Parameters
    ----------
    since : date, str or int, optional
        The first day to use.
    until : date, str or int, optional
        The last day to use. By default, days whose cases are still being reported
        are left out.
    reporting_from : date, str or int, optional
        The day on which reporting began to rise, in a straight line. Counts are then
        scaled up first, as in Han et al. (2020).
    reporting_until : date, str or int, optional
        The day on which it stopped rising.
    reporting_fold : float, optional
        By how many times its first level it rose: 1 is a doubling.
    poisson : bool, default False
        Allow for Poisson noise alone, and not for chance in transmission.
    from_ : date, str or int, optional
        An older name for `since`.

    Returns
    -------
    Estimate
        Its `table` has `name`, `estimate`, `lower` and `upper`, with rows for the
        daily growth rate, the doubling or halving time in days, and any R.

    Examples
    --------
    >>> import firstwave, pandas as pd
    >>> made_up = [3, 4, 6, 5, 9, 8, 12, 15, 14, 19, 24, 22, 30, 37, 41, 48]
    >>> cases = pd.Series(made_up, pd.date_range("2025-01-06", periods=16))
    >>> firstwave.growth(cases).table.round(2)
                name  estimate  lower  upper
    0    growth_rate      0.17   0.14   0.20
    1  doubling_time      4.10   3.48   4.93
    """
    check_level(level)
    since, since_flag = either_spelling(since=since, from_=from_)
    ramp = (reporting_from, reporting_until, reporting_fold)
    if any(x is not None for x in ramp) and (None in ramp or not 0 <= (reporting_fold or 0) < 1e6):
        raise InputError(
            "give --reporting-from, --reporting-until and a --reporting-fold of 0 or more, all "
            "together"
        )
    supply, serial, k = Supply(disease), None, None
    if stated := supply.serial_interval(serial_interval, serial_mean_error, serial_sd_error):
        serial = as_serial_interval(stated)
        if poisson:
            refuse_unused("--poisson allows for no superspreading", dispersion=dispersion)
        else:
            k = supply.dispersion(dispersion)
    else:
        errors = {"serial_mean_error": serial_mean_error, "serial_sd_error": serial_sd_error}
        given = {name: x or None for name, x in errors.items()}
        refuse_unused("there is no --serial-interval", **given, dispersion=dispersion)
    options = Reading(**reading)
    # Where the user names no column, dates of report show which onsets are complete.
    find = frozenset({"reported"} if options.date is None and until is None else ())
    request = Request(count, find=find, trend_only=True)
    record = read_cases(source, options, request).without_backlog()
    notices = [*record.notices, *supply.notices, *(serial.notices if serial else ())]
    first, last, opens, closes = (
        default if day is None else read_day(day, record.dated, flag)
        for day, flag, default in (
            (since, since_flag, -(10**9)),
            (until, "--until", 10**9),
            (reporting_from, "--reporting-from", 0),
            (reporting_until, "--reporting-until", 1),
        )
    )
    if closes <= opens:
        raise InputError("--reporting-until must be after --reporting-from")
    if until is None:
        last = _last_complete_day(record, last, notices)
    trends, by_place, failed = {}, {}, []
    for name, curves in record.places.items():
        counts = curves["count"]
        counts = counts.take(
            (counts.first >= first) & (counts.last <= last) & ~np.isnan(counts.values)
        )
        if not has_enough_cases(counts.values, poisson=poisson):
            failed.append(name)
            continue
        middles = (counts.first + counts.last) / 2
        reported = reporting_rate(middles, opens, closes, reporting_fold or 0)
        trends[name] = trend_of(counts, reported, level, serial, poisson, k)
        by_place[name] = in_place(name, fit_notices(trends[name].fit, poisson=poisson))
        if not name:
            span = f"{counts.label(counts.first[0])} to {counts.label(counts.last[-1])}"
            notices.append(note(READ_AS, f"The rate is for {span}."))
    if not trends:
        raise InputError(
            "a growth rate needs at least three rows, two of them with cases; widen the dates"
        )
    notices += once_each(by_place)
    notices.append(chance_notice([trend.widening for trend in trends.values()], asked=bool(k)))
    if failed:
        notices.append(warning("empty", f"Left out for lack of cases: {listing(failed, most=12)}."))
    rows = {name: trend.rows for name, trend in trends.items()}
    fitted = {name: trend.curve for name, trend in trends.items()}
    return Estimate(
        {"growth": stacked(rows, record.roles.by), "growth_fit": stacked(fitted, record.roles.by)},
        partial(plot_growth, fitted),
        notices,
        record.provenance,
        converged=not record.failures,
    )


def _last_complete_day(record: CaseRecord, otherwise: int, notices: list[Notice]) -> int:
    """The latest onsets are still being reported, and would make any outbreak seem to slow."""
    events = record.events
    if events and events.reported:
        waits = (events.reported.numbers - events.days.numbers)[events.timed].clip(0)
        reported = np.cumsum(np.bincount(waits, events.weights[events.timed]))
        days = int(np.searchsorted(reported, 0.95 * reported[-1]))
        if days:
            text = f"The last {days} days are left out, as their onsets are still being reported."
            notices.append(note(READ_AS, text))
        return events.reported.last - days
    if record.by_onset:
        text = (
            "If recent onsets are still being reported, the rate is too low; leave those days out "
            "with --until."
        )
        notices.append(warning("truncation", text))
    return otherwise
