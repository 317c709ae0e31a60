"""Rt over time, with flagged windows in grey."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from firstwave.arrays import Columns
from firstwave.reporting.axes import dated_axis
from firstwave.reporting.by_place import by_place
from firstwave.reporting.canvas import band
from firstwave.reporting.style import BLUE, GREEN, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_rt(parts: Mapping[str, Columns], places: Mapping[str, Any], against: str | None) -> Figure:
    sizes = {name: np.nansum(places[name].counts) for name in parts}
    with by_place(sizes, "Reproduction number") as (figure, axes, ticks):
        for name, panel in axes.items():
            part = parts[name]
            days = dated_axis(panel, part["date"], ticks)
            unflagged = part["flag"] == ""
            band(panel, days, part["lower"], part["upper"], GREY, alpha=0.15)
            panel.plot(
                days,
                part["median"],
                ":",
                color=GREY,
                label=None if unflagged.all() else "Flagged: not to be trusted",
            )
            lower, median, upper = (
                np.where(unflagged, part[key], np.nan) for key in ("lower", "median", "upper")
            )
            band(panel, days, lower, upper, alpha=0.3)
            panel.plot(
                days,
                median,
                color=BLUE,
                marker="o" if len(days) < 30 else "",
                ms=3,
                label="Median, with its interval",
            )
            panel.axhline(1, color=ORANGE, linewidth=1, linestyle="--")
            tops = upper if unflagged.any() else np.minimum(part["upper"], 6)
            panel.set_ylim(0, max(2.0, 1.15 * np.nanmax([0, *tops])))
            if against:
                twin = panel.twinx()
                twin.plot(days, part[against], "-.", color=GREEN)
                twin.set_ylim(min(0, twin.get_ylim()[0]))
                twin.spines["right"].set_visible(True)
                panel.plot([], [], "-.", color=GREEN, label=f"{against} (right axis)")
    return figure
