"""A forecast from a table of counts."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from firstwave.arrays import concatenated
from firstwave.messages import READ_AS, Notice, note
from firstwave.quantile_forecasts.targets import Targets, hubverse_rows
from firstwave.results.estimate import Estimate
from firstwave.results.tables import stacked
from firstwave.seeds import stream
from firstwave.surveillance.delays.arguments import LagSource
from firstwave.surveillance.forecast.forecaster import Forecaster
from firstwave.surveillance.forecast.lining_up import counts_to_forecast, up_to
from firstwave.surveillance.forecast.notices import (
    ONSETS_STILL_COMING,
    ending_warnings,
    forecast_notices,
    slowing_warnings,
)
from firstwave.surveillance.forecast.plots import Fan, plot_forecast
from firstwave.surveillance.nowcast.api import nowcast_by_place
from firstwave.surveillance.nowcast.pending import pending_of, refuse_two_delays
from firstwave.tables.cases.counts import Counts
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cases.read import read_cases
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.files.reader import TableSource

_LONGEST_GAP = 28


@dataclass(frozen=True)
class CountsSoFar:
    record: CaseRecord
    places: dict[str, Counts]
    """With the cases still to come, where a delay to report is known."""
    notices: list[Notice]
    is_nowcast: bool

    @property
    def target(self) -> str:
        return self.record.roles.count or "cases"

    @property
    def by(self) -> str | None:
        return self.record.roles.by and "location"


def read_counts(
    source: TableSource,
    reading: Reading,
    seed: int,
    *,
    count: str | None = None,
    reported: str | None = None,
    delay: LagSource | None = None,
) -> CountsSoFar:
    refuse_two_delays(reported, delay)
    find = frozenset({"reported"} if reading.date is None and delay is None else ())
    request = Request(count, reported, find=find, known_delay=delay is not None)
    record = read_cases(source, reading, request).without_backlog()
    notices, nowcasts = list(record.notices), {}
    if record.roles.reported or delay is not None:
        rng = stream(seed, "nowcast")
        pending = pending_of(record, delay, None, None, rng)
        nowcasts = nowcast_by_place(pending, 0.95, rng)[0]
        text = "The forecast is of onsets, and goes on from a nowcast of those not yet reported."
        notices += [*pending.notices, note(READ_AS, text)]
    elif record.by_onset:
        notices.append(ONSETS_STILL_COMING)
    return CountsSoFar(record, counts_to_forecast(record.places, nowcasts), notices, bool(nowcasts))


def forecast_counts(read: CountsSoFar, targets: Targets, seed: int) -> Estimate:
    record = read.record
    until = targets.until(max(counts.end for counts in read.places.values()), record.dated)
    places = {name: x for name, counts in read.places.items() if (x := up_to(counts, until))}
    windows = {name: targets.windows(x.end, x.row_days) for name, x in places.items()}
    # A hub's dates are the same for all places, also for one whose rows ended long ago.
    places = {name: x for name, x in places.items() if windows[name][0][0] <= x.end + _LONGEST_GAP}
    days = max((int(windows[name][1][-1]) - x.end for name, x in places.items()), default=1)
    forecaster, calendar = Forecaster(places, max(days, 1)), Calendar(0, record.dated)
    tables, fans, beyond = [], {}, {}
    for name, counts in forecaster.places.items():
        first, last = windows[name]
        fans[name] = Fan(first, last, forecaster.quantiles(name, first, last))
        quantiles = forecaster.quantiles(name, first, last, targets.levels)
        table = hubverse_rows(calendar, counts.end, read.target, last, quantiles, targets.levels)
        tables.append(
            {"location": np.full(quantiles.size, name, object), **table} if read.by else table
        )
        beyond[name] = forecaster.slowing(name, first, last)
    records = forecaster.track_record(stream(seed, "track record"))
    laid_out, said = targets.laid_out(concatenated(tables))
    notices = [
        *read.notices,
        *forecast_notices(forecaster, records, days),
        *slowing_warnings(beyond),
        *ending_warnings(list(read.places), places),
        *said,
    ]
    if (span := int(last[0] - first[0]) + 1) > 1:
        notices.append(note("forecast", f"Each forecast is of the {span} days up to its date."))
    return Estimate(
        laid_out | {"track_record": stacked(records, read.by)},
        partial(plot_forecast, places, fans, read.target),
        notices,
        record.provenance,
        seed,
        converged=not record.failures,
    )
