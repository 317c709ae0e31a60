"""The sentence that sums up the epidemic curve."""

from collections.abc import Mapping, Sequence

import numpy as np

from firstwave.messages import listing, plural
from firstwave.reporting.wording import date_in_words, day_in_words, estimate_cell
from firstwave.surveillance.situation.draft import NextWeek, Trend
from firstwave.tables.cases.counts import Counts
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.selection import Condition

_LONG_LULL = 14


def source_sentence(name: str, conditions: Sequence[Condition]) -> str:
    """A report on some of the rows must not pass for one on all of them."""
    values: dict[tuple[str, bool], list[str]] = {}
    for condition in conditions:
        values.setdefault((condition.column, condition.keep), []).append(condition.value or "empty")
    clauses = [
        f"{column} is {'' if keep else 'not '}{listing(some, 'or')}"
        for (column, keep), some in values.items()
    ]
    return f"From {name}, where {listing(clauses)}" if clauses else f"From {name}"


def date_in_plain_words(record: CaseRecord) -> str:
    if record.by_onset:
        return "date of onset"
    return "date of report" if "report" in meanings(record.roles.date) else "date"


def curve_sentence(record: CaseRecord, places: Mapping[str, Daily], dated_by: str) -> str:
    totals = {name: record.total(name) for name in places}
    total, dated = sum(totals.values()), sum(np.nansum(daily.counts) for daily in places.values())
    first = date_in_words(min(daily.dates[0] for daily in places.values()))
    last = date_in_words(max(daily.dates[-1] for daily in places.values()))
    text = f"The table has {total:,.0f} cases"
    if record.failures:
        text = (
            f"Without {plural(len(record.failures), 'place')} that could not be read, t{text[1:]}"
        )
    if round(dated) < round(total):
        text += f". The curve is of {dated:,.0f} cases"
    text += f"{'' if dated_by == 'date' else f' by {dated_by},'} from {first} to {last}"
    if len(places) > 1:
        largest = sorted(totals, key=lambda name: -totals[name])[:3]
        most = listing(f"{name} ({totals[name]:,.0f})" for name in largest)
        return f"{text}, in {len(places):,} places. Most are in {most}."
    (curves,) = record.places.values()
    # Nobody knows over how many days a first running total was gathered.
    is_total = "count" in record.running_totals and (curves["count"].values[1:] > 0).any()
    counts = curves["count"].take(slice(int(is_total), None))
    lengths = counts.last - counts.first + 1
    row = int(np.argmax(np.nan_to_num(counts.values / lengths)))
    day = day_in_words(Calendar(0, record.dated), int(counts.last[row]))
    if lengths[row] == 1:
        text += f". The busiest day so far was {day}."
    else:
        text += f". The busiest so far were the {lengths[row]} days to {day}."
    return text + _since_last_case(counts)


def _since_last_case(counts: Counts) -> str:
    latest = int(counts.last[counts.values > 0].max(initial=counts.first[0]))
    is_later = (counts.last > latest) & (counts.values == 0)
    if (days := int((counts.last - counts.first + 1)[is_later].sum())) < _LONG_LULL:
        return ""
    day = day_in_words(Calendar(0, counts.dated), latest)
    return f" There has been no case in the {days} days observed since {day}."


def trend_cell(trend: Trend) -> str:
    if trend.direction in ("rising", "falling"):
        verb = "doubling" if trend.sign > 0 else "halving"
        return f"{verb} every {estimate_cell(trend.rows, f'{verb}_time')} days"
    return {"unclear": "no clear trend", "mixed": "mixed signs"}.get(
        trend.direction, trend.direction
    )


def trend_sentence(trends: Mapping[str, Trend], current: int, places: int) -> str:
    """Of `places`, `current` have recent rows."""
    if places == 1:
        (trend,) = trends.values()
        return (
            f"{trend.when}, cases {'were' if trend.sign else 'showed'} {trend_cell(trend)}. The "
            f"daily growth rate was {estimate_cell(trend.rows, 'growth_rate')}"
            f"{', but the forecast goes the other way' if trend.direction == 'mixed' else ''}."
        )
    rising = [name for name, trend in trends.items() if trend.direction == "rising"]
    signs = [trend.sign for trend in trends.values()]
    text = f"Lately, cases were clearly rising {f'in {listing(rising)}' if rising else 'nowhere'}"
    if likely := signs.count(1) - len(rising):
        text += f", and likely rising in {plural(likely, 'other place' if rising else 'place')}"
    counts = {
        "falling or likely falling": signs.count(-1),
        "without a clear trend": signs.count(0),
        "too few to tell": current - len(trends),
        "not reported lately": places - current,
    }
    if others := listing(f"{kind} in {count}" for kind, count in counts.items() if count):
        text += f". They were {others}"
    return f"{text}."


def next_week_cell(week: NextWeek) -> str:
    return f"{rounded(week.median)} ({rounded(week.lower)} to {rounded(week.upper)})"


def rounded(count: float) -> str:
    """A forecast is good for two digits at most."""
    return f"{float(f'{count:.2g}'):,.0f}"


def forecast_sentence(weeks: Mapping[str, NextWeek], noun: str) -> str:
    week = max(weeks.values(), key=lambda week: week.ends)
    span = f"In the {week.days} days to {date_in_words(week.ends)}"
    if len(weeks) > 1:
        total = rounded(sum(week.median for week in weeks.values()))
        return f"{span}, the forecasts of {len(weeks):,} places add up to about {total} {noun}."
    text = f"{span}, expect about {next_week_cell(week)} {noun}"
    if np.isnan(week.before):
        return f"{text}."
    return f"{text}, after {rounded(week.before)} in the {week.days} days before."


def overview_caption(places: int, level: float, *, has_forecast: bool) -> str:
    text = "The places that most need attention." if places > 1 else "The latest weeks."
    if has_forecast:
        text += (
            f" The forecast is smoothed over the weekdays, and its bands hold "
            f"{inner_level(level):.0%} and {100 * level:g}%."
        )
    return text


def inner_level(level: float) -> float:
    return 0.5 if level > 0.5 else level / 2
