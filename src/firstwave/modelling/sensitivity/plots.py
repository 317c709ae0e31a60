"""Each measure's sensitivity to each input."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.model.model import Model
from firstwave.modelling.curves.plots import MOST_PANELS
from firstwave.modelling.labels import title_of
from firstwave.reporting.canvas import forest, name_rows, panel_title, panels, shared_legend
from firstwave.reporting.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_sensitivity(model: Model, table: Columns, *, simulated: bool) -> Figure:
    names, inputs = (list(dict.fromkeys(table[key])) for key in ("name", "parameter"))
    styles = {
        "prcc": (0, BLUE, "o", "Partial rank correlation"),
        "first_order": (-0.15, BLUE, "o", "Share of variance, alone"),
        "total": (0.15, ORANGE, "s", "With its interactions"),
    }
    count, height = len(names[:MOST_PANELS]), 1.0 + 0.25 * len(inputs)
    with panels(count, 3, height, simulated=simulated) as (figure, axes):
        for position, (panel, name) in enumerate(zip(axes, names, strict=False)):
            for index in dict.fromkeys(table["index"]):
                rows = rows_of(table, name=name, index=index)
                shift, colour, marker, text = styles[index]
                places = np.arange(len(inputs)) + shift
                forest(
                    panel,
                    places,
                    rows["estimate"],
                    rows["lower"],
                    rows["upper"],
                    color=colour,
                    marker=marker,
                    label=text,
                )
            name_rows(panel, inputs, named=position % 3 == 0)
            panel.set_xticks([-1, 0, 1] if index == "prcc" else [0, 0.5, 1])
            panel.axvline(0, color=GREY, linewidth=0.7)
            measure, space, rest = name.partition(" ")
            panel_title(panel, title_of(model, measure) + space + rest, 30)
        shared_legend(figure, axes)
    return figure
