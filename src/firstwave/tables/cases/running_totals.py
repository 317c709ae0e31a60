"""Whether a column holds running totals or new counts, judged from its heading and its numbers.

Numbers that never fall may still be the daily counts of a growing outbreak. Two things tell them
apart. New counts scatter by at least their square root, while a running total scatters only as much
as its gains do. And new counts whose rise slows down soon begin to fall, which a total never does.
Where neither settles it, the user is asked.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.tables.cases.headings import meanings

Verdict = Literal["totals", "new", "unclear"]
Series = tuple[Integers, Floats]
"""Days in order, and their numbers, without empty ones."""

_FEWEST_ROWS, _MOST_JUDGED, _ROWS_A_TREND = 6, 12, 20
# A normal score that Poisson counts fall below once in a hundred times.
_TOO_SMOOTH = -2.3
# Likewise, once in a thousand times.
_FAR_TOO_SMOOTH = -3.1


def dropouts(totals: Floats) -> Flags:
    """Rows in which a running total is briefly 0, or dips far down and comes straight back.

    These are missed reports or slips of typing. A real correction lasts.
    """
    highest = np.maximum.accumulate(totals)
    found = (totals < 0.5 * highest) & (highest >= 10)
    edges = np.flatnonzero(np.diff(found, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        comes_back = stop < len(totals) and totals[stop] >= highest[start]
        silent = not totals[start:stop].any() and stop - start <= 7
        found[start:stop] = silent or (comes_back and stop - start <= 2)
    return np.asarray(found)


def without_dropouts(series: Sequence[Series]) -> list[Series]:
    kept = [~dropouts(values) for _, values in series]
    return [(days[rows], values[rows]) for (days, values), rows in zip(series, kept, strict=True)]


def _steps(series: Sequence[Series]) -> Floats:
    return np.concatenate([np.diff(values) for _, values in series])


def _largest(series: Sequence[Series]) -> list[Series]:
    return sorted(series, key=lambda pair: -pair[1].max(initial=0))[:_MOST_JUDGED]


def often_falls(series: Sequence[Series], fewest: int = 1) -> bool:
    """More than the corrections of a running total could explain."""
    steps = _steps(series)
    return bool(
        (steps < 0).sum() >= fewest and -steps.clip(None, 0).sum() > 0.35 * steps.clip(0).sum()
    )


def keeps_rising(series: Sequence[Series]) -> bool:
    steps = _steps(series)
    rises = (steps > 0).sum()
    long_enough = max(len(values) for _, values in series) >= _FEWEST_ROWS
    return bool(long_enough and rises >= 3 and (steps < 0).sum() <= 0.2 * rises)


def never_falls(series: Sequence[Series]) -> bool:
    """And has stood above zero for so long that daily counts surely would have."""
    steps = _steps(series)
    positive = sum(int((values > 0).sum()) for _, values in series)
    return bool((steps >= 0).all() and (steps > 0).sum() >= 2 and positive >= 8)


def _levels_off(values: Floats) -> bool:
    """Even a few rows can show that."""
    gains = np.diff(values)
    rising = len(gains) >= 3 and (gains > 0).all() and gains.max() >= 20
    return bool(rising and gains[-1] < 0.3 * gains.max() and values[0] <= gains.max())


def judge(heading: str, series: Sequence[Series]) -> Verdict:
    """`series` are the column's places, which all hold the same kind of number."""
    said, cleaned = meanings(heading), without_dropouts(series)
    if "cumulative" in said:
        return "unclear" if often_falls(cleaned, fewest=3) else "totals"
    rows_left = sum(len(days) for days, _ in cleaned)
    if rows_left >= max(12, 0.6 * sum(len(days) for days, _ in series)) and never_falls(cleaned):
        series = cleaned
    if often_falls(series):
        return "new"
    # "Total" alone is as often a day's sum over places.
    named_total = "total" in said and bool(said & {"cases", "deaths"}) and "new" not in said
    if not keeps_rising(series):
        steps = _steps(series)
        if named_total and len(steps) and (steps >= 0).all():
            return "totals"
        doubtful = "new" not in said and all(_levels_off(values) for _, values in series)
        return "unclear" if doubtful else "new"
    largest = _largest(series)
    # A place with next to no cases shows nothing either way.
    floor = 0.02 * largest[0][1].max()
    telling = [pair for pair in largest if len(pair[1]) >= _FEWEST_ROWS and pair[1].max() >= floor]
    votes = Counter(_judge_numbers(*pair) for pair in telling)
    if votes["totals"] > votes["new"] or (votes["unclear"] >= 6 and not votes["new"]):
        return "unclear" if "new" in said else "totals"
    if named_total:
        return "totals" if 2 * votes["new"] < votes.total() else "unclear"
    mostly_new = not votes["totals"] and 2 * votes["new"] >= votes.total()
    return "new" if "new" in said or mostly_new else "unclear"


def grows_either_way(series: Sequence[Series]) -> bool:
    """Whether the numbers scatter as new counts can, and grow about as fast under both readings."""
    for days, values in _largest(series):
        if len(values) < _FEWEST_ROWS or not keeps_rising([(days, values)]):
            continue
        values, lengths = values.clip(0), np.diff(days)
        gains = np.diff(values).clip(0)
        rate, gain_rate = (
            _growth(days, values, np.ones_like(days)),
            _growth(days[1:], gains, lengths),
        )
        # A total that begins with the outbreak rises far more steeply at first than its gains do.
        alike = gain_rate >= (0.8 if _begins_as_gain(values) else 0.4) * rate
        scatters = _scatter(days, values, np.ones(len(days), np.int64))[1] > _FAR_TOO_SMOOTH
        exact = _scatter(days[1:], gains, lengths)[1] < _TOO_SMOOTH
        if exact or not scatters or not alike:
            return False
    return True


