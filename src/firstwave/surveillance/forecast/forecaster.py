"""Forecasts of each place's counts, for any windows of days, and how such forecasts did before."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Floats, Integers, from_records
from firstwave.blas import one_blas_thread
from firstwave.messages import InputError
from firstwave.quantile_forecasts.baseline import last_value_quantiles
from firstwave.quantile_forecasts.levels import QUANTILE_LEVELS, interval
from firstwave.quantile_forecasts.scores import scores_of
from firstwave.surveillance.forecast.lining_up import FEWEST_ROWS, can_be_forecast, history_of
from firstwave.surveillance.forecast.methods.ensemble import Ensemble, totals_of
from firstwave.surveillance.forecast.methods.history import WEEK
from firstwave.surveillance.forecast.methods.signs import STEPS
from firstwave.tables.cases.counts import Counts

MOST_PERIODS_AHEAD = 13
_PAST_ORIGINS, _PERIODS_BEFORE_FIRST, _BASELINE_DRAWS = 12, 2, 500
_CLEAR_RISE, _CLEAR_FALL = 1.25, 1.1


class Slowing(NamedTuple):
    unchecked: float
    """The total if the present growth went on as it is."""
    top: float
    """Of the forecast's 95% range."""
    turns: bool
    """Counts are rising, and yet the middle of the forecast goes on to fall."""


class Forecaster:
    """`days` is the farthest that it will be asked to look beyond a place's last day."""

    def __init__(self, places: Mapping[str, Counts], days: int) -> None:
        self.places = {name: counts for name, counts in places.items() if can_be_forecast(counts)}
        self.left_out = [name for name in places if name not in self.places]
        if not self.places:
            raise InputError(
                f"a forecast takes at least {FEWEST_ROWS} rows, and some cases among them; check "
                "the column of counts, or try again with more"
            )
        history = history_of(list(self.places.values()))
        self.period = history.period
        if days > MOST_PERIODS_AHEAD * self.period:
            raise InputError(
                f"counts alone say nothing of {days} days ahead; give a --horizon of up to "
                f"{MOST_PERIODS_AHEAD * self.period}, or forecast from a model file"
            )
        self._columns, self._days = {name: at for at, name in enumerate(self.places)}, days
        with one_blas_thread():
            self._ensemble = Ensemble(history)
            self._outlook = self._ensemble.outlook(days + WEEK)

    def quantiles(
        self, name: str, first: Integers, last: Integers, levels: Floats = QUANTILE_LEVELS
    ) -> Floats:
        """By window and level. Days of a window that are already past count as they stand."""
        counts, column = self.places[name], self._columns[name]
        first, last = first - counts.end - 1, last - counts.end - 1
        past = self._ensemble.history.daily[:, column]
        past = np.where(np.isnan(past), self._outlook.centre[:WEEK, column].mean(), past)
        known = totals_of(
            past, (len(past) + first).clip(0, len(past)), len(past) + last.clip(None, -1)
        )
        first, last = _as_reported(counts, first.clip(0), last)
        return np.round(known)[:, None] + self._outlook.quantiles(column, first, last, levels)

    def slowing(self, name: str, first: Integers, last: Integers) -> Slowing:
        """How the forecast for the last of these windows departs from the present growth."""
        end, column = self.places[name].end + 1, self._columns[name]
        unchecked, centre = self._outlook.unchecked[:, column], self._outlook.centre[:, column]
        days = slice(max(int(first[-1]) - end, 0), max(int(last[-1]) - end + 1, 0))
        top = interval(self.quantiles(name, first[-1:], last[-1:]), 0.95)[1][0]
        # Whole periods are compared, so that weekdays cancel.
        periods = max(days.stop // self.period, 1)
        rising, middle = (
            x[: periods * self.period].reshape(periods, -1).sum(axis=1) for x in (unchecked, centre)
        )
        turns = rising[-1] > rising[0] * _CLEAR_RISE ** (periods - 1)
        turns &= _CLEAR_FALL * middle[-1] < middle.max()
        return Slowing(float(unchecked[days].sum()), float(top), bool(turns))

    def track_record(self, rng: Generator) -> dict[str, Columns]:
        """By place, the scores of the totals that it would have forecast in recent periods."""
        history = self._ensemble.history
        steps = np.arange(min(-(-self._days // self.period), STEPS))
        first, begun = steps * self.period, ~np.isnan(self._ensemble.trend.level)
        rows: dict[str, list[Floats]] = {name: [] for name in self.places}
        for at in range(max(history.periods - 1 - _PAST_ORIGINS, 0), history.periods - 1):
            outlook = self._ensemble.outlook(len(steps) * self.period, at)
            for name, column in self._columns.items():
                past = history.totals[: at + 1, column][begun[: at + 1, column]]
                past = past[~np.isnan(past)]
                later = np.round(history.totals[at + 1 : at + 1 + len(steps), column])
                if len(past) < _PERIODS_BEFORE_FIRST or np.isnan(later).all():
                    continue
                ours = outlook.quantiles(column, first, first + self.period - 1, QUANTILE_LEVELS)
                flat = last_value_quantiles(past, np.ones_like(steps), rng, _BASELINE_DRAWS).clip(0)
                scores, baseline = (scores_of(later, x[: len(later)]) for x in (ours, flat))
                found = np.array([scores["wis"], baseline["wis"], scores["coverage_95"]])
                rows[name].append(found[:, ~np.isnan(later)])
        return {name: _record(found) for name, found in rows.items()}


def _record(origins: list[Floats]) -> Columns:
    scores = np.hstack(origins) if origins else np.full((3, 1), np.nan)
    wis, baseline, held = scores.mean(axis=1)
    record = {"origins": len(origins), "forecasts": scores.shape[1] * bool(origins), "wis": wis}
    relative = wis / baseline if baseline else np.nan
    return from_records([record | {"relative_wis": relative, "coverage_95": held}])


def _as_reported(counts: Counts, first: Integers, last: Integers) -> tuple[Integers, Integers]:
    """A weekday that had no report in the last two weeks gets none, and the next gets its cases."""
    day = np.arange(counts.end - 2 * WEEK + 1, counts.end + 1)
    silent = np.isin(day, counts.last).reshape(2, WEEK).sum(axis=0) == 0
    in_batches = counts.joined_from == 1 and (counts.last > counts.first)[-WEEK:].any()
    if not in_batches or day[0] < counts.first[0] or silent.all():
        return first, last
    waited = np.array(
        [np.argmin(silent[(at - np.arange(1, WEEK + 1)) % WEEK]) for at in range(WEEK)]
    )
    begins = first - waited[first % WEEK]
    ends = last - np.where(silent[last % WEEK], waited[last % WEEK] + 1, 0)
    short, before = (last - first < WEEK - 1) & (last >= 0), np.minimum(begins, 0)
    return np.where(short, begins - before, first), np.where(short, ends - before, last)
