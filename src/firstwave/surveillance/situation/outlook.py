"""The section on the next four weeks."""

from dataclasses import replace

import numpy as np

from firstwave.arrays import Columns
from firstwave.messages import InputError
from firstwave.quantile_forecasts.levels import QUANTILE_LEVELS
from firstwave.quantile_forecasts.targets import NextDays, hubverse_rows
from firstwave.reporting.section import Section
from firstwave.reporting.wording import Grid, date_in_words
from firstwave.results.tables import stacked
from firstwave.seeds import stream
from firstwave.summary import quantile_levels
from firstwave.surveillance.forecast.forecaster import Forecaster
from firstwave.surveillance.forecast.lining_up import counts_to_forecast
from firstwave.surveillance.forecast.notices import (
    FEWEST_CASES,
    forecast_notices,
    record_sentence,
    slowing_warnings,
)
from firstwave.surveillance.situation.draft import Draft, NextWeek
from firstwave.surveillance.situation.sentences import forecast_sentence, next_week_cell
from firstwave.surveillance.situation.transmission import current_places
from firstwave.tables.cases.counts import Counts
from firstwave.tables.cells.calendar import Calendar

PERIODS = 4
_OTHER_WAY = 1.1


def make_forecaster(draft: Draft) -> Forecaster | None:
    record = draft.record.without_backlog().with_all_cases()
    counts = counts_to_forecast(
        {x: record.places[x] for x in current_places(draft)}, draft.nowcasts
    )
    places = {name: x for name, x in counts.items() if np.nansum(x.values) >= FEWEST_CASES}
    try:
        period = max([7, *(x.row_days for x in places.values())])
        return Forecaster(places, PERIODS * period)
    except InputError:
        draft.leave_out("The forecast", f"it takes three rows and {FEWEST_CASES} cases.")
        return None


def forecast_section(draft: Draft, forecaster: Forecaster) -> tuple[Section, str]:
    """Also its finding. A trend that the forecast goes against is no longer called clear."""
    calendar, days = Calendar(0, draft.record.dated), forecaster.period
    by, levels = draft.record.roles.by and "location", np.array(quantile_levels(draft.level))
    reported = draft.record.without_backlog().with_all_cases().places
    tables, beyond, weeks = {}, {}, {}
    for name, counts in forecaster.places.items():
        first, last = NextDays(PERIODS * days, days).windows(counts.end, 1)
        quantiles = forecaster.quantiles(name, first, last)
        tables[name] = hubverse_rows(
            calendar, counts.end, "cases", last, quantiles, QUANTILE_LEVELS
        )
        beyond[name] = forecaster.slowing(name, first, last)
        before = _total_before(reported[name]["count"], draft.nowcasts.get(name), days)
        weeks[name] = [
            NextWeek(days, calendar.value(day), middle, lower, upper, before)
            for day, (lower, middle, upper) in zip(
                last, forecaster.quantiles(name, first, last, levels), strict=True
            )
        ]
        draft.next_week[name] = week = weeks[name][0]
        trend = draft.trends.get(name)
        if trend and trend.sign * _sign_of(week) < 0:
            draft.trends[name] = replace(trend, direction="mixed")
    records = forecaster.track_record(stream(draft.contents.seed, "track record"))
    draft.tell(
        "Forecast", [*forecast_notices(forecaster, records, days), *slowing_warnings(beyond)]
    )
    draft.contents.tables |= {"forecast": stacked(tables, by), "track_record": stacked(records, by)}
    draft.by_place[f"Next {days} days"] = {
        x: next_week_cell(week) for x, week in draft.next_week.items()
    }
    caption = (
        "The forecast rests on the counts alone, and knows nothing of new measures. "
        f"{record_sentence(records)}"
    )
    section = Section("forecast", "What comes next", caption)
    if len(draft.record.places) == 1:
        (ahead,) = weeks.values()
        rows = [[date_in_words(week.ends), next_week_cell(week)] for week in ahead]
        section.grids.append(Grid([f"The {days} days to", "Cases"], rows))
    finding = forecast_sentence(draft.next_week, "onsets" if draft.record.by_onset else "cases")
    if draft.onsets_are_incomplete:
        finding += " Onsets not yet reported would raise that."
    return section, finding


def _total_before(counts: Counts, nowcast: Columns | None, days: int) -> float:
    end = counts.last[-1:]
    total = float(counts.shared_totals(end - days + 1, end)[0])
    if nowcast:
        total += (nowcast["median"] - nowcast["reported"])[-(days // counts.row_days) :].sum()
    return total


def _sign_of(week: NextWeek) -> int:
    """Of a change that is too large to pass as none."""
    rises = week.median > _OTHER_WAY * week.before + 1
    return int(rises) - int(_OTHER_WAY * week.median + 1 < week.before)
