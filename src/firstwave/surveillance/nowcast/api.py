"""Cases by day of onset, with those not yet reported filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
from numpy.random import Generator

from firstwave.distributions.lags import Lag, as_delay
from firstwave.messages import InputError, note
from firstwave.results.estimate import Estimate
from firstwave.results.tables import stacked
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource, stated_lag
from firstwave.surveillance.nowcast.methods.chain_ladder import Triangle
from firstwave.surveillance.nowcast.methods.negative_binomial import nowcast_table
from firstwave.surveillance.nowcast.notices import flag_notes, triangle_warnings
from firstwave.surveillance.nowcast.plots import plot_nowcast
from firstwave.tables.cases import choose
from firstwave.tables.cases.counts import read_values
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cases.incidence import Incidence, tally
from firstwave.tables.cases.line_list import event_days, left_out
from firstwave.tables.cases.reading import Reader, SeriesOptions
from firstwave.tables.cells.dates import read_day
from firstwave.tables.cells.table import Table
from firstwave.tables.files.reader import TableSource

_LONGEST_DELAY = 365


@dataclass(frozen=True)
class Pending:
    """Counts by onset up to the last day observed, and the delay that holds the rest back."""

    incidence: Incidence
    places: Mapping[str, Daily]
    delay: Lag
    dispersion: float = 1.0


class Nowcast(Estimate):
    """It keeps its counts and delay, so that `rt` can go on from them."""

    pending: Pending


def nowcast(
    source: TableSource,
    *,
    count: str | None = None,
    reported: str | None = None,
    delay: LagSource | None = None,
    observed_until: object = None,
    recent: int | None = None,
    level: float = 0.95,
    seed: int | None = None,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Estimate how many cases began on each day, including those not yet reported.

    `date` holds onsets. Give the known `delay` to report, or the column of `reported` dates, from
    which it is estimated (over the last `recent` days). The result can be passed to `rt`.
    """
    check_level(level)
    seed, reader = choose_seed(seed), Reader(**reading)
    rng = stream(seed, "nowcast")
    pending = read_pending(
        reader,
        reader.open(source, count, reported),
        count,
        {},
        reported,
        delay,
        observed_until,
        recent,
        rng,
    )
    parts = {
        name: {
            "date": x.dates,
            **nowcast_table(x.counts, pending.delay, level, rng, pending.dispersion),
        }
        for name, x in pending.places.items()
    }
    reader.notices += flag_notes(next(iter(parts.values())))
    shares = {"days": np.arange(len(pending.delay.shares)), "share": pending.delay.shares}
    tables = {"nowcast": stacked(parts, pending.incidence.by), "reporting_delay": shares}
    result = Nowcast(tables, partial(plot_nowcast, parts), reader.notices, reader.record, seed)
    result.pending = pending
    return result


def read_pending(
    reader: Reader,
    table: Table,
    count: str | None,
    others: Mapping[str, str | None],
    reported: str | None,
    delay: LagSource | None,
    until: object,
    recent: int | None,
    rng: Generator,
) -> Pending:
    if (reported is None) == (delay is None):
        raise InputError(
            "give either the column of report dates with --reported, or a known delay like "
            '--delay "gamma(mean=5, sd=3)"'
        )
    if reported:
        return _from_pairs(reader, table, count, others, reported, until, recent, rng)
    assert delay is not None
    lag, incidence = (
        as_delay(stated_lag(delay, "--delay")),
        reader.incidence(table, count, others, until=until),
    )
    places = _up_to(incidence, until)
    last = next(iter(places.values()))
    reader.notices += [
        *lag.notices,
        note(
            "reading",
            f"Reports are taken to be complete up to {last.calendar.label(len(last.counts) - 1)}; "
            "--observed-until gives another day.",
        ),
    ]
    return Pending(incidence, places, lag)


def _up_to(incidence: Incidence, until: object) -> dict[str, Daily]:
    places = {name: Daily.of(curves) for name, curves in incidence.places.items()}
    if any((x.last > x.first).any() for x in places.values()):
        raise InputError("a nowcast needs a count for each single day, and some rows cover several")
    latest = max(x.calendar.first + len(x.counts) - 1 for x in places.values())
    last = latest if until is None else read_day(until, incidence.dated, "--observed-until")
    if not latest <= last <= latest + _LONGEST_DELAY:
        raise InputError(
            f"--observed-until {until} must be on the last date of the counts, or up to a year "
            "later"
        )
    return {
        name: replace(
            x,
            values={
                role: np.append(v, [np.nan] * (last + 1 - x.calendar.first - len(v)))
                for role, v in x.values.items()
            },
        )
        for name, x in places.items()
    }


def _from_pairs(
    reader: Reader,
    table: Table,
    count: str | None,
    others: Mapping[str, str | None],
    reported: str,
    until: object,
    recent: int | None,
    rng: Generator,
) -> Pending:
    notices, told = reader.notices, table.column(reported)
    began = table.column(reader.date) if reader.date else choose.choose_date(table, [told])
    first, second = (event_days(table, column, notices, until=until) for column in (began, told))
    if first.weekly or second.weekly or first.dated != second.dated:
        raise InputError(
            f"a nowcast needs '{began.name}' and '{told.name}' both as dates or both as day numbers"
        )
    known = first.known & second.known
    waits = np.where(known, second.numbers - first.numbers, 0)
    if (wrong := (waits < 0) | (waits > _LONGEST_DELAY)).any():
        notices.append(
            left_out(table, wrong, "reported before their onset, or over a year after it")
        )
    if not (keep := known & ~wrong).any():
        raise InputError(
            f"{table.name}: no row has '{began.name}' on or before '{told.name}'; are they swapped?"
        )
    table, ages, waits = table.select(keep), second.last - first.numbers[keep], waits[keep]
    weights = np.nan_to_num(read_values(table, table.column(count))) if count else None
    if recent is not None and recent < 1:
        raise InputError(f"--recent is {recent}; give a number of days, from 1")
    days, width = int(ages.max()) + 1, int(waits.max()) + 1
    counts = 1.0 * np.bincount((days - 1 - ages) * width + waits, weights, days * width).reshape(
        days, width
    )
    triangle = Triangle(
        np.where(np.arange(days)[:, None] + np.arange(width) < days, counts, np.nan), recent
    )
    lag = triangle.delay(rng)
    last = np.datetime64("0000-12-31") + second.last if second.dated else second.last
    marks = {role: table.column(name) for role, name in others.items() if name}
    incidence = tally(
        table, {"count": table.column(began.name)}, reader.place_column(table), marks, last, weights
    )
    text = (
        f"Onsets are from '{began.name}', and reports are taken to be complete up to {last}. The "
        f"delay, over all rows, has a mean of {lag.mean:.1f} days."
    )
    notices += [
        note("reading", text),
        *incidence.notices[1:],
        *triangle_warnings(triangle),
    ]
    return Pending(incidence, _up_to(incidence, None), lag, triangle.dispersion())
