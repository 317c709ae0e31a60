"""The sentence that sums up the epidemic curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from firstwave.messages import listing
from firstwave.reporting.wording import date_in_words


def curve_sentence(places: Mapping[str, Any], dated_by: str) -> str:
    totals = {name: np.nansum(x.counts) for name, x in places.items()}
    first, last = (
        date_in_words(pick(x.dates[at] for x in places.values()))
        for pick, at in ((min, 0), (max, -1))
    )
    text = f"The table has {sum(totals.values()):,.0f} cases by {dated_by}, from {first} to {last}"
    if len(places) > 1:
        largest = sorted(totals, key=lambda name: -totals[name])[:3]
        return (
            f"{text}, in {len(places):,} places. Most are in "
            f"{listing(f'{name} ({totals[name]:,.0f})' for name in largest)}."
        )
    (daily,) = places.values()
    return (
        f"{text}. The busiest day so far was "
        f"{date_in_words(daily.dates[np.nanargmax(daily.counts)])}."
    )
