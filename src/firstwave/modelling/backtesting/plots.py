"""Past forecasts against what came after, and their scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.modelling.backtesting.trials import LAST_VALUE, Trial, Tried
from firstwave.modelling.forecasting.plots import draw_counts, draw_fan, label_axes
from firstwave.reporting.axes import count_axis, few_ticks
from firstwave.reporting.canvas import panel_title, panels, shared_legend
from firstwave.reporting.style import GREY, line_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_backtest(done: Sequence[tuple[Trial, Tried]], by_horizon: Columns) -> Figure:
    """The first series: each model's forecasts, then all models' scores."""
    names, first = list(dict.fromkeys(trial.name for trial, _ in done)), done[0][0]
    target = first.data.observed[0].series.name
    with panels(len(names), 1, 2.5, simulated=first.data.simulated) as (figure, axes):
        for panel, name in zip(axes[:-1], names[:-1], strict=True):
            own = [(trial, tried) for trial, tried in done if trial.name == name]
            for rows, quantiles in (
                x for _, tried in own for x in tried.forecasts if x[0].series.name == target
            ):
                draw_fan(panel, rows, quantiles, (0.95, 0.5))
            trial = own[0][0]
            counts = next(x for x in trial.data.observed if x.series.name == target)
            draw_counts(panel, counts)
            label_axes(
                panel,
                trial.model,
                counts,
                int(counts.last[-1]) + 2,
                9,
                float(np.nanmin(counts.values)),
            )
            panel.set_ylim(top=min(panel.get_ylim()[1], 2.5 * float(np.nanmax(counts.values)) + 5))
            panel_title(panel, name, 80)
        for at, name in enumerate(names):
            scores = rows_of(by_horizon, model=name, target=target)
            style = {"color": GREY, "linestyle": ":"} if name == LAST_VALUE else line_style(at)
            axes[-1].plot(
                scores["horizon"], scores["wis"], marker="o", ms=3, label=f" {name}", **style
            )
        panel_title(axes[-1], "Weighted interval score: lower is better", 80)
        axes[-1].set_xlabel("Days ahead")
        few_ticks(axes[-1].xaxis, whole=True)
        axes[-1].legend()
        count_axis(axes[-1])
        shared_legend(figure, axes[:-1])
    return figure
