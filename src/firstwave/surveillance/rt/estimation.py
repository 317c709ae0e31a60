"""From each place's counts to its Rt, allowing for imports and for late reports."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Floats
from firstwave.distributions.convolution import share_seen
from firstwave.distributions.lags import Lag
from firstwave.messages import InputError, Notice, plural
from firstwave.progress import Progress
from firstwave.surveillance.nowcast.methods.negative_binomial import unreported
from firstwave.surveillance.nowcast.pending import Pending
from firstwave.surveillance.rt.imported_cases import BorrowedShare, total_and_imported
from firstwave.surveillance.rt.methods import back_projection
from firstwave.surveillance.rt.methods.cori import Epidemic, Windows, dispersion_of, estimate_rt
from firstwave.surveillance.rt.notices import estimate_notices
from firstwave.tables.cases.daily import Daily, filled
from firstwave.tables.cases.problems import failure_notices

_DRAWS = back_projection.DRAWS
# Onsets of which fewer than this share are reported say too little to end a window on.
_LEAST_SEEN = 0.1


@dataclass(frozen=True)
class Adjustments:
    """What stands between a place's counts and its epidemic."""

    rng: Generator
    count_is_local: bool = False
    imported_share: BorrowedShare | None = None
    pending: Pending | None = None
    delay_to_report: Lag | None = None
    """For counts by date of report, which are back-projected."""

    @property
    def is_random(self) -> bool:
        return bool(self.pending or self.delay_to_report or self.imported_share)

    def epidemic(self, name: str, daily: Daily) -> Epidemic:
        total, imported = total_and_imported(name, daily, local=self.count_is_local)
        missing = np.isnan(total)
        if missing.all():
            raise InputError(
                f"{name or 'the table'} has no day with both a count and imported cases; write 0 "
                "where there were none"
            )
        if self.delay_to_report:
            local, sources, seen = self._back_projected(total, imported, self.delay_to_report)
        else:
            local, sources, seen = np.nan_to_num(total - imported), filled(total), 1.0 * ~missing
        if pending := self.pending:
            by_step = share_seen(pending.delay.draws(_DRAWS), len(total) // pending.step)
            shares = np.repeat(by_step, pending.step, axis=-1)
            sources = sources + unreported(sources, shares.clip(1e-3), self.rng, pending.dispersion)
            seen = seen * shares
        if self.imported_share:
            days = daily.calendar.first + np.arange(len(total))
            local_share, whole = (
                1 - self.imported_share.draw(days, _DRAWS, self.rng),
                np.floor(local),
            )
            drawn = self.rng.binomial(whole.astype(np.int64), local_share)
            local = (local - whole) * local_share + drawn
        return Epidemic(local, sources, seen, missing)

    def _back_projected(
        self, total: Floats, imported: Floats, delay: Lag
    ) -> tuple[Floats, Floats, Floats]:
        if len(total) > back_projection.MAX_DAYS:
            raise InputError(
                f"back-projection takes up to {back_projection.MAX_DAYS:,} days; use the latest "
                "part of the table"
            )
        local = back_projection.back_project(total - imported, delay, self.rng)
        sources = local.reported + local.unreported
        if np.nansum(imported):
            arrivals = back_projection.back_project(imported, delay, self.rng)
            sources = sources + (arrivals.reported + arrivals.unreported)
        lead = local.lead
        return local.reported[:, lead:], sources[:, lead:], local.seen[:, lead:]


@dataclass(frozen=True)
class RtByPlace:
    tables: dict[str, Columns]
    notices: list[Notice]
    failures: dict[str, str]


def rt_by_place(
    places: Mapping[str, Daily],
    adjustments: Adjustments,
    serial: Lag,
    window: int,
    level: float,
    *,
    overdispersion: bool,
) -> RtByPlace:
    tables: dict[str, Columns] = {}
    dispersions: dict[str, float] = {}
    failures: dict[str, str] = {}
    with Progress("estimating") as progress:
        for done, (name, daily) in enumerate(places.items()):
            progress(f"{done:,} of {len(places):,} places")
            try:
                epidemic = adjustments.epidemic(name, daily)
            except InputError as error:
                failures[name] = str(error)
                continue
            windows = Windows.of(daily.first, daily.last, window)
            if adjustments.pending or adjustments.delay_to_report:
                reach = np.flatnonzero(epidemic.seen.mean(axis=0) >= _LEAST_SEEN).max(initial=-1)
                within = windows.last <= reach
                windows = Windows(windows.first[within], windows.last[within])
            if not len(windows.last):
                continue
            has_draws = epidemic.local.ndim > 1 or epidemic.sources.ndim > 1
            lag = replace(serial, alternatives=serial.draws(_DRAWS)) if has_draws else serial
            dispersion, is_noisy = dispersion_of(epidemic, serial, daily.first, daily.last)
            if is_noisy:
                dispersions[name] = dispersion
            allowed = dispersion if overdispersion else 1.0
            estimates = estimate_rt(epidemic, lag, windows, level, allowed)
            tables[name] = {"date": daily.calendar.values(windows.last), **estimates}
    if not tables:
        too_short = (
            f"the counts are too few for a window of {plural(window, 'day')} after the first row; "
            "give a shorter --window"
        )
        raise InputError(next(iter(failures.values()), too_short))
    tried = {name: daily for name, daily in places.items() if name not in failures}
    notices = estimate_notices(tried, tables, dispersions, window, overdispersion)
    return RtByPlace(tables, [*serial.notices, *failure_notices(failures), *notices], failures)
