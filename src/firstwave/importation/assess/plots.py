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
    rows = {key: column[:MOST_PLACES] for key, column in onward.items()}
    places = np.arange(len(rows["place"]))
    with panels(3, 3, 0.8 + 0.2 * len(places)) as (figure, axes):
        for index, (panel, title) in enumerate(
            zip(axes, ("Arrivals", "Chance of transmission", "Local cases, if so"), strict=True)
        ):
            name_rows(panel, rows["place"], named=index == 0)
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
    return figure


def plot_projections(
    projections: Columns, reported: Mapping[str, Columns], names: list[str]
) -> Figure:
    with panels(2 * len(names), 4, 1.4) as (figure, axes):
        for index, panel in enumerate(axes):
            name = names[index // 2]
            kind, colour = ("local", ORANGE) if index % 2 else ("imported", BLUE)
            rows = rows_of(projections, place=name, kind=kind)
            points = reported[name]
            shown = points["date"] <= rows["date"][-1]
            positions = dated_axis(panel, np.concatenate([rows["date"], points["date"][shown]]), 3)
            days = positions[: len(rows["date"])]
            band(panel, days, rows["lower"], np.minimum(rows["upper"], RUNAWAY), colour)
            panel.plot(days, rows["median"], color=colour)
            panel.plot(
                positions[len(days) :],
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
        shared_legend(figure, axes)
    return figure
