"""Tables of a model's quantities by day."""

import numpy as np

from firstwave.arrays import Columns, Floats, concatenated
from firstwave.model.model import Model
from firstwave.summary import summarise


def periods_or_whole(model: Model) -> dict[str, range]:
    """The model's periods, or its whole length if it has none."""
    return model.period_days() or {"all": range(model.days)}


def by_day_columns(model: Model, names: list[str], days: int) -> Columns:
    dates = model.calendar.values(np.tile(np.arange(days), len(names)))
    return {"name": np.repeat(names, days), "date": dates}


def by_day_table(model: Model, quantities: dict[str, Floats], level: float) -> Columns:
    summaries = [summarise(values, level) for values in quantities.values()]
    return by_day_columns(model, list(quantities), model.days) | concatenated(summaries)
