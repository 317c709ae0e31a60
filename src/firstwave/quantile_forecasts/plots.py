"""Fans of quantiles, and scores by horizon."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, Floats, Integers, rows_of
from firstwave.quantile_forecasts.baseline import LAST_VALUE
from firstwave.quantile_forecasts.levels import interval, median
from firstwave.reporting.axes import count_axis, few_ticks
from firstwave.reporting.canvas import band, panel_title
from firstwave.reporting.style import BLUE, GREY, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_fan(
    axes: Axes, days: Floats | Integers, quantiles: Floats, levels: Sequence[float]
) -> None:
    if len(days) == 1:
        # A single row is drawn a day wide, or it would not show.
        days, quantiles = days + np.array([-0.5, 0.5]), quantiles[[0, 0]]
    for depth, level in enumerate(levels):
        label = f"{level:.0%} range"
        band(axes, days, *interval(quantiles, level), alpha=0.14 + 0.12 * depth, label=label)
    axes.plot(days, median(quantiles), color=BLUE, linewidth=1.3, label="Median")


def mark_cut_range(axes: Axes, top: float) -> None:
    """Where a range goes on above the axis, which must not pass for its end."""
    text = f"range up to {float(f'{top:.2g}'):,.0f}"
    axes.text(0.02, 0.97, text, transform=axes.transAxes, va="top", size=8, color=GREY)


def draw_scores(axes: Axes, by_horizon: Columns, names: Sequence[str], target: str) -> None:
    for index, name in enumerate(names):
        scores = rows_of(by_horizon, model=name, target=target)
        style = {"color": GREY, "linestyle": ":"} if name == LAST_VALUE else line_style(index)
        axes.plot(scores["horizon"], scores["wis"], marker="o", ms=3, label=f" {name}", **style)
    panel_title(axes, "Weighted interval score: lower is better", 80)
    axes.set_xlabel("Days ahead")
    few_ticks(axes.xaxis, whole=True)
    axes.legend()
    count_axis(axes)
