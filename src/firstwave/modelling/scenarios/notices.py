"""Warnings about measures that are not defined, or that the end of the runs cuts short."""

from collections.abc import Sequence

import numpy as np

from firstwave.arrays import Floats
from firstwave.messages import Notice, listing, warning
from firstwave.model.model import Model
from firstwave.modelling.scenarios.measures import NEVER, Outcome

_NOTICEABLE_SHARE = 0.05


def outcome_warnings(model: Model, sources: Sequence[tuple[str, Outcome]]) -> list[Notice]:
    """`sources` pairs each outcome with words for where it is from."""
    last = model.projection.days - 1
    places: dict[tuple[str, str], list[str]] = {}
    for where, outcome in sources:
        values, name = outcome.values, outcome.name
        if np.isnan(values).any():
            cause = (
                f"Measure '{name}' is not a finite number",
                "Look for a division by zero, or the log or root of a negative number.",
            )
        elif outcome.is_peak_date and (values == last).mean() > _NOTICEABLE_SHARE:
            cause = (
                f"Measure '{name}' is still rising on the last day",
                "Its true peak is later and higher; move `end` under [projection].",
            )
        elif outcome.measure.kind == "first" and outcome.is_date and _cut_short(values, last):
            cause = (
                f"The condition of '{name}' is still being met for the first time "
                "when the runs end",
                "Its probability is only that of happening by then; move `end` under [projection].",
            )
        else:
            continue
        places.setdefault(cause, []).append(where)
    return [
        warning("measure", f"{problem} in {listing(dict.fromkeys(wheres), most=4)}. {advice}")
        for (problem, advice), wheres in places.items()
    ]


def _cut_short(days: Floats, last: int) -> bool:
    ever = days != NEVER
    return bool(not ever.all() and (ever & (days > 0.9 * last)).mean() > _NOTICEABLE_SHARE / 5)
