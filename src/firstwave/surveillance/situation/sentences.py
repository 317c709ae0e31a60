"""The sentence that sums up the epidemic curve."""

from collections.abc import Mapping

import numpy as np

from firstwave.messages import listing, plural
from firstwave.reporting.wording import date_in_words, day_in_words
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.calendar import Calendar

STILL_COMING = " The latest onsets may not all be reported yet, so a fall may not be real."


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
    text += f" by {dated_by}, from {first} to {last}"
    if len(places) > 1:
        largest = sorted(totals, key=lambda name: -totals[name])[:3]
        most = listing(f"{name} ({totals[name]:,.0f})" for name in largest)
        return f"{text}, in {len(places):,} places. Most are in {most}."
    (curves,) = record.places.values()
    counts = curves["count"].take(slice(1 if curves["count"].opens_with_backlog else 0, None))
    lengths = counts.last - counts.first + 1
    row = int(np.argmax(np.nan_to_num(counts.values / lengths)))
    day = day_in_words(Calendar(0, record.dated), int(counts.last[row]))
    if lengths[row] == 1:
        return f"{text}. The busiest day so far was {day}."
    return f"{text}. The busiest so far were the {lengths[row]} days to {day}."
