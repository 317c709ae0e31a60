"""Each quantity's estimate under every variant."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from firstwave.modelling.curves.plots import MOST_PANELS
from firstwave.modelling.variants.analysis import VariantAnalysis
from firstwave.modelling.variants.tables import shared_quantities
from firstwave.reporting.canvas import forest, name_rows, panel_title, panels
from firstwave.reporting.style import BLUE, GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_variants(analysis: VariantAnalysis) -> Figure:
    names = [refit.name for refit in analysis.refits]
    row_labels = [f"{name} (!)" if name in analysis.unconverged else name for name in names]
    shown = shared_quantities(analysis.model, analysis.tables)[: MOST_PANELS + 4]
    height = 0.75 + 0.17 * len(names)
    with panels(len(shown), 4, height, simulated=analysis.main.data.simulated) as (figure, axes):
        for index, (panel, (title, rows)) in enumerate(zip(axes, shown, strict=True)):
            places = np.array([names.index(name) for name in rows["variant"]])
            forest(panel, places, rows["median"], rows["lower"], rows["upper"], color=BLUE)
            if places[0] == 0:
                panel.axvline(rows["median"][0], color=GREY, linewidth=0.7, linestyle=":")
            name_rows(panel, row_labels, named=index % 4 == 0)
            panel_title(panel, title, 22)
    return figure
