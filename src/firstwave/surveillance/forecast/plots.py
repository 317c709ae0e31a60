"""Past counts, and the fan of those to come."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, Floats, Integers
from firstwave.quantile_forecasts.levels import interval
from firstwave.quantile_forecasts.plots import draw_fan, draw_scores, mark_cut_range
from firstwave.reporting.axes import count_axis, time_axis
from firstwave.reporting.by_place import by_place
from firstwave.reporting.canvas import panel_title, panels, shared_legend
from firstwave.reporting.style import GREY, INK
from firstwave.surveillance.forecast.methods.history import WEEK
from firstwave.tables.cases.counts import Counts
from firstwave.tables.cells.calendar import Calendar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DAYS_SHOWN, _TOTALS_SHOWN = 70, 16
# A range is cut short only where it would flatten the counts.
_HEADROOM, _MOST_HEADROOM = 2.5, 4


@dataclass(frozen=True)
class Fan:
    first: Integers
    last: Integers
    quantiles: Floats
    """By window, at the usual levels."""


def plot_forecast(places: Mapping[str, Counts], fans: Mapping[str, Fan], target: str) -> Figure:
    sizes = {name: float(fan.quantiles.mean()) for name, fan in fans.items()}
    with by_place(sizes, _label(target, next(iter(fans.values())))) as (figure, axes, ticks):
        for name, panel in axes.items():
            fan = fans[name]
            shown = max(_DAYS_SHOWN, _TOTALS_SHOWN * _span(fan))
            start = _draw(panel, places[name], [fan], shown, ticks, (0.95, 0.8, 0.5))
            panel.axvline(places[name].end - start + 0.5, color=GREY, linewidth=0.8, linestyle=":")
    return figure


def plot_backtest(
    name: str, counts: Counts, fans: Sequence[Fan], by_horizon: Columns, target: str
) -> Figure:
    """One place's forecasts, then the scores of all."""
    with panels(2, 1, 2.5) as (figure, (forecasts, scores)):
        _draw(forecasts, counts, fans, counts.end - int(counts.first[0]) + 1, 9, (0.95, 0.5))
        forecasts.set_ylabel(_label(target, fans[0]))
        panel_title(forecasts, name or "Past forecasts, and what came", 80)
        draw_scores(scores, by_horizon, list(dict.fromkeys(by_horizon["model"])), target)
        shared_legend(figure, [forecasts])
    return figure


def _span(fan: Fan) -> int:
    return int(fan.last[0] - fan.first[0]) + 1


def _label(target: str, fan: Fan) -> str:
    return f"{target[:40]}, {'a day' if _span(fan) == 1 else f'in {_span(fan)} days'}"


def _draw(
    axes: Axes, counts: Counts, fans: Sequence[Fan], days: int, ticks: int, levels: Sequence[float]
) -> int:
    """The past is shown in totals as long as the forecast's. Gives the axis' first day."""
    span, start = _span(fans[0]), max(int(counts.first[0]), counts.end - days + 1)
    # Where the latest days are still awaited, totals that took them in would have no value.
    newest = counts.last[-1] if counts.awaited and len(fans) == 1 else fans[-1].last[0]
    last = np.arange(newest, start + span - 2, -span)
    totals = (counts.shared_totals if span >= WEEK else counts.totals)(last - span + 1, last)
    for fan in fans:
        draw_fan(axes, fan.last - start, fan.quantiles, levels)
    axes.plot(last - start, totals, "o", color=INK, ms=2.5, label="Counts")
    end = max(counts.end, *(int(fan.last[-1]) for fan in fans))
    time_axis(axes, Calendar(start, counts.dated), end - start + 2, ticks)
    count_axis(axes)
    likely = max(np.nanmax(totals, initial=1), interval(fans[-1].quantiles, 0.5)[1].max())
    top = max(float(interval(fan.quantiles, levels[0])[1].max()) for fan in fans)
    if top > _MOST_HEADROOM * likely + 5:
        axes.set_ylim(top=_HEADROOM * float(likely) + 5)
        mark_cut_range(axes, top)
    return start
