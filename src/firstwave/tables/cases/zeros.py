"""Which zeros mean that nothing was reported, and not that nothing happened.

A run of zeros is doubted when the counts on both sides of it lead one to expect many cases in it.
Fewer are needed where the same days of the week are empty again and again.
"""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Flags, Floats

# Cases to be expected in a run of zeros before it is doubted. Even very noisy counts (negative
# binomial of size 2) with a mean of 30 are 0 less than once in 200 days.
_ONCE, _LONG_RUN, _TWO_WEEKS, _THREE_WEEKS, _AT_THE_END = 30, 15, 20, 8, 20
_WEEK = 7


@dataclass(frozen=True)
class Silences:
    """Each marks rows whose count is 0."""

    accumulated: Flags
    """Their cases are in the next row."""
    missing: Flags
    awaited: Flags
    """The last rows, which are not yet reported."""
    weekly: bool = False
    """Whether they follow the days of the week."""

    def any(self) -> bool:
        return bool((self.accumulated | self.missing | self.awaited).any())


def stated_silences(values: Floats, meaning: str) -> Silences:
    zeros, none = values == 0, np.zeros(len(values), bool)
    if meaning == "real" or not (values > 0).any():
        return Silences(none, none, none)
    awaited = zeros & (np.arange(len(values)) > np.flatnonzero(values > 0)[-1])
    if meaning == "missing":
        return Silences(none, zeros & ~awaited, awaited)
    return Silences(zeros & ~awaited, none, awaited)


def find_silences(values: Floats, *, daily: bool) -> Silences:
    """`daily` says that the rows are consecutive days."""
    zeros = values == 0
    accumulated, missing, awaited = np.zeros((3, len(values)), bool)
    if not zeros.any() or not (values > 0).any():
        return Silences(accumulated, missing, awaited)
    if daily:
        accumulated |= _silent_weekdays(values)
    weekly, reach = bool(accumulated.any()), _WEEK if daily else 3
    sums = np.append(0, np.nancumsum(values))
    rows = np.append(0, np.cumsum(~np.isnan(values)))

    def level(start: int, stop: int) -> float:
        start, stop = max(start, 0), min(stop, len(values))
        return float((sums[stop] - sums[start]) / max(rows[stop] - rows[start], 1))

    edges = np.flatnonzero(np.diff(zeros, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        before, length = level(start - reach, start), stop - start
        if stop == len(values):
            in_batches = accumulated[max(start - 2 * _WEEK, 0) : start].any()
            last, previous = level(start - 1, start), level(start - 2, start - 1)
            # Counts that were falling steeply may well have reached zero.
            last_level = (
                before if in_batches else min(before, last * min(1, last / (previous or 1)))
            )
            accumulated[start:] = False
            awaited[start:] = (in_batches and length < 2 * _WEEK) or (
                last_level >= 10 and last_level * length >= _AT_THE_END
            )
            break
        expected = length * min(before, level(start, max(stop + 1, start + reach)))
        if expected < _THREE_WEEKS or accumulated[start:stop].all():
            continue
        weeks = _weeks_running(zeros, start, stop) if daily else 1
        if weeks >= 3 or (weeks == 2 and expected >= _TWO_WEEKS):
            accumulated[start:stop], weekly = True, True
        elif expected >= (_LONG_RUN if length >= 3 else _ONCE):
            usual = level(stop + 1, stop + 4) if stop + 1 < len(values) else before
            caught_up = values[stop] > 1.5 * usual or accumulated[start:stop].any()
            (accumulated if caught_up else missing)[start:stop] = True
    return Silences(accumulated, missing, awaited, weekly)


def _silent_weekdays(values: Floats) -> Flags:
    """Zeros on days of the week that hardly ever have a report, while the others mostly do."""
    reported = np.flatnonzero(values > 0)
    weekday, span = np.arange(len(values)) % _WEEK, slice(reported[0], reported[-1] + 1)
    days = np.bincount(weekday[span], minlength=_WEEK)
    busy = np.bincount(weekday[span], values[span] > 0, _WEEK) / np.maximum(days, 1)
    silent = busy <= 0.1
    enough = days.min() >= 2 and len(reported) >= 3 and not silent.all()
    regular = enough and busy[~silent].mean() >= 0.7
    if regular and np.nansum(values) * silent.mean() >= _TWO_WEEKS:
        return (values == 0) & silent[weekday]
    return np.zeros(len(values), bool)


def _weeks_running(zeros: Flags, start: int, stop: int) -> int:
    """For how many weeks in a row, this one among them, these same days are all zero."""
    if stop - start >= _WEEK:
        return 1
    weeks = 1
    for step in (-_WEEK, _WEEK):
        for shift in (step, 2 * step):
            if start + shift < 0 or stop + shift > len(zeros):
                break
            if not zeros[start + shift : stop + shift].all():
                break
            weeks += 1
    return weeks
