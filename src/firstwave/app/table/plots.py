"""The numbers that the page plots for one place, from the tables of its report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

_PLOTTED = ("cases", "nowcast", "rt", "forecast", "cfr_by_day")
_QUANTILES = {"lower": 0.025, "low": 0.25, "median": 0.5, "high": 0.75, "upper": 0.975}
_PERIODS_BACK = 10

Tables = Mapping[str, pd.DataFrame]


def tables_by_place(tables: Tables, *, is_split: bool) -> dict[str, Tables]:
    """The places, if there are any, are in the first column of each table."""
    plotted = {name: tables[name] for name in _PLOTTED if name in tables}
    if not is_split:
        return {"": plotted}
    places: dict[str, dict[str, pd.DataFrame]] = {}
    for name, table in plotted.items():
        for place, rows in table.groupby(table.columns[0], sort=False):
            places.setdefault(str(place), {})[name] = rows
    return dict(places)


def plots_of(tables: Tables) -> dict[str, Any]:
    columns = {
        "cases": ["date", "cases"],
        "nowcast": ["date", "reported", "lower", "median", "upper", "flag"],
        "rt": ["date", "lower", "median", "upper", "flag"],
    }
    plots: dict[str, Any] = {x: tables[x][kept] for x, kept in columns.items() if x in tables}
    if "forecast" in tables:
        plots["forecast"] = _forecast(tables)
    if "cfr_by_day" in tables:
        plots["severity"] = {
            kind: rows[["date", "estimate", "lower", "upper"]]
            for kind, rows in tables["cfr_by_day"].groupby("name", sort=False)
        }
    return plots


def _forecast(tables: Tables) -> dict[str, Any]:
    """The forecast is of totals over periods, so the past beside it is summed over the same."""
    rows = tables["forecast"]
    ahead = rows.pivot(index="target_end_date", columns="output_type_id", values="value")
    days, origin = int(rows["horizon"].min()), rows["reference_date"].iloc[0]
    daily = tables["cases"]["cases"].set_axis(_days_before(origin, tables["cases"]["date"]))
    to_come = pd.Series(dtype=float)
    if (nowcast := tables.get("nowcast")) is not None:
        # A line list's curve ends with its last case, and the days since have none reported yet.
        daily = daily.reindex(range(daily.index.max() + 1), fill_value=0)
        extra = nowcast["median"] - nowcast["reported"]
        to_come = extra.groupby(_days_before(origin, nowcast["date"]) // days).sum()
    grouped = daily.groupby(daily.index // days)
    # A period with an unobserved day has no total, and nor has one that began before the table.
    reported = grouped.sum().where(grouped.count() == days)
    whole = reported + to_come[to_come > 0].reindex(reported.index)
    past = [at for at in reported.index[::-1] if 0 <= at < _PERIODS_BACK]
    step = pd.Timedelta(days=days) if isinstance(origin, pd.Timestamp) else days
    return {
        "days": days,
        "past": {
            "date": [origin - at * step for at in past],
            "reported": reported[past].round(),
            "with_unreported": whole[past].round(),
        },
        "date": ahead.index,
        **{name: ahead[level] for name, level in _QUANTILES.items()},
    }


def _days_before(origin: Any, dates: "pd.Series[Any]") -> "pd.Series[int]":
    """Dates may be day numbers."""
    difference = origin - dates
    return difference.dt.days if isinstance(origin, pd.Timestamp) else difference
