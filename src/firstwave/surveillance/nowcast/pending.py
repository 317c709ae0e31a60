"""Counts by onset whose reports are still coming in, and the delay that holds them back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats, Integers
from firstwave.blas import one_blas_thread
from firstwave.distributions.convolution import share_seen
from firstwave.distributions.lags import Lag, as_delay
from firstwave.messages import Choice, InputError, Notice, note, warning
from firstwave.surveillance.delays.arguments import LagSource, stated_lag
from firstwave.surveillance.nowcast.borrowed import borrowed, rows_to_fit, with_own_delay
from firstwave.surveillance.nowcast.methods.chain_ladder import (
    Triangle,
    delay_by_weekday,
    reporting_triangle,
)
from firstwave.surveillance.nowcast.methods.level import ToCome, from_shares
from firstwave.surveillance.nowcast.methods.stalls import stalled_steps
from firstwave.surveillance.nowcast.notices import pooling_note, stall_warnings, triangle_warnings
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cases.line_list import LONGEST_DELAY
from firstwave.tables.cases.options import refuse_unused
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.calendar import Calendar, tally
from firstwave.tables.cells.dates import read_day

# With reports on no more days of the week than this, the day of onset decides the delay.
_MOST_BATCH_DAYS = 3
_ALTERNATIVES = 200


@dataclass(frozen=True)
class Pending:
    record: CaseRecord
    places: Mapping[str, Daily]
    """Up to the last day observed."""
    delay: Lag
    """In steps."""
    notices: tuple[Notice, ...]
    dispersion: float = 1.0
    step: int = 1
    """Days in a row: 1 or 7."""
    borrows: bool = False
    fitted: Mapping[str | None, ToCome] = field(default_factory=dict)
    """The borrowing nowcasts of triangles: of places with enough cases, and under None of all."""

    def seen(self, place: str, draws: int) -> Floats:
        """By draw and step, the share of that step's cases that is reported by now."""
        steps = len(self.places[place].counts) // self.step
        fitted = self.fitted.get(place) or self.fitted.get(None)
        if fitted is None:
            return share_seen(self.delay.draws(draws), steps)
        return np.pad(fitted.seen[:draws], ((0, 0), (steps, 0)), constant_values=1)[:, -steps:]

    def to_come(self, place: str, rng: Generator) -> ToCome:
        if place in self.fitted:
            return self.fitted[place]
        rows = rows_to_fit(int(np.searchsorted(np.cumsum(self.delay.shares), 0.99)))
        seen = self.seen(place, _ALTERNATIVES)[:, -rows:]
        return from_shares(self.by_step(place)[-rows:], seen, self.step, rng)

    def by_step(self, place: str) -> Floats:
        counts = self.places[place].counts
        return counts if self.step == 1 else np.round(counts.reshape(-1, self.step).sum(axis=1), 6)


def refuse_two_delays(reported: str | None, delay: object) -> None:
    if reported and delay is not None:
        raise InputError("give either the column of report dates with --reported, or a --delay")


def pending_of(
    record: CaseRecord,
    delay: LagSource | None,
    until: object,
    recent: int | None,
    rng: Generator,
    *,
    borrows: bool = True,
    any_rows: bool = False,
) -> Pending:
    """The delay is the known one or, failing that, comes from the record's dates of report.

    `recent` is the chain ladder's way to follow a changing delay, and so asks for that method.
    `any_rows` is for a method that can take rows of several days as they are.
    """
    borrows = borrows and recent is None
    if delay is not None:
        refuse_unused("the delay is given and not estimated", recent=recent)
        return _known(record, as_delay(stated_lag(delay, "--delay")), until, borrows, any_rows)
    if record.roles.reported is None:
        raise InputError(
            "give either the column of report dates with --reported, or a known delay like "
            '--delay "gamma(mean=5, sd=3)"'
        )
    if recent is not None and recent < 1:
        raise InputError(f"--recent is {recent}; give a number of days, from 1")
    return _estimated(record, recent, rng, borrows=borrows)


def _known(record: CaseRecord, lag: Lag, until: object, borrows: bool, any_rows: bool) -> Pending:
    places = record.daily("count", "imported")
    ends = {daily.calendar.first + int(daily.last[-1]) for daily in places.values()}
    last = max(ends) if until is None else read_day(until, record.dated, "--observed-until")
    if not max(ends) <= last <= max(ends) + LONGEST_DELAY:
        raise InputError(
            f"--observed-until {until} must be on the last date of the counts, or up to a year "
            "later"
        )
    text = (
        f"Reports are taken to be complete up to {Calendar(0, record.dated).label(last)}; "
        "--observed-until gives another day."
    )
    notices = (*lag.notices, note("reading", text))
    lengths = {length for x in places.values() for length in (x.last - x.first + 1).tolist()}
    if any_rows or lengths == {1}:
        places = {name: daily.until(last) for name, daily in places.items()}
        return Pending(record, places, lag, notices, borrows=borrows)
    if lengths != {7} or len({end % 7 for end in ends}) > 1:
        raise InputError(
            "a nowcast from a known delay needs a count for each single day or each whole week, "
            "and some rows cover other spans; if zeros were joined, say --zeros real",
            choices=[Choice("The zeros are real", {"zeros": "real"})],
        )
    places = {name: daily.until(max(ends)) for name, daily in places.items()}
    return Pending(
        record, places, _in_weeks(lag, last - max(ends)), notices, step=7, borrows=borrows
    )


