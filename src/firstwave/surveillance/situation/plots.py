"""The epidemic curve, and the overview: reported, still to come, and forecast."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from firstwave.quantile_forecasts.plots import mark_cut_range
from firstwave.reporting.axes import count_axis, dated_axis, time_axis
from firstwave.reporting.by_place import bars, by_place
from firstwave.reporting.canvas import band, panel_title, panels, shared_legend
from firstwave.reporting.style import BLUE, GREY, ORANGE, PHONE_WIDTH, WIDTH
from firstwave.summary import quantile_levels
from firstwave.surveillance.situation.outlook import PERIODS
from firstwave.surveillance.situation.sentences import inner_level
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cells.calendar import Calendar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from firstwave.surveillance.forecast.forecaster import Forecaster
    from firstwave.surveillance.situation.draft import Draft

_PERIODS_BACK, _MOST_PANELS = 10, 6


def plot_curves(places: Mapping[str, Any], label: str) -> Figure:
    sizes = {name: np.nansum(daily.counts) for name, daily in places.items()}
    with by_place(sizes, label) as (figure, axes, ticks):
        for name, panel in axes.items():
            bars(
                panel, dated_axis(panel, places[name].dates, ticks), places[name].counts, BLUE, None
            )
            count_axis(panel)
    return figure


def plot_overview(
    draft: Draft, forecaster: Forecaster | None, names: Sequence[str], *, narrow: bool
) -> Figure:
    names = names[:_MOST_PANELS]
    columns, height = (1, 3.3) if len(names) == 1 else (2, 1.7 if narrow else 2)
    ticks = (4 if narrow else 8) // columns + 1
    record = draft.record.with_all_cases()
    with panels(len(names), columns, height, width=PHONE_WIDTH if narrow else WIDTH) as (
        figure,
        axes,
    ):
        for panel, name in zip(axes, names, strict=True):
            daily = Daily.of({"count": record.places[name]["count"]})
            _draw_overview(panel, draft, forecaster, name, daily, ticks)
            panel_title(panel, name, (40 if narrow else 90) // columns)
            panel.tick_params(labelsize=8 if narrow and columns > 1 else 9.5)
        figure.supylabel("Onsets a day" if record.by_onset else "Cases a day", size=9.5)
        shared_legend(figure, axes)
    return figure


def _draw_overview(
    axes: Axes, draft: Draft, forecaster: Forecaster | None, name: str, daily: Daily, ticks: int
) -> None:
    period = forecaster.period if forecaster else 7
    end = daily.calendar.first + len(daily.counts) - 1
    start = max(daily.calendar.first, end - _PERIODS_BACK * period + 1)
    counts = daily.counts[start - daily.calendar.first :]
    bars(axes, np.arange(len(counts)), counts, GREY, "Reported")
    top = np.nanmax(counts, initial=1)
    if draft.pending and (nowcast := draft.nowcasts.get(name)):
        step = draft.pending.step
        more = np.repeat(np.nan_to_num(nowcast["median"] - nowcast["reported"]) / step, step)
        more = more[start - daily.calendar.first :][: len(counts)]
        whole = np.nan_to_num(counts) + more
        edges = np.arange(len(counts) + 1) - 0.5
        axes.stairs(
            whole,
            edges,
            baseline=whole - more,
            fill=True,
            color=ORANGE,
            alpha=0.6,
            label="Still to be reported",
        )
        top = max(top, whole.max())
    if forecaster and name in forecaster.places:
        # Each point is the mean of the period around it, which hides the weekdays.
        end = forecaster.places[name].end
        days = np.arange(1, PERIODS * period + 1)
        first = end + (days - period // 2).clip(1, days[-1] - period + 1)
        outer, inner = quantile_levels(draft.level), quantile_levels(inner_level(draft.level))
        levels = np.array([outer[0], *inner, outer[2]])
        fan = forecaster.quantiles(name, first, first + period - 1, levels).T / period
        x = days + end - start
        band(axes, x, fan[0], fan[4], alpha=0.16)
        band(axes, x, fan[1], fan[3], alpha=0.25)
        axes.plot(x, fan[2], color=BLUE, linewidth=1.6, label="Forecast")
        top = max(top, min(fan[4].max(), 2 * max(top, fan[2].max())))
        if fan[4].max() > 1.05 * top:
            mark_cut_range(axes, fan[4].max())
        end += days[-1]
    time_axis(axes, Calendar(start, daily.calendar.dated), end - start + 1, ticks)
    count_axis(axes)
    axes.set_ylim(0, 1.05 * float(top))
