"""Changes that a series asks for in its counts, once they are read."""

import numpy as np

from firstwave.arrays import Flags, Floats, Integers


def subtracted(days: Integers, values: Floats, other_days: Integers, others: Floats) -> Floats:
    """Days are rows' first and last, by row. A row that the other series lacks is unobserved."""
    known = dict(zip(map(tuple, other_days.tolist()), others.tolist(), strict=True))
    return values - np.array([known.get(tuple(span), np.nan) for span in days.tolist()])


def smoothed(last: Integers, values: Floats, fitted: Flags, how: int | range) -> Floats:
    """Only fitted rows take part, so that held-out counts stay out of the fit."""
    result = values.copy()
    if isinstance(how, range):
        chosen = fitted & (last >= how.start) & (last < how.stop)
        result[chosen] = values[chosen].mean() if chosen.any() else np.nan
        return result
    rows = np.flatnonzero(fitted)
    for at, row in enumerate(rows):
        # A window cut on one side only would bend a trend, so near an end it narrows on both.
        reach = min(how // 2, at, len(rows) - 1 - at)
        result[row] = values[rows[at - reach : at + reach + 1]].mean()
    return result
