"""Past forecasts against what came after, and their scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.modelling.backtesting.trials import LAST_VALUE, Trial, TrialResult
from firstwave.modelling.forecasting.plots import draw_counts, draw_fan, label_axes
from firstwave.reporting.axes import count_axis, few_ticks
from firstwave.reporting.canvas import panel_title, panels, shared_legend
from firstwave.reporting.style import GREY, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_backtest(results: Sequence[tuple[Trial, TrialResult]], by_horizon: Columns) -> Figure:
    """The first series: each model's forecasts, then all models' scores."""
    names = list(dict.fromkeys(trial.name for trial, _ in results))
    first, _ = results[0]
    target = first.data.observed[0].series.name
    with panels(len(names), 1, 2.5, simulated=first.data.simulated) as (figure, axes):
        for panel, name in zip(axes[:-1], names[:-1], strict=True):
            _draw_forecasts(
                panel, [(trial, result) for trial, result in results if trial.name == name], target
            )
            panel_title(panel, name, 80)
        _draw_scores(axes[-1], by_horizon, names, target)
        shared_legend(figure, axes[:-1])
    return figure


def _draw_forecasts(axes: Axes, results: Sequence[tuple[Trial, TrialResult]], target: str) -> None:
    for _, result in results:
        for rows, quantiles in result.forecasts:
            if rows.series.name == target:
                draw_fan(axes, rows, quantiles, (0.95, 0.5))
    trial, _ = results[0]
    counts = next(rows for rows in trial.data.observed if rows.series.name == target)
    draw_counts(axes, counts)
    label_axes(
        axes, trial.model, counts, int(counts.last[-1]) + 2, 9, float(np.nanmin(counts.values))
    )
    axes.set_ylim(top=min(axes.get_ylim()[1], 2.5 * float(np.nanmax(counts.values)) + 5))


def _draw_scores(axes: Axes, by_horizon: Columns, names: list[str], target: str) -> None:
    for index, name in enumerate(names):
        scores = rows_of(by_horizon, model=name, target=target)
        style = {"color": GREY, "linestyle": ":"} if name == LAST_VALUE else line_style(index)
        axes.plot(scores["horizon"], scores["wis"], marker="o", ms=3, label=f" {name}", **style)
    panel_title(axes, "Weighted interval score: lower is better", 80)
    axes.set_xlabel("Days ahead")
    few_ticks(axes.xaxis, whole=True)
    axes.legend()
    count_axis(axes)
