"""The fatality risk over time, by place, or against a covariate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.reporting.axes import dated_axis, number_axis, percent_axis
from firstwave.reporting.canvas import band, forest, name_rows, panels, shared_legend
from firstwave.reporting.style import BLUE, GREEN, GREY, ORANGE, line_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 60


def plot_cfr(
    rows: Mapping[str, Columns],
    by_day: Mapping[str, Columns],
    covariate: tuple[str, Mapping[str, float]] | None,
) -> Figure:
    if covariate:
        return _cfr_against(rows, *covariate)
    if len(rows) > 1:
        return _cfr_by_place(rows)
    return _cfr_over_time(next(iter(rows.values())), next(iter(by_day.values())))


def _cfr_over_time(latest: Columns, by_day: Columns) -> Figure:
    with panels(1, 1, 3.3) as (figure, (axes,)):
        for index, kind in enumerate(dict.fromkeys(by_day["name"][::-1])):
            part = rows_of(by_day, name=kind)
            if np.isnan(part["estimate"]).all():
                continue
            days = dated_axis(axes, part["date"])
            style = line_style(index)
            # Before the first death a band says only that anything is possible.
            begun = np.logical_or.accumulate(part["estimate"] > 0) | ~(part["estimate"] > 0).any()
            band(axes, days[begun], part["lower"][begun], part["upper"][begun], style["color"])
            axes.plot(
                days,
                part["estimate"],
                label=f"{kind.capitalize()}, from all data up to that day",
                **style,
            )
        highest = np.nanmax([0.0, *latest["upper"]])
        axes.set_ylim(0, min(1.02, 3 * highest) or 1)
        axes.set_ylabel("Case fatality risk")
        percent_axis(axes.yaxis)
        shared_legend(figure, [axes])
    return figure


def _cfr_by_place(rows: Mapping[str, Columns]) -> Figure:
    names = sorted(rows, key=lambda name: -rows[name]["cases"][0])[:_MOST_ROWS]
    with panels(1, 1, 1.1 + 0.2 * len(names)) as (figure, (axes,)):
        for index, kind in enumerate(rows[names[0]]["name"]):
            values = np.array(
                [
                    [rows[name][key][index] for name in names]
                    for key in ("estimate", "lower", "upper")
                ]
            )
            forest(
                axes,
                np.arange(len(names)) + 0.25 * index - 0.15,
                *values,
                color=(ORANGE, BLUE, GREEN)[index],
                marker="soD"[index],
                label=kind.replace("_", " ").capitalize(),
            )
        name_rows(axes, names)
        widest = max(2 * np.nanmax([0.0, *values[0]]), np.median(np.nan_to_num(values[2])))
        axes.set_xlim(0, min(1.0, widest) or 1)
        percent_axis(axes.xaxis)
        axes.set_xlabel("Case fatality risk")
        shared_legend(figure, [axes])
    return figure


def _cfr_against(rows: Mapping[str, Columns], title: str, covariate: Mapping[str, float]) -> Figure:
    values, risk = np.array(
        [[value, rows[name]["estimate"][-1]] for name, value in covariate.items()]
    ).T
    with panels(1, 1, 4.0) as (figure, (axes,)):
        axes.plot(values, risk, "o", color=BLUE, ms=4)
        for name, *point in list(zip(covariate, values, risk, strict=True))[:_MOST_ROWS]:
            axes.annotate(
                name[:20], tuple(point), (4, 3), textcoords="offset points", size=7, color=GREY
            )
        known, ends = ~np.isnan(risk), np.array([values.min(), values.max()])
        axes.plot(ends, np.polyval(np.polyfit(values[known], risk[known], 1), ends), color=ORANGE)
        axes.set_ylabel(
            f"Case fatality risk, {next(iter(rows.values()))['name'][-1].replace('_', ' ')}"
        )
        axes.set_xlabel(title)
        percent_axis(axes.yaxis)
        number_axis(axes.xaxis)
    return figure
