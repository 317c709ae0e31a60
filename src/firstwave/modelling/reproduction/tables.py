"""Tables of the reproduction number, from its values by day and draw."""

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.model.model import Model
from firstwave.modelling.curves.tables import by_day_table, periods_or_whole
from firstwave.summary import summarise


def reproduction_table(model: Model, basic: Floats, effective: Floats, level: float) -> Columns:
    """Each draw's mean over the days of each period."""
    periods = periods_or_whole(model)
    means = [
        by_day[days].mean(axis=0) for by_day in (basic, effective) for days in periods.values()
    ]
    return {
        "kind": np.repeat(["basic", "effective"], len(periods)),
        "period": np.tile(list(periods), 2),
        "from": model.calendar.values(np.tile([days[0] for days in periods.values()], 2)),
        "until": model.calendar.values(np.tile([days[-1] for days in periods.values()], 2)),
        **summarise(np.array(means), level),
    }


def reproduction_by_day_table(model: Model, effective: Floats, level: float) -> Columns:
    table = by_day_table(model, {"R": effective}, level)
    return {heading: column for heading, column in table.items() if heading != "name"}
