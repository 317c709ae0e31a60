"""Counts beside their exponential trend."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from firstwave.arrays import Columns
from firstwave.reporting.axes import count_axis, dated_axis
from firstwave.reporting.by_place import by_place
from firstwave.reporting.style import BLUE, INK, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_growth(curves: Mapping[str, Columns]) -> Figure:
    sizes = {name: curve["count"].sum() for name, curve in curves.items()}
    with by_place(sizes, "Cases") as (figure, axes, ticks):
        for name, panel in axes.items():
            curve = curves[name]
            days = dated_axis(panel, curve["date"], ticks)
            panel.plot(days, curve["count"], "o", color=INK, ms=3, label="Counts")
            if (curve["adjusted"] != curve["count"]).any():
                panel.plot(
                    days,
                    curve["adjusted"],
                    "D",
                    color=ORANGE,
                    mfc="white",
                    ms=3.5,
                    label="Adjusted for reporting",
                )
            panel.plot(days, curve["expected"], color=BLUE, label="Steady growth")
            count_axis(panel)
    return figure
