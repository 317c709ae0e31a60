"""Subtracting one series from another, and smoothing by a moving average or a period's mean."""

import numpy as np

from firstwave.arrays import Flags, Floats, Integers


def subtracted(days: Integers, values: Floats, other_days: Integers, others: Floats) -> Floats:
    """Days are rows' first and last, by row. A row that the other series lacks is unobserved."""
    known = dict(zip(map(tuple, other_days.tolist()), others.tolist(), strict=True))
    return values - np.array([known.get(tuple(span), np.nan) for span in days.tolist()])


def smoothed(last: Integers, values: Floats, fitted: Flags, window: int | range) -> Floats:
    """Only fitted rows take part, so that held-out counts stay out of the fit."""
    result = values.copy()
    if isinstance(window, range):
        chosen = fitted & (last >= window.start) & (last < window.stop)
        result[chosen] = values[chosen].mean() if chosen.any() else np.nan
        return result
    rows = np.flatnonzero(fitted)
    for index, row in enumerate(rows):
        # A window cut on one side only would bend a trend, so near an end it narrows on both.
        half_width = min(window // 2, index, len(rows) - 1 - index)
        result[row] = values[rows[index - half_width : index + half_width + 1]].mean()
    return result
