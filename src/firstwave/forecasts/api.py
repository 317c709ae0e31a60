"""Forecasting and backtesting, from a table or from a model."""

from __future__ import annotations

import datetime
import os
from typing import TYPE_CHECKING, Any, Unpack

import firstwave
from firstwave.messages import InputError
from firstwave.model.loading import ModelSource
from firstwave.modelling.options import FitOptions, Options, ParallelFitOptions, takes
from firstwave.public.functions import public
from firstwave.quantile_forecasts.targets import NextDays, Targets, check_horizon
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed
from firstwave.surveillance.delays.arguments import LagSource
from firstwave.tables.cases.options import Reading, SeriesOptions, refuse_unused
from firstwave.tables.files.kinds import is_table
from firstwave.tables.files.reader import TableSource

if TYPE_CHECKING:
    from firstwave.surveillance.forecast.api import CountsSoFar

_NO_MODEL = "this is a table and not a model"


class CountOptions(SeriesOptions, total=False):
    count: str | None
    reported: str | None
    delay: LagSource | None


class ForecastOptions(FitOptions, CountOptions):
    """A model takes the first kind, and a table the second."""


class BacktestOptions(ParallelFitOptions, CountOptions):
    """Likewise, but both take the workers."""


@public
@takes(FitOptions, more=True)
def forecast(
    model: ModelSource | firstwave.Fit | TableSource,
    *,
    horizon: int | None = None,
    totals: int | None = None,
    scenario: str | None = None,
    hub: str | os.PathLike[str] | None = None,
    target: str | None = None,
    reference_date: datetime.date | str | None = None,
    location: str | None = None,
    model_id: str | None = None,
    seed: int | None = None,
    **keywords: Unpack[ForecastOptions],
) -> Estimate:
    """Forecast counts from a table alone, or from a model.

    From a table, the forecast is that of an ensemble which learns from each place's past. From a
    model, it holds the doubt about the unknowns, any further drift, and the noise of a count. The
    arguments from `data` to `max_time` are for a model, and the other parameters for a table.

    Parameters
    ----------
    model : path, DataFrame, Series, Model or Fit
        A table of counts or a line list; a model, which is fitted first; or a fit.
    horizon : int, optional
        How many days to look ahead. It is needed unless `hub` is given.
    totals : int, optional
        Forecast the sums of this many days, such as 7, from the last row on.
    scenario : str, optional
        One of the model's scenarios.
    hub : path, optional
        The tasks.json of a forecast hub. The result then has the rows that this hub
        takes, and is saved under the name that it expects.
    target : str, optional
        Which of the hub's targets the counts are.
    reference_date : date or str, optional
        The hub's round to forecast for.
    location : str, optional
        The hub's code for the place, if the table has a single series.
    model_id : str, optional
        Your name at the hub, as TEAM-MODEL.

    Returns
    -------
    Estimate
        Its `table` has quantiles in hubverse layout: `output_type_id` is the level
        and `value` the count. From a table, `tables["track_record"]` says how the
        method did on its past.

    Examples
    --------
    >>> import firstwave
    >>> cases = firstwave.new_model("line-list") / "simulated-line-list.csv"
    >>> ahead = firstwave.forecast(cases, horizon=14, totals=7, seed=1).table
    >>> ahead.query("output_type_id == 0.5")[["target_end_date", "value"]].round({"value": -1})
       target_end_date  value
    11      2025-03-02  110.0
    34      2025-03-09   90.0
    """
    targets: Targets
    if hub is None:
        for_hub = {"target": target, "reference_date": reference_date, "model_id": model_id}
        refuse_unused("there is no --hub", **for_hub, location=location)
        targets = NextDays(check_horizon(horizon), totals)
    else:
        from firstwave.forecasts.hubs.submission import Submission

        targets = Submission(hub, target, reference_date, location, model_id, horizon, totals)
    options, reading = _split(keywords, from_table=is_table(model))
    # Each kind has its own heavy imports, which the other need not wait for.
    if is_table(model):
        from firstwave.surveillance.forecast.api import forecast_counts

        refuse_unused(_NO_MODEL, scenario=scenario)
        seed = choose_seed(seed)
        return forecast_counts(_counts(model, reading, seed), targets, seed)
    from firstwave.modelling.forecasting.api import forecast_model

    return forecast_model(model, options, targets, scenario, seed)  # type: ignore[arg-type]


