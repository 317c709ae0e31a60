"""Histograms of the ranks of true values."""

from __future__ import annotations

from typing import TYPE_CHECKING

from firstwave.arrays import Columns, Floats
from firstwave.modelling.calibration.verdicts import CALIBRATED
from firstwave.modelling.curves.plots import MOST_PANELS
from firstwave.reporting.canvas import panel_title, panels, shared_legend
from firstwave.reporting.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_ranks(table: Columns, ranks: Floats) -> Figure:
    from scipy.stats import binom

    count, shown = len(ranks), min(ranks.shape[1], MOST_PANELS)
    bins = _bins_for(count)
    usual = [float(binom.ppf(share, count, 1 / bins)) for share in (0.005, 0.995)]
    with panels(shown, 2 if shown == 4 else 3, 2.2) as (figure, axes):
        for index, panel in enumerate(axes):
            verdict = table["verdict"][index]
            panel.axhspan(
                usual[0],
                usual[1],
                color=GREY,
                alpha=0.2,
                linewidth=0,
                label="Where 99% of bars should end",
            )
            panel.hist(
                ranks[:, index],
                bins,
                range=(0, 1),
                color=BLUE if verdict == CALIBRATED else ORANGE,
                alpha=0.8,
                rwidth=0.9,
            )
            panel_title(panel, f"{table['name'][index]}: {verdict}", 32)
            panel.set_xlabel("Rank of the true value")
        shared_legend(figure, axes, f"{count:,} refits to simulated data")
    return figure


def _bins_for(refits: int) -> int:
    if refits >= 400:
        return 20
    return 10 if refits >= 100 else 5
