"""A day-of-week effect: seven factors with a mean of 1, from six free unknowns."""

import math

from firstwave.expressions.parser import Formula
from firstwave.expressions.tree import Expr, exp, ifelse, leaf, total
from firstwave.model.components import entry_name
from firstwave.model.reading.draft import Draft
from firstwave.model.source import KeyPath

WEEKDAY = leaf("column", "weekday")
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def add_weekday_effect(draft: Draft, path: KeyPath, series: str) -> Expr:
    """Helmert's contrasts give every day the same prior."""
    name = f"{series}.weekday"
    contrasts = [entry_name(name, f"contrast {at}") for at in range(1, 7)]
    for contrast in contrasts:
        draft.add_latent(path, contrast, "normal(0, 0.5)")
    weights = [
        exp(
            total(
                leaf("name", x) * (((day < at) - at * (day == at)) / math.sqrt(at * (at + 1)))
                for at, x in enumerate(contrasts, 1)
            )
        )
        for day in range(7)
    ]
    days = (
        _DAYS
        if draft.calendar and draft.calendar.dated
        else [f"day {at + 1} of 7" for at in range(7)]
    )
    effect = leaf("name", entry_name(name, days[0]))
    for at, (day, weight) in enumerate(zip(days, weights, strict=True)):
        draft.formulas[entry_name(name, day)] = Formula(
            "", 7 * weight / total(weights), tuple((leaf("name", x), (0, 0)) for x in contrasts)
        )
        effect = ifelse(at <= WEEKDAY, leaf("name", entry_name(name, day)), effect)
    return effect
