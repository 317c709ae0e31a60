"""A day-of-week effect: seven factors with a mean of 1, from six free unknowns."""

import math

from firstwave.expressions.parser import Formula
from firstwave.expressions.tree import Expr, exp, ifelse, leaf, total
from firstwave.model.components import entry_name
from firstwave.model.reading.context import Context
from firstwave.model.source import KeyPath

WEEKDAY = leaf("column", "weekday")
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def add_weekday_effect(context: Context, path: KeyPath, series: str) -> Expr:
    """Helmert's contrasts give every day the same prior."""
    name = f"{series}.weekday"
    contrasts = [entry_name(name, f"contrast {k}") for k in range(1, 7)]
    for contrast in contrasts:
        context.add_latent(path, contrast, "normal(0, 0.5)")
    weights = [exp(_log_weight(weekday, contrasts)) for weekday in range(7)]
    is_dated = context.calendar and context.calendar.dated
    day_names = _DAYS if is_dated else [f"day {day} of 7" for day in range(1, 8)]
    mentions = tuple((leaf("name", contrast), (0, 0)) for contrast in contrasts)
    effect = leaf("name", entry_name(name, day_names[0]))
    for weekday, (day_name, weight) in enumerate(zip(day_names, weights, strict=True)):
        factor = entry_name(name, day_name)
        context.formulas[factor] = Formula("", 7 * weight / total(weights), mentions)
        effect = ifelse(weekday <= WEEKDAY, leaf("name", factor), effect)
    return effect


def _log_weight(weekday: int, contrasts: list[str]) -> Expr:
    return total(leaf("name", name) * _helmert(weekday, k) for k, name in enumerate(contrasts, 1))


def _helmert(weekday: int, k: int) -> float:
    """The k-th contrast, of unit length, sets day k against the days before it."""
    if weekday > k:
        return 0.0
    return (-k if weekday == k else 1) / math.sqrt(k * (k + 1))
