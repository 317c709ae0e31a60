"""Histograms of the ranks of true values."""

from __future__ import annotations

from typing import TYPE_CHECKING

from firstwave.arrays import Columns, Floats
from firstwave.modelling.calibration.refits import CALIBRATED
from firstwave.modelling.curves.plots import MOST_PANELS
from firstwave.reporting.canvas import panel_title, panels, shared_legend
from firstwave.reporting.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_ranks(table: Columns, ranks: Floats) -> Figure:
    from scipy.stats import binom

    count, shown = len(ranks), min(ranks.shape[1], MOST_PANELS)
    bins = 20 if count >= 400 else 10 if count >= 100 else 5
    usual = [float(binom.ppf(x, count, 1 / bins)) for x in (0.005, 0.995)]
    with panels(shown, 2 if shown == 4 else 3, 2.2) as (figure, axes):
        for at, panel in enumerate(axes):
            verdict = table["verdict"][at]
            panel.axhspan(
                usual[0],
                usual[1],
                color=GREY,
                alpha=0.2,
                linewidth=0,
                label="Where 99% of bars should end",
            )
            panel.hist(
                ranks[:, at],
                bins,
                range=(0, 1),
                color=BLUE if verdict == CALIBRATED else ORANGE,
                alpha=0.8,
                rwidth=0.9,
            )
            panel_title(panel, f"{table['name'][at]}: {verdict}", 32)
            panel.set_xlabel("Rank of the true value")
        shared_legend(figure, axes, f"{count:,} refits to simulated data")
    return figure
