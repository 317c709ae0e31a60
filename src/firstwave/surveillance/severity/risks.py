"""Each place's fatality risk, from a record of cases."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.distributions.binomial_interval import clopper_pearson
from firstwave.distributions.lags import Lag
from firstwave.messages import Notice
from firstwave.results.tables import named_rows, stacked
from firstwave.surveillance.severity.methods.nishiura import adjusted_risk
from firstwave.surveillance.severity.notices import risk_warnings, unadjusted_warning
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cases.problems import in_place, once_each
from firstwave.tables.cases.record import CaseRecord, Outcomes

ALL = "(all)"
_BOUNDS = ("estimate", "lower", "upper")


@dataclass(frozen=True)
class Risks:
    """By place, with their sum last if there are several."""

    latest: dict[str, Columns]
    by_day: dict[str, Columns]
    notices: list[Notice]

    def tables(self, by: str | None) -> dict[str, Columns]:
        return {"cfr": stacked(self.latest, by), "cfr_by_day": stacked(self.by_day, by)}


def risks_of(
    record: CaseRecord, names: Sequence[str], delay: Lag | None, level: float, delay_flag: str
) -> Risks:
    places = {name: _curves(record, name) for name in names}
    outcomes = {name: record.outcomes.get(name) or _totals(places[name]) for name in names}
    # A place that gives no deaths at all has not said that nobody died.
    counted = [name for name in names if not np.isnan(places[name].values["deaths"]).all()]
    if len(names) > 1 and counted:
        places[ALL] = _pooled([places[name] for name in counted])
        outcomes[ALL] = Outcomes(*np.sum([astuple(outcomes[name]) for name in counted], axis=0))
    has_recoveries = any(totals.recoveries for totals in outcomes.values())
    latest, by_day, warnings = {}, {}, {}
    for name, daily in places.items():
        totals, risks = outcomes[name], _risks_by_day(daily, delay, level)
        warnings[name] = in_place(name, risk_warnings(daily, delay, risks))
        if "adjusted" in risks and totals.undated_deaths > 0.1 * totals.deaths:
            # A death without a date stands at its case's date, too early for all but the last day.
            risks["adjusted"][:, :-1] = np.nan
        latest[name] = _latest(totals, _totals(daily), risks, level, has_recoveries=has_recoveries)
        if name != ALL and name not in counted:
            latest[name] |= {key: latest[name][key] * np.nan for key in _BOUNDS}
            risks = {kind: values * np.nan for kind, values in risks.items()}
        by_day[name] = {
            "name": np.repeat(list(risks), len(daily.counts)),
            "date": np.tile(daily.dates, len(risks)),
            **dict(zip(_BOUNDS, np.hstack(list(risks.values())), strict=True)),
        }
    about_delay = delay.notices if delay else [unadjusted_warning(delay_flag)]
    return Risks(latest, by_day, [*about_delay, *once_each(warnings)])


def _curves(record: CaseRecord, name: str) -> Daily:
    """Outside the days of a tally, and once counts have ended, there is nothing to add."""
    daily = Daily.of(record.places[name])
    values = {role: daily.values[role] for role in ("count", "deaths")}
    if record.events:
        return replace(daily, values={role: np.nan_to_num(x) for role, x in values.items()})
    outside = np.ones(len(daily.counts), bool)
    outside[daily.first[0] : daily.last[-1] + 1] = False
    for role, counts in values.items():
        if not np.isnan(counts).all():
            values[role] = np.where(outside, np.nan_to_num(counts), counts)
    return replace(daily, values=values)


def _totals(daily: Daily) -> Outcomes:
    return Outcomes(float(np.nansum(daily.counts)), float(np.nansum(daily.values["deaths"])), 0, 0)


def _pooled(places: list[Daily]) -> Daily:
    first = min(daily.calendar.first for daily in places)
    days = np.arange(max(daily.calendar.first + len(daily.counts) for daily in places) - first)
    values: dict[str, Floats] = {role: np.zeros(len(days)) for role in places[0].values}
    for daily in places:
        start = daily.calendar.first - first
        for role, total in values.items():
            total[start : start + len(daily.counts)] += np.nan_to_num(daily.values[role])
    return Daily(replace(places[0].calendar, first=first), values, days, days)


def _risks_by_day(daily: Daily, delay: Lag | None, level: float) -> dict[str, Floats]:
    new_cases, deaths = np.nan_to_num(daily.counts), np.nancumsum(daily.values["deaths"])
    risks = {"naive": clopper_pearson(np.cumsum(new_cases), deaths, level)}
    if delay:
        risks["adjusted"] = adjusted_risk(new_cases, deaths, delay, level)
    return risks


def _latest(
    totals: Outcomes,
    dated: Outcomes,
    by_day: dict[str, Floats],
    level: float,
    *,
    has_recoveries: bool,
) -> Columns:
    """The naive risk is of every row, since it needs no dates. The adjusted is of the `dated`."""

    def share_of(cases: float) -> Floats:
        return clopper_pearson(np.array([cases]), np.array([totals.deaths]), level)[:, 0]

    rows = {kind: values[:, -1] for kind, values in by_day.items()}
    rows["naive"] = share_of(totals.cases)
    among = [dated if kind == "adjusted" else totals for kind in rows]
    if has_recoveries:
        among.append(replace(totals, cases=totals.deaths + totals.recoveries))
        rows["known_outcomes"] = share_of(among[-1].cases)
    return named_rows(rows) | {
        "cases": np.array([round(group.cases) for group in among]),
        "deaths": np.array([round(group.deaths) for group in among]),
    }
