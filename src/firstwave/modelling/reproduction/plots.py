"""The effective reproduction number by day."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns
from firstwave.model.model import Model
from firstwave.modelling.curves.plots import period_axis
from firstwave.reporting.axes import count_axis
from firstwave.reporting.canvas import panels
from firstwave.reporting.style import BLUE, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_reproduction(model: Model, table: Columns, *, simulated: bool) -> Figure:
    days = np.arange(model.days)
    with panels(1, 1, 3.0, simulated=simulated) as (figure, (axes,)):
        axes.fill_between(
            days, table["lower"], table["upper"], step="mid", color=BLUE, alpha=0.22, linewidth=0
        )
        axes.plot(days, table["median"], drawstyle="steps-mid", color=BLUE)
        axes.axhline(1, color=ORANGE, linewidth=1, linestyle="--")
        axes.set_ylabel("Effective reproduction number")
        period_axis(axes, model)
        count_axis(axes)
    return figure
