"""Scoring any quantile forecasts in hubverse layout."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Unpack

import numpy as np

from firstwave.arrays import Columns, concatenated
from firstwave.forecasts.locations import location_key
from firstwave.forecasts.scoring.files import Forecast, Truth, files_of, read_forecasts
from firstwave.forecasts.scoring.plots import plot_scores
from firstwave.messages import READ_AS, InputError, Notice, listing, note, plural, suggest, warning
from firstwave.public.functions import public
from firstwave.quantile_forecasts.scores import mean_scores, scores_of
from firstwave.results.estimate import Estimate
from firstwave.tables.cases.options import FileOptions, Reading
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.files.reader import TableSource


@public
def score(
    *forecasts: TableSource | Estimate,
    truth: TableSource,
    target: str | None = None,
    count: str | None = None,
    date: str | None = None,
    by: str | None = None,
    totals: int | None = None,
    **reading: Unpack[FileOptions],
) -> Estimate:
    """Score quantile forecasts, from any hub or method, against what came to pass.

    Parameters
    ----------
    *forecasts : path, DataFrame or Estimate
        Forecasts in hubverse layout, folders of them, or results of `forecast`.
    truth : path, DataFrame or Series
        What came to pass. The other parameters are for reading this table.
    target : str, optional
        Score only this target.
    count : str, optional
        The truth's column of values.
    date : str, optional
        The truth's column of dates.
    by : str, optional
        The truth's column of locations.
    totals : int, optional
        The days that each forecast covers, where the truth has shorter rows.

    Returns
    -------
    Estimate
        Its `table` has each model's mean weighted interval score `wis` (Bracher et al.
        2021), where lower is better, and the coverage of its intervals.
        `tables["scores"]` has those of each forecast.

    Examples
    --------
    >>> import firstwave, pandas as pd
    >>> made_up = [3, 4, 6, 5, 9, 8, 12, 15, 14, 19, 24, 22, 30, 37, 41, 48]
    >>> cases = pd.Series(made_up, pd.date_range("2025-01-06", periods=16))
    >>> earlier = firstwave.forecast(cases[:14], horizon=2, seed=1)
    >>> firstwave.score(earlier, truth=cases).table[["forecasts", "coverage_95"]]
       forecasts  coverage_95
    0          2          1.0
    """
    if not forecasts:
        raise InputError("name at least one file of forecasts")
    notices: list[Notice] = []
    given = [x.table if isinstance(x, Estimate) else x for x in forecasts]
    found = [x for source in files_of(given) for x in read_forecasts(source, notices)]
    if not found:
        raise InputError("these files have no quantile for a date, which is all that is scored")
    columns = list(dict.fromkeys(key for forecast in found for key in forecast.task))
    options = Reading(**reading, date=date, by=by)
    known = Truth(truth, options, count, columns)
    found = _matched(found, known, target)
    days = _days_a_forecast(found, known, totals, notices)
    observed = np.array([known.total(x, days[_series(x)]) for x in found])
    scored = [(x, y) for x, y in zip(found, observed, strict=True) if not np.isnan(y)]
    if not scored:
        first = found[0]
        where = f" in {first.task['location']}" if "location" in first.task else ""
        raise InputError(
            f"{known.table.name} has no value for any forecast, such as for "
            f"{Calendar(0, first.dated).label(first.end)}{where}; check its dates and locations"
        )
    if unknown := len(found) - len(scored):
        text = f"{unknown:,} of {len(found):,} forecasts are not scored, as the truth has no value."
        notices.append(warning("score", text))
    scores = concatenated([_row(x, y, columns) for x, y in scored])
    if "horizon" in scores and all(re.fullmatch(r"-?\d+", x) for x in scores["horizon"]):
        scores["horizon"] = scores["horizon"].astype(int)
    tables = {"score": mean_scores(scores)}
    tables |= {f"by_{x}": mean_scores(scores, x) for x in ("horizon", "location") if x in scores}
    notices += [*known.table.notices, *_fairness([x for x, _ in scored])]
    notices.append(note(READ_AS, f"The truth is column '{known.heading}' of {known.table.name}."))
    return Estimate(
        tables | {"scores": scores},
        partial(plot_scores, tables.get("by_horizon"), tables["score"]),
        notices,
        options.provenance(known.table),
    )


def _series(forecast: Forecast) -> str:
    """Older hubs write the horizon into the target."""
    return re.sub(r"^-?\d+ (wk|day) ahead ", r"\1 ", forecast.task.get("target", ""))


def _matched(found: list[Forecast], known: Truth, target: str | None) -> list[Forecast]:
    """One column of true values cannot stand for several targets or places."""
    targets = list(dict.fromkeys(map(_series, found)))
    if target is not None:
        if target not in targets:
            raise InputError(f"no forecast has the target '{target}'; {suggest(target, targets)}")
        found = [forecast for forecast in found if _series(forecast) == target]
    elif len(targets) > 1 and "target" not in known.columns:
        raise InputError(
            f"the forecasts are of {listing(targets)}; say with --target which of them "
            f"{known.table.name} holds"
        )
    if "location" not in known.columns and len({x.task.get("location") for x in found}) > 1:
        raise InputError(
            f"the forecasts are for several locations; name their column in {known.table.name} "
            "with --by"
        )
    if len({(x.model, _task(x)) for x in found}) < len(found):
        raise InputError("a model has the same forecast in two files; give each file once")
    return found


def _task(forecast: Forecast) -> tuple[object, ...]:
    return forecast.end, *sorted((key, location_key(x)) for key, x in forecast.task.items())


def _days_a_forecast(
    found: Sequence[Forecast], known: Truth, totals: int | None, notices: list[Notice]
) -> dict[str, int]:
    """By target. Forecasts a week apart are of weeks, and must not be held against single days."""
    row = known.row_days
    if totals is not None and (totals < 1 or totals % (row or totals)):
        raise InputError(
            f"--totals must be a whole number of the truth's rows, of {plural(row, 'day')}"
        )
    days = {}
    for name in dict.fromkeys(map(_series, found)):
        steps = np.diff(np.unique([x.end for x in found if _series(x) == name]))
        apart = int(np.gcd.reduce(steps)) if len(steps) else 0
        is_weekly = bool(re.search(r"\b(wk|week)", name.casefold()))
        days[name] = totals or (7 if is_weekly else row or 1)
        if totals is None and row and not is_weekly and apart > row:
            raise InputError(
                f"the forecasts are {apart} days apart, and the truth has rows of "
                f"{plural(row, 'day')}; say --totals {apart} if each is of so many days, or "
                f"--totals {row}"
            )
        if row and (days[name] % row or (totals is None and 0 < apart < row)):
            raise InputError(f"the truth has rows of {row} days, which the forecasts do not match")
        if totals is None and row and days[name] > row:
            notices.append(note(READ_AS, f"For '{name}', the truth is summed over 7 days."))
    return days


def _row(forecast: Forecast, observed: float, columns: Sequence[str]) -> Columns:
    labels = {"model": forecast.model} | {x: forecast.task.get(x, "") for x in ("target", *columns)}
    return {
        **{key: np.array([label], object) for key, label in labels.items()},
        "target_end_date": Calendar(0, forecast.dated).values(np.array([forecast.end])),
        **scores_of(np.array([observed]), forecast.quantiles[None], forecast.levels),
    }


def _fairness(scored: Sequence[Forecast]) -> list[Notice]:
    tasks: dict[str, set[object]] = {}
    for forecast in scored:
        tasks.setdefault(forecast.model, set()).add(_task(forecast))
    texts = []
    if len({frozenset(x) for x in tasks.values()}) > 1:
        texts.append("The models did not all make the same forecasts")
    if len({x.levels.round(6).tobytes() for x in scored}) > 1:
        texts.append("The forecasts do not all have the same levels")
    return [warning("score", f"{text}, so their means cannot be compared.") for text in texts]