@public
@takes(ParallelFitOptions, more=True)
def backtest(
    *models: ModelSource | TableSource,
    horizon: int = 14,
    totals: int | None = None,
    every: int = 7,
    first_origin: datetime.date | str | int | None = None,
    seed: int | None = None,
    **keywords: Unpack[BacktestOptions],
) -> Estimate:
    """Forecast every so many days from the data up to then, and score those forecasts.

    The arguments from `data` to `max_time` are for models, and the other parameters for a table.

    Parameters
    ----------
    *models : path, DataFrame, Series or Model
        One table, or models of the same counts, which are fitted again each time.
    horizon : int, default 14
        How many days each forecast looks ahead.
    totals : int, optional
        For a table, forecast the sums of this many days, such as 7.
    every : int, default 7
        The days from one forecast to the next.
    first_origin : date, str or int, optional
        The day of the first forecast; by default, after two weeks and four rows.

    Returns
    -------
    Estimate
        Its `table` has the mean weighted interval score `wis`, where lower is better,
        and how often the 50% and 95% intervals held. `relative_wis` is under 1 where a
        method beats repeating the last value. `tables` also has "by_horizon",
        "scores" and "forecasts".

    Examples
    --------
    >>> import firstwave
    >>> cases = firstwave.new_model("line-list") / "simulated-line-list.csv"
    >>> scores = firstwave.backtest(cases, horizon=7, seed=1).table
    >>> scores[["model", "forecasts", "relative_wis"]].round(1)
            model  forecasts  relative_wis
    0    ensemble         29           0.9
    1  last value         29           1.0
    """
    horizon, from_table = check_horizon(horizon), any(map(is_table, models))
    options, reading = _split(keywords, from_table=from_table)
    if not from_table:
        from firstwave.modelling.backtesting.api import backtest_models

        refuse_unused("a model is scored on the rows of its series", totals=totals)
        return backtest_models(models, options, horizon, every, first_origin, seed)  # type: ignore[arg-type]
    from firstwave.surveillance.forecast.backtest import backtest_counts

    if len(models) > 1:
        raise InputError("a table is backtested alone; give one table, or only models")
    seed, targets = choose_seed(seed), NextDays(horizon, totals)
    counts = _counts(models[0], reading, seed)
    return backtest_counts(counts, targets, every, first_origin, options.worker_pool(), seed)


def _split(keywords: Any, *, from_table: bool) -> tuple[Options, dict[str, Any]]:
    """The options of a fit, and those of a table. The kind that has no use is refused."""
    reading = {key: x for key, x in keywords.items() if key in CountOptions.__annotations__}
    options = Options(**{key: x for key, x in keywords.items() if key not in reading})
    if from_table:
        fitting = (key for key in FitOptions.__annotations__ if key in keywords)
        given = {key: True for key in fitting if _differs(keywords[key], getattr(Options, key))}
        refuse_unused(_NO_MODEL, **given)
    else:
        given = {
            key: True for key, x in reading.items() if _differs(x, getattr(Reading, key, None))
        }
        refuse_unused("a model file says how its own tables are read", **given)
    return options, reading


def _differs(value: object, default: object) -> bool:
    return value is not default and (default is None or bool(value != default))


def _counts(source: Any, options: dict[str, Any], seed: int) -> CountsSoFar:
    from firstwave.surveillance.forecast.api import read_counts

    columns = {key: options.pop(key, None) for key in ("count", "reported", "delay")}
    return read_counts(source, Reading(**options), seed, **columns)
