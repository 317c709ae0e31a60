"""The case fatality risk: overall, over time and by place."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.distributions.binomial_interval import clopper_pearson
from firstwave.distributions.lags import Lag, as_delay
from firstwave.messages import InputError, Notice, suggest
from firstwave.results.estimate import Estimate
from firstwave.results.tables import named_rows, stacked
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource, stated_lag
from firstwave.surveillance.severity.methods.correlation import association
from firstwave.surveillance.severity.methods.nishiura import adjusted_risk
from firstwave.surveillance.severity.notices import (
    covariate_notices,
    risk_warnings,
    unadjusted_warning,
)
from firstwave.surveillance.severity.plots import plot_cfr
from firstwave.tables.cases import choose
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cases.incidence import Incidence, condensed, tally
from firstwave.tables.cases.reading import Reader, SeriesOptions
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.table import Table, fold
from firstwave.tables.files.reader import TableSource

_BOUNDS = ("estimate", "lower", "upper")


def cfr(
    source: TableSource,
    *,
    cases: str,
    deaths: str,
    delay: LagSource | None = None,
    exclude: Sequence[str] = (),
    largest: int | None = None,
    against: TableSource | None = None,
    against_column: str | None = None,
    observed_until: object = None,
    level: float = 0.95,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Deaths over cases: naive, and adjusted for the `delay` from a case's date to death.

    `cases` and `deaths` are columns of counts or, in a line list, of dates. With `by`, the risks of
    the `largest` places can be set `against` a column of another table that has a row for each.
    """
    check_level(level)
    reader = Reader(**reading)
    if not reader.by and (exclude or largest is not None or against is not None):
        raise InputError(
            "--exclude, --largest and --against are about places; name their column with --by"
        )
    incidence = _read(reader, reader.open(source, cases, deaths), cases, deaths, observed_until)
    lag = None if delay is None else as_delay(stated_lag(delay, "--delay"))
    places = _chosen(
        {name: Daily.of(curves) for name, curves in incidence.places.items()}, exclude, largest
    )
    if len(places) > 1:
        places["(all)"] = _pooled(list(places.values()))
    rows, by_day, warnings = {}, {}, []
    for name, daily in places.items():
        risks = _risks(daily, lag, level)
        of_place = risk_warnings(daily, lag, risks)
        rows[name] = named_rows({kind: x[:, -1] for kind, x in risks.items()})
        rows[name] |= {
            key: np.full(len(risks), round(np.nansum(daily.values[role])))
            for key, role in (("cases", "count"), ("deaths", "deaths"))
        }
        by_day[name] = {
            "name": np.repeat(list(risks), len(daily.counts)),
            "date": np.tile(daily.dates, len(risks)),
            **dict(zip(_BOUNDS, np.hstack(list(risks.values())), strict=True)),
        }
        warnings += [replace(x, text=f"{name}: {x.text}") for x in of_place] if name else of_place
    notices = [
        *reader.notices,
        *(lag.notices if lag else [unadjusted_warning()]),
        *condensed(warnings),
    ]
    tables = {"cfr": stacked(rows, incidence.by), "cfr_by_day": stacked(by_day, incidence.by)}
    covariate = (
        None
        if against is None
        else _covariate(
            against,
            against_column,
            [x for x in rows if x != "(all)" and rows[x]["cases"][0]],
            notices,
        )
    )
    if covariate:
        tables["association"] = _associations(rows, covariate[1], level)
    return Estimate(tables, partial(plot_cfr, rows, by_day, covariate), notices, reader.record)


def _read(reader: Reader, table: Table, cases: str, deaths: str, until: object) -> Incidence:
    if choose.kind_of(table.column(cases)) != "date" and not reader.line_list:
        if until is not None:
            raise InputError(
                "--observed-until is for a line list; a table of counts is observed until its "
                "last row"
            )
        return reader.incidence(table, cases, {"deaths": deaths}, opening="count")
    found = tally(
        table,
        {"count": table.column(cases), "deaths": table.column(deaths)},
        reader.place_column(table),
        {},
        until,
    )
    reader.notices += found.notices
    return found


def _chosen(
    places: dict[str, Daily], exclude: Sequence[str], largest: int | None
) -> dict[str, Daily]:
    exclude = [exclude] if isinstance(exclude, str) else exclude
    for name in exclude:
        if name not in places:
            raise InputError(f"--exclude {name}: there is no such place; {suggest(name, places)}")
    ranked = sorted(
        (name for name in places if name not in exclude),
        key=lambda name: -np.nansum(places[name].counts),
    )
    if not ranked or (largest is not None and largest < 1):
        raise InputError("no place is left; check --exclude and --largest")
    return {name: daily for name, daily in places.items() if name in ranked[:largest]}


def _pooled(places: list[Daily]) -> Daily:
    first = min(x.calendar.first for x in places)
    days = np.arange(max(x.calendar.first + len(x.counts) for x in places) - first)
    values: dict[str, Floats] = {role: np.zeros(len(days)) for role in places[0].values}
    for x in places:
        for role, total in values.items():
            total[x.calendar.first - first :][: len(x.counts)] += np.nan_to_num(x.values[role])
    return Daily(replace(places[0].calendar, first=first), values, days, days)


def _risks(daily: Daily, lag: Lag | None, level: float) -> dict[str, Floats]:
    new_cases = np.nan_to_num(daily.counts)
    deaths = np.nancumsum(daily.values["deaths"])
    risks = {"naive": clopper_pearson(np.cumsum(new_cases), deaths, level)}
    if lag:
        risks["adjusted"] = adjusted_risk(new_cases, deaths, lag, level)
    return risks


def _covariate(
    source: TableSource, name: str | None, places: list[str], notices: list[Notice]
) -> tuple[str, dict[str, float]]:
    table, wanted = Reader().open(source, name), {fold(place): place for place in places}
    key = max(table.columns, key=lambda x: len(set(map(fold, x.distinct()[0])) & set(wanted)))
    column = (
        table.column(name)
        if name
        else choose.only_one(
            table, choose.count_candidates(table, [key]), "the covariate", "--against-column"
        )
    )
    texts, codes = key.distinct()
    if (twice := np.bincount(codes)[codes] > 1).any():
        raise table.fault(key, twice, "has more than one row; keep one for each place")
    values = {
        wanted[fold(texts[code])]: float(x)
        for code, x in zip(codes, read_numbers(table, column), strict=True)
        if fold(texts[code]) in wanted and not np.isnan(x)
    }
    if len(values) < 4 or len(set(values.values())) < 2:
        raise InputError(
            f"{table.name} has a '{column.name}' for {len(values)} of the places, and a "
            "correlation needs 4 that differ; check the spelling of their names"
        )
    lacking = [place for place in places if place not in values]
    notices += covariate_notices(table.name, column.name, lacking)
    return column.name, values


def _associations(
    rows: Mapping[str, Columns], covariate: Mapping[str, float], level: float
) -> Columns:
    parts: dict[str, Any] = {}
    for at, kind in enumerate(next(iter(rows.values()))["name"]):
        risks, x = np.array(
            [[rows[name]["estimate"][at], value] for name, value in covariate.items()]
        ).T
        if (known := ~np.isnan(risks)).sum() < 4 or np.ptp(risks[known]) == 0:
            raise InputError(
                f"the {kind} risk is the same, or unknown, in nearly every place, so it has no "
                "correlation"
            )
        parts[kind] = association(risks[known], x[known], level)
    return stacked(parts, "risk")
