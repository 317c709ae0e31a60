"""Cases reported so far, and those still to come."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns
from firstwave.reporting.axes import count_axis, dated_axis
from firstwave.reporting.by_place import bars, by_place
from firstwave.reporting.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_nowcast(parts: Mapping[str, Columns]) -> Figure:
    sizes = {name: np.nansum(part["reported"]) for name, part in parts.items()}
    with by_place(sizes, "Cases by day of onset") as (figure, axes, ticks):
        for name, panel in axes.items():
            part = {key: values[-120:] for key, values in parts[name].items()}
            days = dated_axis(panel, part["date"], ticks)
            shown = (part["flag"] == "") & (part["upper"] > part["reported"])
            bars(panel, days, part["reported"], BLUE, "Reported so far")
            panel.vlines(
                days[shown], part["lower"][shown], part["upper"][shown], color=ORANGE, linewidth=1
            )
            panel.plot(
                days[shown],
                part["median"][shown],
                "o",
                color=ORANGE,
                ms=3,
                label="With those still to come",
            )
            if (flagged := part["flag"] != "").any():
                panel.axvspan(
                    days[flagged][0] - 0.5,
                    days[-1] + 0.5,
                    color=GREY,
                    alpha=0.15,
                    linewidth=0,
                    label="Too recent to say",
                )
            count_axis(panel)
    return figure
