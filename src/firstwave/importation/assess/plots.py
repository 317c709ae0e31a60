"""Onward risk, and projected cases by place."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.importation.assess.outbreaks import RUNAWAY
from firstwave.reporting.axes import count_axis, dated_axis, percent_axis
from firstwave.reporting.canvas import band, name_rows, panel_title, panels, shared_legend
from firstwave.reporting.style import BLUE, INK, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MOST_PLACES = 30


def plot_onward(onward: Columns) -> Figure:
    rows = {key: x[:MOST_PLACES] for key, x in onward.items()}
    places = np.arange(len(rows["place"]))
    with panels(3, 3, 0.8 + 0.2 * len(places)) as (plot, axes):
        for at, (panel, title) in enumerate(
            zip(axes, ("Arrivals", "Chance of transmission", "Local cases, if so"), strict=True)
        ):
            name_rows(panel, rows["place"], named=at == 0)
            panel_title(panel, title, 30)
        axes[0].barh(places, rows["arrivals"], color=BLUE, alpha=0.7)
        axes[1].barh(places, rows["probability"], color=ORANGE, alpha=0.7)
        axes[1].set_xlim(0, 1)
        percent_axis(axes[1].xaxis)
        median, lower, upper = (
            np.minimum(rows[f"local_{key}"], RUNAWAY) for key in ("median", "lower", "upper")
        )
        axes[2].hlines(places, lower, upper, color=INK, linewidth=1.2)
        axes[2].plot(median, places, "o", color=INK, ms=4)
        axes[2].set_xlim(0)
    return plot


def plot_projections(projections: Columns, seen: Mapping[str, Columns], names: list[str]) -> Figure:
    with panels(2 * len(names), 4, 1.4) as (plot, axes):
        for at, panel in enumerate(axes):
            name, kind, colour = (
                names[at // 2],
                ("imported", "local")[at % 2],
                (BLUE, ORANGE)[at % 2],
            )
            rows, points = rows_of(projections, place=name, kind=kind), seen[name]
            shown = points["date"] <= rows["date"][-1]
            x = dated_axis(panel, np.concatenate([rows["date"], points["date"][shown]]), 3)
            days = x[: len(rows["date"])]
            band(panel, days, rows["lower"], np.minimum(rows["upper"], RUNAWAY), colour)
            panel.plot(days, rows["median"], color=colour)
            panel.plot(
                x[len(days) :],
                points[kind][shown],
                "o",
                color=INK,
                ms=2.5,
                label="Reported",
                clip_on=False,
            )
            panel_title(panel, f"{name[:16]}: {kind}", 26)
            panel.tick_params(labelsize=7.5)
            count_axis(panel)
        shared_legend(plot, axes)
    return plot