def accumulates(totals: Floats, gains: Floats) -> bool:
    """Whether one column is the running total of another."""
    return bool(np.mean(np.diff(totals) == gains[1:]) >= 0.9)


def _judge_numbers(days: Integers, values: Floats) -> Verdict:
    begin = int(np.argmax(values > 0))
    days, values = days[begin:], values[begin:].clip(0)
    if len(values) < _FEWEST_ROWS or values[-1] < max(5, values[0], 0.97 * values.max()):
        return "new"
    exponential = _trend(days, values, np.ones(len(days), np.int64), degree=1)
    if (np.abs(values - exponential) <= 1).all():
        return "new"
    steps, lengths = np.diff(values), np.diff(days)
    gains, rows = steps.clip(0), len(values)
    lost = -steps.clip(None, 0).sum() / max(gains.sum(), 1)
    begins_as_gain = _begins_as_gain(values)
    slows = _slows(gains / lengths)
    gain_scatter, gain_score = _scatter(days[1:], gains, lengths)
    if gain_score < _TOO_SMOOTH:
        # These come from a model or are made up, so only their shape can tell.
        if slows:
            return "totals" if begins_as_gain and values[0] >= 10 else "unclear"
        return "unclear" if begins_as_gain else "new"
    scatter, score = _scatter(days, values, np.ones(rows, np.int64))
    falls = int((steps < 0).sum())
    # Corrections are small beside a total, and chance falls are not small beside a day's count.
    large_falls = int((-steps > 0.05 * values[:-1]).sum())
    if large_falls >= max(2, 0.08 * rows):
        return "new"
    if score < _TOO_SMOOTH and not large_falls:
        settled = (slows and rows >= 10) or (begins_as_gain and rows >= 20 and score < -4)
        return "totals" if settled and values[-1] >= 50 else "unclear"
    if slows and rows >= 40 and lost < 0.15 and falls <= 0.1 * rows:
        return "totals"
    if slows and rows >= 20 and lost < 0.05 and scatter > 3:
        return "totals"
    if large_falls >= 0.05 * rows or falls >= (1 if scatter < 2 else max(2, 0.1 * rows)):
        return "new"
    # Poisson scatter about an exponential is just what the new counts of early growth show.
    about_exponential = float(((values - exponential) ** 2 / exponential).sum()) / (rows - 2)
    like_poisson = score > -1.7 and about_exponential < 2 and gain_scatter > 2 and not slows
    grown = values[-1] >= 5 * values[0] and (rows >= 12 or not begins_as_gain)
    return "new" if like_poisson and grown and _alternates(days[1:], gains, lengths) else "unclear"


def _begins_as_gain(values: Floats) -> bool:
    """A running total that begins with the outbreak begins with a gain like the next ones."""
    return bool(values[0] <= 1.5 * np.diff(values[:3]).clip(0).mean())


def _growth(days: Integers, counts: Floats, lengths: Integers) -> float:
    means = _trend(days, counts, lengths, degree=1) / lengths
    return math.log(means[-1] / means[0]) / int(np.ptp(days))


def _alternates(days: Integers, gains: Floats, lengths: Integers) -> bool:
    """Chance in one day's count makes its rise high and the next one low."""
    mean = _piecewise_trend(days, gains, lengths)[0]
    residuals = (gains - mean) / np.sqrt(mean)
    return bool(residuals[1:] @ residuals[:-1] < -0.25 * (residuals @ residuals))


def _slows(rates: Floats) -> bool:
    """Daily counts that rise ever more slowly, yet never fall, are not seen in real outbreaks."""
    width = max(3, len(rates) // 6)
    means = np.convolve(rates, np.ones(width), "valid")
    return bool((means < 0.5 * np.maximum.accumulate(means)).any())


def _scatter(days: Integers, counts: Floats, lengths: Integers) -> tuple[float, float]:
    """Their variance about a trend as a multiple of Poisson's, and that as a normal score."""
    mean, fitted = _piecewise_trend(days, counts, lengths)
    freedom = max(int((mean > 0.05).sum()) - fitted, 1)
    dispersion = float(((counts - mean) ** 2 / mean).sum()) / freedom
    # Wilson and Hilferty's (1931) approximation to the chi-squared distribution.
    variance = 2 / (9 * freedom)
    return dispersion, (dispersion ** (1 / 3) - 1 + variance) / math.sqrt(variance)


def _piecewise_trend(days: Integers, counts: Floats, lengths: Integers) -> tuple[Floats, int]:
    """Also the number of coefficients."""
    pieces = np.array_split(np.arange(len(counts)), math.ceil(len(counts) / _ROWS_A_TREND))
    degree = 1 if len(counts) < 8 else 2 if len(counts) < 14 else 3
    means = [_trend(days[rows], counts[rows], lengths[rows], degree) for rows in pieces]
    return np.concatenate(means), (degree + 1) * len(pieces)


def _trend(days: Integers, counts: Floats, lengths: Integers, degree: int) -> Floats:
    """Poisson regression on a polynomial in time, by iteratively reweighted least squares."""
    design = np.vander((days - days.mean()) / max(int(np.ptp(days)), 1), degree + 1)
    mean = (counts + counts.mean()) / 2 + 0.1
    for _ in range(10):
        root, working = np.sqrt(mean), np.log(mean / lengths) + counts / mean - 1
        coefficients = np.linalg.lstsq(design * root[:, None], working * root)[0]
        mean = lengths * np.exp((design @ coefficients).clip(-7, 45))
    return mean
