"""The reproduction number over time, from counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Floats
from firstwave.distributions.convolution import share_seen
from firstwave.distributions.lags import Lag, as_delay, as_serial_interval, with_errors
from firstwave.messages import InputError, note, plural
from firstwave.progress import Progress
from firstwave.results.estimate import Estimate
from firstwave.results.result import contents_of
from firstwave.results.tables import stacked
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource, stated_lag
from firstwave.surveillance.nowcast.api import Nowcast, Pending, read_pending
from firstwave.surveillance.nowcast.methods.negative_binomial import unreported
from firstwave.surveillance.rt.imported_cases import (
    BorrowedShare,
    count_is_local,
    read_share,
    total_and_imported,
)
from firstwave.surveillance.rt.methods import back_projection
from firstwave.surveillance.rt.methods.cori import (
    Epidemic,
    Windows,
    dispersion_of,
    estimate_rt,
)
from firstwave.surveillance.rt.notices import estimate_notices, truncation_warning
from firstwave.surveillance.rt.plots import plot_rt
from firstwave.tables.cases import choose
from firstwave.tables.cases.daily import Daily, filled
from firstwave.tables.cases.reading import Reader, SeriesOptions, require_choice
from firstwave.tables.cells.dates import read_complete_days, require_one_row_a_date
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.files.reader import TableSource

_DRAWS = back_projection.DRAWS
# Onsets of which fewer than this share are reported say too little to end a window on.
_LEAST_SEEN = 0.1


def rt(
    source: TableSource | Estimate,
    *,
    serial_interval: LagSource,
    count: str | None = None,
    imported: str | None = None,
    count_is: str | None = None,
    imported_share: TableSource | None = None,
    window: int = 7,
    serial_mean_error: float = 0.0,
    serial_sd_error: float = 0.0,
    overdispersion: bool = False,
    delay: LagSource | None = None,
    dated_by: str | None = None,
    reported: str | None = None,
    observed_until: object = None,
    recent: int | None = None,
    against: TableSource | None = None,
    against_column: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Estimate Rt in sliding windows by the method of Cori et al. (2013).

    `source` is a table of counts, a line list or a nowcast. With a reporting `delay`, say whether
    counts are `dated_by` "onset" (recent ones are incomplete) or "report" (to back-project).
    The column `flag` says where an estimate is not to be trusted.
    """
    check_level(level)
    _check_options(window, count_is, imported, imported_share, delay, dated_by)
    serial = as_serial_interval(
        with_errors(
            stated_lag(serial_interval, "--serial-interval"), serial_mean_error, serial_sd_error
        )
    )
    reader, seed = Reader(**reading), choose_seed(seed)
    method, notices = _Method(stream(seed, "rt")), reader.notices
    pending: Pending | None
    if isinstance(source, Nowcast):
        pending, reader.record = source.pending, dict(contents_of(source).record)
        notices += [notice for notice in contents_of(source).notices if notice.level == "warning"]
    elif isinstance(source, Estimate):
        raise InputError(
            "rt takes a table or a nowcast; pass a fitted delay as serial_interval or delay"
        )
    else:
        table, others = reader.open(source, count, imported, reported), {"imported": imported}
        by_onset = reported or dated_by == "onset"
        pending = (
            read_pending(
                reader, table, count, others, reported, delay, observed_until, recent, method.rng
            )
            if by_onset
            else None
        )
    if pending:
        incidence, places = pending.incidence, pending.places
        method.pending, method.dispersion = pending.delay, pending.dispersion
    else:
        incidence = reader.incidence(table, count, others, until=observed_until)
        places = {name: Daily.of(curves) for name, curves in incidence.places.items()}
        if delay is not None:
            method.backwards = as_delay(stated_lag(delay, "--delay"))
            notices += [
                *method.backwards.notices,
                note("rt", "Dates are of onset, back-projected from the reports."),
            ]
        elif "onset" in reader.record["date"].casefold():
            notices.append(truncation_warning())
    method.local = count_is_local(incidence, count_is, notices)
    if imported_share is not None:
        method.share = read_share(imported_share, reader, incidence.dated)
    parts, noisy = _each_place(places, method, serial, window, level, overdispersion)
    notices += [*serial.notices, *estimate_notices(places, parts, noisy, window, overdispersion)]
    if against is not None:
        against_column = _add_index(parts, against, against_column, reader)
    is_random = method.pending or method.backwards or method.share
    return Estimate(
        {"rt": stacked(parts, incidence.by)},
        partial(plot_rt, parts, places, against_column),
        notices,
        reader.record,
        seed if is_random else None,
    )


def _check_options(
    window: int,
    count_is: str | None,
    imported: str | None,
    share: object,
    delay: object,
    dated_by: str | None,
) -> None:
    require_choice("count_is", count_is, ("total", "local"))
    require_choice("dated_by", dated_by, ("onset", "report"))
    if window < 1:
        raise InputError(f"--window is {window}; give a number of days, from 1")
    if imported and share is not None:
        raise InputError("give either --imported or --imported-share")
    if (delay is None) != (dated_by is None):
        raise InputError(
            "--delay goes with --dated-by: say whether the counts are by date of onset or of report"
        )