def _in_weeks(lag: Lag, waited: int) -> Lag:
    """For onsets spread evenly over their week, and reports until `waited` days after the last."""

    def weekly(shares: Floats) -> Floats:
        days = np.arange(7 * (shares.shape[-1] // 7 + 2)) + waited
        by_then = np.cumsum(shares, axis=-1)[..., days.clip(0, shares.shape[-1] - 1)]
        return np.diff(by_then.reshape(*shares.shape[:-1], -1, 7).mean(axis=-1), prepend=0)

    return Lag(weekly(lag.shares), weekly(lag.alternatives))


def _estimated(record: CaseRecord, recent: int | None, rng: Generator, *, borrows: bool) -> Pending:
    events = record.events
    assert events and events.reported
    step = 7 if events.days.weekly else 1
    if not events.timed.any():
        raise InputError(
            "every onset is before the first snapshot, so no delay can be seen; give one with "
            "--delay"
        )
    last = int(next(iter(record.places.values()))["count"].last[-1])
    weights = events.weights[events.timed]
    ages = (last - events.days.numbers[events.timed]) // step
    # Written so that NumPy can reuse its temporary arrays, which may hold millions of rows.
    delays = (events.reported.numbers[events.timed] + (step - 1 - last)) // step + ages
    delays.clip(0, out=delays)
    counts = reporting_triangle(ages, delays, weights)
    triangle = Triangle(counts, recent and -(-recent // step))
    report_days = tally(events.reported.numbers, events.timed & (events.weights > 0))[0]
    weekdays = len(np.unique(report_days % 7))
    if step == 1 and weekdays <= _MOST_BATCH_DAYS and len(report_days) >= 2 * weekdays + 1:
        lag, dispersion = delay_by_weekday(counts, recent, rng), 1.0
        text = "Reports come on set days of the week, so each day of onset has a delay of its own."
        notices = [note("nowcast", text)]
    else:
        lag, dispersion = triangle.delay(rng), triangle.dispersion()
        notices = triangle_warnings(triangle, borrows=borrows)
    if step > 1 and weekdays > 1 and events.reported.last < last:
        text = (
            "The last week of reports is not over, so the nowcast is too low; end on the last "
            "whole week with --observed-until."
        )
        notices.append(warning("delay", text))
    text = (
        f"Reports are taken to be complete up to {Calendar(0, record.dated).label(last)}. The "
        f"delay, over all rows, has a mean of {step * lag.mean:.1f} days."
    )
    places = {name: daily.until(last) for name, daily in record.daily("count", "imported").items()}
    if any((daily.last - daily.first + 1 != step).any() for daily in places.values()):
        raise InputError("a nowcast takes each zero as it stands; leave out --zeros")
    silent = stalled_steps(counts, step)
    fitted: dict[str | None, ToCome] = {}
    stalled = [""] * bool(silent)
    if borrows:
        with one_blas_thread():
            for name, own in _triangles(record, counts, ages, delays):
                fitted[name] = borrowed(own, step, rng)
                stalled += [name] if name and not silent and stalled_steps(own, step) else []
        if len(places) > 1:
            notices.append(pooling_note(len(fitted) - 1, len(places)))
    notices += stall_warnings(stalled, borrows=borrows)
    said = (note("reading", text), *notices)
    return Pending(record, places, lag, said, dispersion, step, borrows, fitted)


def _triangles(
    record: CaseRecord, whole: Floats, ages: Integers, delays: Integers
) -> Iterator[tuple[str | None, Floats]]:
    """Of all rows, and of each place that has enough for a delay of its own."""
    events, by = record.events, record.roles.by
    assert events
    if by is None or len(record.places) == 1:
        yield next(iter(record.places)), whole
        return
    yield None, whole
    names, codes = record.table.column(by).distinct()
    codes, weights = codes[events.timed], events.weights[events.timed]
    recent = np.bincount(codes, weights * (ages < rows_to_fit(0)), len(names))
    for name in with_own_delay(
        {x: n for x, n in zip(names, recent, strict=True) if x in record.places}
    ):
        own = (codes == names.index(name)) & (weights > 0)
        yield name, reporting_triangle(ages[own], delays[own], weights[own])
