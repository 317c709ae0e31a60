"""The counts that the priors predict."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from firstwave.inference.observations import Data
from firstwave.model.model import Model
from firstwave.modelling.curves.plots import MOST_PANELS
from firstwave.modelling.forecasting.plots import draw_counts, label_axes
from firstwave.modelling.forecasting.quantiles import Forecast
from firstwave.quantile_forecasts.plots import draw_fan
from firstwave.reporting.canvas import panel_title, panels, shared_legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_priors(model: Model, data: Data, predicted: Sequence[Forecast]) -> Figure:
    shown = predicted[:MOST_PANELS]
    columns, height, ticks = (1, 3.6, 9) if len(shown) <= 2 else (2, 2.4, 4)
    with panels(len(shown), columns, height, simulated=data.simulated) as (figure, axes):
        for panel, (rows, quantiles) in zip(axes, shown, strict=True):
            draw_fan(panel, rows.last, quantiles, (0.95, 0.8, 0.5))
            draw_counts(panel, rows)
            # Priors often allow counts of very different sizes.
            if rows.series.likelihood.counts:
                panel.set_yscale("symlog", linthresh=1)
            days = int(rows.last[-1]) + 1
            label_axes(panel, model, rows, days, ticks, float(np.nanmin(quantiles)))
            panel_title(panel, "What the priors predict, before any fit", 50)
        shared_legend(figure, axes)
    return figure