@dataclass
class _Method:
    """How one place's counts become draws of its epidemic."""

    rng: Generator
    local: bool = False
    share: BorrowedShare | None = None
    pending: Lag | None = None
    dispersion: float = 1.0
    backwards: Lag | None = None

    def epidemic(self, name: str, daily: Daily) -> Epidemic:
        total, imported = total_and_imported(name, daily, local=self.local)
        missing = np.isnan(total)
        if missing.all():
            raise InputError(
                f"{name or 'the table'} has no day with both a count and imported cases; write 0 "
                "where there were none"
            )
        if self.backwards:
            local, sources, seen = self._back_projected(total, imported)
        else:
            local, sources, seen = np.nan_to_num(total - imported), filled(total), 1.0 * ~missing
        if self.pending:
            shares = share_seen(self.pending.draws(_DRAWS), len(total))
            sources = sources + unreported(sources, shares.clip(1e-3), self.rng, self.dispersion)
            seen = seen * shares
        if self.share:
            odds = self.share.draw(daily.calendar.first + np.arange(len(total)), _DRAWS, self.rng)
            whole = np.floor(local)
            local = (local - whole) * (1 - odds) + self.rng.binomial(
                whole.astype(np.int64), 1 - odds
            )
        return Epidemic(local, sources, seen, missing)

    def _back_projected(self, total: Floats, imported: Floats) -> tuple[Floats, Floats, Floats]:
        assert self.backwards
        if len(total) > back_projection.MAX_DAYS:
            raise InputError(
                f"back-projection takes up to {back_projection.MAX_DAYS:,} days; use the latest "
                "part of the table"
            )
        curves: list[Floats] = [total - imported]
        if np.nansum(imported):
            curves.append(imported)
        onsets = [back_projection.back_project(curve, self.backwards, self.rng) for curve in curves]
        sources = sum(
            (x.reported + x.unreported for x in onsets[1:]),
            onsets[0].reported + onsets[0].unreported,
        )
        lead = onsets[0].lead
        return onsets[0].reported[:, lead:], sources[:, lead:], onsets[0].seen[:, lead:]


def _each_place(
    places: Mapping[str, Daily],
    method: _Method,
    serial: Lag,
    window: int,
    level: float,
    overdispersion: bool,
) -> tuple[dict[str, Columns], dict[str, float]]:
    parts: dict[str, Columns] = {}
    noisy: dict[str, float] = {}
    with Progress("estimating") as progress:
        for done, (name, daily) in enumerate(places.items()):
            progress(f"{done:,} of {len(places):,} places")
            epidemic, windows = (
                method.epidemic(name, daily),
                Windows.of(daily.first, daily.last, window),
            )
            lag = serial
            if epidemic.local.ndim > 1 or epidemic.sources.ndim > 1:
                lag = replace(serial, alternatives=serial.draws(_DRAWS))
            if method.pending or method.backwards:
                reach = np.flatnonzero(epidemic.seen.mean(axis=0) >= _LEAST_SEEN).max(initial=-1)
                windows = Windows(
                    windows.first[windows.last <= reach], windows.last[windows.last <= reach]
                )
            if not len(windows.last):
                continue
            dispersion, is_noisy = dispersion_of(epidemic, serial, daily.first, daily.last)
            if is_noisy:
                noisy[name] = dispersion
            found = estimate_rt(
                epidemic, lag, windows, level, dispersion if overdispersion else 1.0
            )
            parts[name] = {"date": daily.calendar.values(windows.last), **found}
    if not parts:
        raise InputError(
            f"the counts are too few for a window of {plural(window, 'day')} after the first row; "
            "give a shorter --window"
        )
    return parts, noisy


def _add_index(
    parts: Mapping[str, Columns], source: TableSource, name: str | None, parent: Reader
) -> str:
    """A dated column, such as of mobility, to set beside the estimates."""
    table = Reader(date_format=parent.date_format).open(source, name)
    date = choose.choose_date(table)
    column = (
        table.column(name)
        if name
        else choose.only_one(
            table, choose.count_candidates(table, [date]), "the index", "--against-column"
        )
    )
    days = read_complete_days(table, date)
    require_one_row_a_date(table, date, days)
    dates: Any = np.datetime64("0000-12-31") + days.numbers if days.dated else days.numbers
    known = dict(zip(dates.tolist(), read_numbers(table, column), strict=True))
    heading = (
        f"{column.name}(against)" if column.name in next(iter(parts.values())) else column.name
    )
    for part in parts.values():
        part[heading] = np.array([known.get(day, np.nan) for day in part["date"].tolist()])
    if all(np.isnan(part[heading]).all() for part in parts.values()):
        raise InputError(f"{table.name} has no value on any date of the estimates; check its dates")
    return heading
