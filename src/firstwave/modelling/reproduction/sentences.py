"""A model's reproduction number in words."""

from collections.abc import Mapping, Sequence

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.messages import listing
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.model.populations import populations
from firstwave.modelling.curves.tables import periods_or_whole
from firstwave.modelling.labels import title_of
from firstwave.reporting.wording import chance, day_in_words, estimate, span_in_words

_NEARLY_ONE, _MANY_CROSSINGS = 0.005, 6
_DIFFERENT, _MOST_NAMED = 1.1, 4


def reproduction_findings(
    model: Model,
    effective: Floats,
    died_out: Floats,
    tables: Mapping[str, Columns],
    fitted_days: int | None,
    pulses: Sequence[str],
) -> list[str]:
    """`effective` is by day and draw, and `died_out` is the share with nobody infected, by day.

    `fitted_days` is None if there was no fit. `pulses` are those that the number leaves out.
    """
    if np.isnan(effective).any():
        return []
    daily = tables["reproduction_by_day"]
    last = (model.days if fitted_days is None else fitted_days) - 1
    share_below = float((effective[last] < 1).mean())
    trend = _trend(share_below, daily["median"][last])
    conclusion = (
        f"so the outbreak was {trend}"
        if trend
        else "so it is unclear whether the outbreak was growing"
    )
    if pulses and trend in ("growing", "about steady"):
        conclusion = (
            f"but that leaves out the pulses ({listing(pulses)}), so it does not say whether the "
            "outbreak was growing"
        )
    elif effective.shape[1] > 1:
        conclusion += f" (the probability that the number was below 1 is {chance(share_below)})"
    if died_out[last] > 0.5:
        # The number then says what a new case would do, and nothing about this outbreak.
        conclusion = (
            "but the outbreak had probably died out (the probability that nobody was still "
            f"infected is {chance(float(died_out[last]))})"
        )
    how = "modelled" if fitted_days is None else "fitted"
    if fitted_days is None and model.projection.days > model.days:
        how = "before the projection"
    by_level = tables.get("reproduction_by_level", {})
    at_last = _differences(model, by_level, last)
    sentences = [
        _at_the_start(model, tables, _differences(model, by_level, 0)),
        f"On {day_in_words(model.calendar, last)}, the last day {how}, "
        f"it was {estimate(daily, last)}, {conclusion}.{at_last}",
    ]
    is_above = daily["median"][: last + 1] >= 1
    days_above, crossings = np.flatnonzero(is_above), int(np.diff(is_above).sum())
    if crossings >= _MANY_CROSSINGS:
        sentences.append(
            f"Its central estimate has crossed 1 on {crossings:,} days, so one day's value says "
            "little about the longer trend."
        )
    elif len(days_above) and days_above[-1] < last and trend in ("shrinking", "growing"):
        sentences.append(_below_one_since(model, int(days_above[-1]) + 1))
    return sentences


def dispersion_findings(system: System, table: Columns) -> list[str]:
    if not table or np.isnan(table["median"][0]):
        return []
    is_fitted = any("input" in ratio.kinds for ratio in system.variance_ratios)
    when = f" in the period '{table['period'][0]}'" if system.model.periods else ""
    subject = "The clumping" if is_fitted else "The assumed clumping"
    what = f"a dispersion {table['name'][0]}"
    return [
        f"{subject} implies {what} of {estimate(table, 0)}{when}. "
        "The smaller k is, the more of the spread is due to a few cases."
    ]


def _trend(share_below: float, median: float) -> str:
    """Empty if the draws do not agree."""
    if 0.05 <= share_below <= 0.95:
        return ""
    if abs(median - 1) < _NEARLY_ONE:
        return "about steady"
    return "shrinking" if share_below > 0.95 else "growing"


def _differences(model: Model, table: Columns, day: int) -> str:
    """A sentence for each stratum whose levels differ on that day."""
    text = ""
    for stratum in model.strata if table else ():
        rows = np.flatnonzero(
            (table["kind"] == "effective")
            & (table["stratum"] == stratum)
            & (table["date"] == model.calendar.values(np.array([day])))
        )
        rows = rows[np.argsort(-table["median"][rows], kind="stable")]
        if len(rows) and table["median"][rows[0]] > _DIFFERENT * table["median"][rows[-1]]:
            named = [f"{estimate(table, row)} in {table['level'][row]}" for row in map(int, rows)]
            values = (
                listing(named) if len(rows) <= _MOST_NAMED else f"from {named[0]} to {named[-1]}"
            )
            text += f" By the case's {model.labels.get(stratum, stratum)}, it was {values}."
    return text


def _at_the_start(model: Model, tables: Mapping[str, Columns], differences: str) -> str:
    if model.periods:
        periods = periods_or_whole(model)
        name, days = next(iter(periods.items()))
        dates = span_in_words(model.calendar, days[0], days[-1])
        when = f"In the first period ({title_of(model, name)}, {dates})"
        # The effective numbers follow the basic ones, of which each period has one.
        number = estimate(tables["reproduction"], len(periods))
    else:
        when = "At the start"
        number = estimate(tables["reproduction_by_day"], 0)
    caveats = ""
    infected = {flow.target for flow in model.flows if flow.transmission and flow.source}
    if sum(bool(infected & set(group)) for group in populations(model)) > 1:
        caveats += (
            " Each passage from one population to another counts as a generation, so by way of a "
            "vector the number from host to host is its square."
        )
    if differences:
        # The spectral radius weighs the levels by where spread ends up, not by today's cases.
        caveats += f" It follows the groups in which spread is fastest.{differences}"
    if caveats:
        return f"{when}, the reproduction number was {number}.{caveats}"
    return (
        f"{when}, each case infected on average {number} others. This is the reproduction number."
    )


def _below_one_since(model: Model, day: int) -> str:
    text = f"Its central estimate has been below 1 since {day_in_words(model.calendar, day)}."
    if any(period.first == day for period in model.periods) and not model.walks:
        text += (
            " That date is assumed, not estimated: it is where the model lets a new period begin."
        )
    return text
