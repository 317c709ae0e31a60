"""Forecasts made at past dates from the data up to each, and scored against what came after."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Floats, concatenated, from_records, rows_of
from firstwave.inference.observations import Data, Observed, with_smoothing
from firstwave.inference.posterior import Settings, fit_posterior
from firstwave.messages import InputError, Notice, listing, warning
from firstwave.model.components import Scenario
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.modelling.forecasting.quantiles import (
    LEVELS,
    Forecast,
    hubverse_table,
    interval,
    quantiles_ahead,
    quantiles_of,
    until_then,
)
from firstwave.seeds import stream

LAST_VALUE = "last value"
_FEWEST_DAYS, _FEWEST_ROWS = 14, 4
_BASELINE_DRAWS = 10_000
_POOR_COVERAGE = 0.8


@dataclass(frozen=True)
class Trial:
    """One model at one origin. `data` has every row, unsmoothed."""

    name: str
    model: Model
    data: Data
    origin: int
    horizon: int
    settings: Settings

    @property
    def targets(self) -> list[Observed]:
        later = (
            rows.take(
                rows.seen & (rows.last > self.origin) & (rows.last <= self.origin + self.horizon)
            )
            for rows in self.data.observed
        )
        return [until_then(rows, self.origin) for rows in later if len(rows.last)]


@dataclass(frozen=True)
class Tried:
    forecasts: list[Forecast]
    converged: bool = True
    failure: str = ""


def origins(data: Data, first: int | None, every: int, horizon: int) -> list[int]:
    """Days on which a row of the first series ends, each with a count still to come."""
    days = data.observed[0].last[data.observed[0].seen]
    if first is None:
        first = max(days[0] + _FEWEST_DAYS - 1, days[:_FEWEST_ROWS][-1])
    first = max(first, *(int(rows.last[rows.seen][0]) for rows in data.observed))
    chosen: list[int] = []
    for day, following in itertools.pairwise(days.tolist()):
        if day >= (chosen[-1] + every if chosen else first) and following - day <= horizon:
            chosen.append(day)
    return chosen


def try_forecast(trial: Trial) -> Tried:
    model, origin = trial.model, trial.origin
    known = [until_then(rows.take(rows.last <= origin), origin) for rows in trial.data.observed]
    data = replace(trial.data, observed=tuple(with_smoothing(rows, []) for rows in known))
    # Where a later period begins, and what holds in it, was learnt afterwards.
    later = {x.name: origin + trial.horizon + 1 for x in model.periods if x.first > origin}
    try:
        posterior = fit_posterior(build_system(model), data, trial.settings)
        forecasts = quantiles_ahead(posterior, trial.targets, Scenario("forecast", periods=later))
    except InputError as error:
        return Tried([], failure=str(error))
    return Tried(forecasts, posterior.converged)


def last_value(trial: Trial) -> Tried:
    past = {x.series.name: x.take(x.seen & (x.last <= trial.origin)) for x in trial.data.observed}
    rng = stream(trial.settings.seed, LAST_VALUE)
    return Tried([(rows, _flat(past[rows.series.name], rows, rng)) for rows in trial.targets])


def _flat(past: Observed, ahead: Observed, rng: Generator) -> Floats:
    """The forecast hubs' baseline (Cramer et al. 2022): past changes, of either sign, added up."""
    lengths = [rows.last - rows.first + 1 for rows in (past, ahead)]
    daily = past.values / lengths[0]
    changes = np.diff(daily) if len(daily) > 1 else np.zeros(1)
    steps = rng.choice(np.append(changes, -changes), (len(ahead.last), _BASELINE_DRAWS // 2))
    walks = np.cumsum(np.hstack([steps, -steps, np.zeros((len(steps), 1))]), axis=0)
    quantiles = quantiles_of((daily[-1] + walks) * lengths[1][:, None])
    return np.maximum(quantiles, 0) if ahead.series.likelihood.counts else quantiles


def weighted_interval_score(observed: Floats, quantiles: Floats, levels: Floats = LEVELS) -> Floats:
    """Bracher et al. (2021), in its form as twice the mean pinball loss."""
    errors = observed[..., None] - quantiles
    return 2 * (errors * (levels - (errors < 0))).mean(axis=-1)


def forecast_table(done: Sequence[tuple[Trial, Tried]]) -> Columns:
    parts = []
    for trial, tried in done:
        table = hubverse_table(trial.model.calendar, trial.origin, tried.forecasts)
        parts.append({"model": np.full(len(table["value"]), trial.name, object), **table})
    return concatenated(parts)


def score_table(done: Sequence[tuple[Trial, Tried]]) -> Columns:
    """A row for each forecast count."""
    parts = []
    for trial, tried in done:
        for rows, quantiles in tried.forecasts:
            count, bounds = len(rows.last), {x: interval(quantiles, x / 100) for x in (50, 95)}
            parts.append(
                {
                    "model": np.full(count, trial.name, object),
                    "reference_date": trial.model.calendar.values(np.full(count, trial.origin)),
                    "target": np.full(count, rows.series.name, object),
                    "horizon": rows.last - trial.origin,
                    "observed": rows.values,
                    "wis": weighted_interval_score(rows.values, quantiles),
                    **{
                        f"coverage_{x}": 1.0 * ((a <= rows.values) & (rows.values <= b))
                        for x, (a, b) in bounds.items()
                    },
                }
            )
    return concatenated(parts)


def mean_scores(scores: Columns, *keys: str) -> Columns:
    """By target, any further `keys` and model, with the score also as a share of the baseline's."""
    records, keys = [], ("target", *keys)
    for group in sorted(set(zip(*(scores[key].tolist() for key in keys), strict=True))):
        place = dict(zip(keys, group, strict=True))
        baseline = rows_of(scores, model=LAST_VALUE, **place)["wis"].mean()
        for model in dict.fromkeys(scores["model"]):
            own = rows_of(scores, model=model, **place)
            records.append(
                {
                    "model": model,
                    **place,
                    "forecasts": len(own["wis"]),
                    "wis": own["wis"].mean(),
                    "relative_wis": own["wis"].mean() / baseline if baseline else np.nan,
                    **{key: own[key].mean() for key in ("coverage_50", "coverage_95")},
                }
            )
    return from_records(records)


def backtest_doubts(
    done: Sequence[tuple[Trial, Tried]], overall: Columns, models: Mapping[str, Model]
) -> list[Notice]:
    texts = []
    for name, model in models.items():
        own = {model.calendar.label(x.origin): tried for x, tried in done if x.name == name}
        if failed := {day: tried.failure for day, tried in own.items() if tried.failure}:
            texts.append(
                f"{name} gave no forecast from {listing(failed)}, so no model is scored there. "
                f"The first cause: {next(iter(failed.values()))}."
            )
        if unsettled := [day for day, tried in own.items() if not tried.converged]:
            texts.append(
                f"The fits of {name} up to {listing(unsettled)} did not converge, but are scored. "
                "Allow more with --max-runs."
            )
        if model.dated:
            texts.append(
                f"{name} reads {listing(model.dated)} from a table that goes past the origins, "
                "which a real forecast could not. Its scores may flatter it."
            )
        mine = rows_of(overall, model=name)
        for target, covered, relative in zip(
            mine["target"], mine["coverage_95"], mine["relative_wis"], strict=True
        ):
            if covered < _POOR_COVERAGE:
                texts.append(
                    f"{name} is overconfident: its 95% ranges held only {covered:.0%} of the "
                    f"later counts of '{target}'."
                )
            if relative > 1:
                texts.append(f"{name} forecast '{target}' worse than repeating the last value did.")
    return [warning("backtest", text) for text in texts]
