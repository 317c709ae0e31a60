"""Scoring a model's forecasts on past data."""

import datetime
import os
from dataclasses import replace
from functools import partial

from firstwave.catalogue import DEFAULT_MAX_RUNS
from firstwave.inference.observations import Data, fitted_counts
from firstwave.inference.posterior import (
    Settings,
    require_fittable,
)
from firstwave.messages import InputError, listing, note
from firstwave.model.loading import ModelSource, open_models
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.modelling.backtesting.plots import plot_backtest
from firstwave.modelling.backtesting.trials import (
    LAST_VALUE,
    Trial,
    backtest_doubts,
    forecast_table,
    last_value,
    mean_scores,
    origins,
    score_table,
    try_forecast,
)
from firstwave.modelling.fitting.api import GivenData, obtain_data
from firstwave.modelling.forecasting.quantiles import (
    check_horizon,
)
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed
from firstwave.tables.cells.dates import read_day
from firstwave.workers import Workers


def backtest(
    *models: ModelSource,
    horizon: int = 14,
    every: int = 7,
    first_origin: datetime.date | str | int | None = None,
    data: GivenData = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    simulated_data: bool = False,
    sampler: str | None = None,
    ess: int | None = None,
    max_runs: int = DEFAULT_MAX_RUNS,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: int | None = None,
) -> Estimate:
    """Refit each model every so many days on the data up to then, and score its forecasts.

    Origins begin on `first_origin`, or else after two weeks and four rows of data. Periods that
    begin after an origin are not known at it. A lower `wis` is better; `relative_wis` is under 1
    where a model beats repeating the last value.
    """
    horizon, seed, runner = check_horizon(horizon), choose_seed(seed), Workers(workers, scheduler)
    if every < 1:
        raise InputError(f"origins cannot be {every} days apart; give --every 1 or more")
    loaded = open_models(models, data_dir, download)
    if simulated_data and len(loaded) > 1:
        raise InputError("simulated data suit one model only; backtest one, or use real counts")
    whole = {name: _every_row(x, data, simulated_data, seed) for name, x in loaded.items()}
    (leader, main), counts = next(iter(loaded.items())), next(iter(whole.values()))
    calendar, trials = main.calendar, []
    since = (
        None
        if first_origin is None
        else read_day(first_origin, calendar.dated, "--first-origin") - calendar.first
    )
    if not (days := origins(counts, since, every, horizon)):
        raise InputError(
            f"no origin has a count within {horizon} days after it; give an earlier "
            "--first-origin or a "
            "longer --horizon"
        )
    for name, model in loaded.items():
        if _counted(model, whole[name]) != _counted(main, counts):
            raise InputError(
                f"{name} and {leader} have different counts, so their scores cannot be compared; "
                "give them the same series names and dates"
            )
        settings, shift = (
            Settings.chosen(model, seed, ess, sampler, max_runs),
            calendar.first - model.calendar.first,
        )
        trials += [
            Trial(
                name, model, whole[name], day + shift, horizon, settings.for_part(f"origin {day}")
            )
            for day in days
        ]
    done = list(zip(trials, runner.map(try_forecast, trials, "refitting"), strict=True))
    done += [(replace(x, name=LAST_VALUE), last_value(x)) for x in trials[: len(days)]]
    failed = {at % len(days): tried.failure for at, (_, tried) in enumerate(done) if tried.failure}
    if not (scored := [pair for at, pair in enumerate(done) if at % len(days) not in failed]):
        raise InputError(f"no origin could be scored: {failed[0]}")
    scores = score_table(scored)
    tables = {
        "backtest": mean_scores(scores),
        "by_horizon": mean_scores(scores, "horizon"),
        "scores": scores,
        "forecasts": forecast_table(scored),
    }
    notices = [*backtest_doubts(done, tables["backtest"], loaded), *counts.notices]
    notices.append(
        note("backtest", f"The origins were {listing(map(calendar.label, days), most=12)}.")
    )
    return Estimate(
        {name: counts.marked(table) for name, table in tables.items()},
        partial(plot_backtest, scored, tables["by_horizon"]),
        notices,
        {"horizon": horizon, "models": {name: x.text for name, x in loaded.items()}},
        seed,
        converged=not failed and all(tried.converged for _, tried in done),
    )


def _every_row(model: Model, given: GivenData, simulated: bool, seed: int) -> Data:
    """Unsmoothed, since an average would carry later counts back past an origin."""
    require_fittable(model)
    plain = replace(model, series=tuple(replace(x, until=None, smooth=None) for x in model.series))
    data = obtain_data(build_system(plain), given, simulated, seed)
    pairs = zip(data.observed, model.series, strict=True)
    return replace(
        data, observed=tuple(replace(rows, series=replace(x, until=None)) for rows, x in pairs)
    )


def _counted(model: Model, data: Data) -> object:
    return sorted(series.name for series in model.series), fitted_counts(model, data)
