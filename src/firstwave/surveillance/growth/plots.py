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
    with by_place({name: x["count"].sum() for name, x in curves.items()}, "Cases") as (
        figure,
        axes,
        ticks,
    ):
        for name, panel in axes.items():
            curve = curves[name]
            x = dated_axis(panel, curve["date"], ticks)
            panel.plot(x, curve["count"], "o", color=INK, ms=3, label="Counts")
            if (curve["adjusted"] != curve["count"]).any():
                panel.plot(
                    x,
                    curve["adjusted"],
                    "D",
                    color=ORANGE,
                    mfc="white",
                    ms=3.5,
                    label="Adjusted for reporting",
                )
            panel.plot(x, curve["expected"], color=BLUE, label="Steady growth")
            count_axis(panel)
    return figure
