"""The epidemic curve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from firstwave.reporting.axes import count_axis, dated_axis
from firstwave.reporting.by_place import bars, by_place
from firstwave.reporting.style import BLUE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_curves(places: Mapping[str, Any], label: str) -> Figure:
    sizes = {name: np.nansum(daily.counts) for name, daily in places.items()}
    with by_place(sizes, label) as (figure, axes, ticks):
        for name, panel in axes.items():
            bars(
                panel, dated_axis(panel, places[name].dates, ticks), places[name].counts, BLUE, None
            )
            count_axis(panel)
    return figure
