"""Plots of scenarios, sweeps, variants and sensitivity."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.model.model import Model
from firstwave.modelling.curves.plots import MOST_PANELS
from firstwave.modelling.fitting.plots import steady_names
from firstwave.modelling.labels import label, title_of
from firstwave.modelling.running.analyses import Analyses
from firstwave.modelling.scenarios.measures import Outcome
from firstwave.modelling.scenarios.sweeps import Swept
from firstwave.reporting.axes import (
    count_axis,
    date_ticks,
    number_axis,
    time_axis,
)
from firstwave.reporting.canvas import forest, name_rows, panel_title, panels, shared_legend
from firstwave.reporting.style import BLUE, GREY, INK, ORANGE, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_CURVES = 4
_WORTH_A_LOG_SCALE = 30


def _curve_names(answers: Analyses) -> list[str]:
    """What the data count, then the outputs, new infections, and the compartments."""
    model, steady = answers.model, steady_names(answers.evidence)
    moving = [
        *model.compartments,
        *(flow.name for flow in model.flows),
        *(x for x in model.outputs if x not in steady),
    ]
    observed = [node.label for series in model.series for node, _ in series.arguments[0].mentions]
    names = [*observed, *model.outputs, *(flow.name for flow in model.flows if flow.transmission)]
    listed = set(answers.projections[0].by_day["name"])
    names = [name for name in dict.fromkeys(names) if name in moving and name in listed]
    return (names or moving)[:_MOST_CURVES]


def plot_scenarios(answers: Analyses) -> Figure:
    model, data, names = answers.model, answers.evidence.data, _curve_names(answers)
    days = np.arange(model.projection.days)
    with panels(len(names), 2, 3.0 if len(names) > 1 else 3.7, simulated=data.simulated) as (
        figure,
        axes,
    ):
        for panel, name in zip(axes, names, strict=True):
            curves = [rows_of(x.by_day, name=name) for x in answers.projections]
            for at, (projected, curve) in enumerate(zip(answers.projections, curves, strict=True)):
                style = line_style(at)
                panel.fill_between(
                    days,
                    curve["lower"],
                    curve["upper"],
                    color=style["color"],
                    alpha=0.15,
                    linewidth=0,
                )
                panel.plot(
                    days,
                    curve["median"],
                    label=title_of(model, projected.scenario),
                    zorder=2 + (at == 0),
                    **style,
                )
            for rows in data.observed:
                mean = rows.series.arguments[0].tree
                if (mean.op, mean.label) == ("name", name) and (rows.first == rows.last).all():
                    panel.plot(
                        rows.last,
                        rows.values,
                        "o",
                        color=INK,
                        mfc="white",
                        ms=2.6,
                        mew=0.7,
                        zorder=4,
                        label="Data",
                    )
            time_axis(panel, model.calendar, len(days), ticks=6 if len(names) > 1 else 10)
            count_axis(panel, min(np.nan_to_num(curve["lower"]).min() for curve in curves))
            peaks = [np.nan_to_num(curve["upper"]).max() for curve in curves]
            wide = (
                max(peaks) > _WORTH_A_LOG_SCALE * min(peaks) > _WORTH_A_LOG_SCALE
                and panel.get_ylim()[0] == 0
            )
            if wide:
                panel.set_yscale("symlog", linthresh=1, linscale=0.4)
                panel.set_ylim(0, 2 * max(peaks))
                number_axis(panel.yaxis)
            panel_title(panel, (label(model, name) or name) + " (log scale)" * bool(wide), 48)
        shared_legend(figure, axes)
    return figure


def outcome_title(model: Model, outcome: Outcome) -> str:
    return title_of(model, outcome.name) + ": date" * (
        outcome.is_date and outcome.measure.kind == "peak"
    )


def plot_sweep(answers: Analyses, swept: Swept) -> Figure:
    """The first name swept runs along the axis; each value of a second has a line."""
    from matplotlib import colormaps

    model, level, over = answers.model, answers.evidence.level, swept.sweep.over
    along, *others = over
    shown: list[tuple[Outcome, str, Columns]] = []
    for group in zip(*(outcomes for _, outcomes in swept.points), strict=True):
        rows = [outcome.summary(level) for outcome in group]
        grid = {
            key: np.reshape([row[key] for row in rows], (len(over[along]), -1)) for key in rows[0]
        }
        bounds = {key: grid[f"{key}_if_ever"] for key in ("lower", "median", "upper")}
        doubtful = bool((grid["probability"] < 1).any())
        if doubtful and len(group[0].values) > 1:
            shown.append((group[0], ": probability", dict.fromkeys(bounds, grid["probability"])))
        if not np.isnan(bounds["median"]).all() or not doubtful:
            shown.append((group[0], ", if it happens" * doubtful, bounds))
        elif len(group[0].values) == 1:
            shown.append((group[0], ": never happens", bounds))
    shown, order = shown[:MOST_PANELS], np.argsort(over[along])
    x = np.array(over[along])[order]
    with panels(len(shown), 2, 2.9, simulated=answers.evidence.data.simulated) as (figure, axes):
        for panel, (outcome, suffix, bounds) in zip(axes, shown, strict=True):
            lines = bounds["median"].shape[1]
            for at in range(lines):
                colour = colormaps["viridis"](0.85 * at / (lines - 1)) if lines > 1 else BLUE
                lower, median, upper = (values[order, at] for values in bounds.values())
                named = others and at % -(-lines // 12) == 0
                text = _value_in_words(model, swept, others[0], at) if named else None
                panel.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
                panel.plot(x, median, "o-" if len(x) <= 31 else "-", color=colour, ms=3, label=text)
            wide = _outcome_axis(panel, model, outcome.is_date, suffix, bounds)
            panel_title(
                panel, outcome_title(model, outcome) + suffix + " (log scale)" * bool(wide), 48
            )
            if outcome.measure.kind == "first" and outcome.measure.after and "prob" not in suffix:
                panel.set_ylabel("Days after")
            panel.set_xlabel(textwrap.fill(swept_title(model, swept, along), 56))
            if along in swept.sweep.dated:
                date_ticks(panel.xaxis, model.calendar, 6)
        shared_legend(figure, axes, swept_title(model, swept, others[0]) if others else None)
    return figure


def _outcome_axis(axes: Axes, model: Model, is_date: bool, suffix: str, bounds: Columns) -> bool:
    """Whether a log scale was needed."""
    values = np.concatenate([x[np.isfinite(x)] for x in bounds.values()])
    if suffix == ": probability":
        axes.set_ylim(0, 1.03)
    elif is_date:
        date_ticks(axes.yaxis, model.calendar, 6)
    elif len(values) and values.max() > _WORTH_A_LOG_SCALE * values.min() > 0:
        axes.set_yscale("log")
        number_axis(axes.yaxis)
        return True
    else:
        count_axis(axes, values.min(initial=0))
    return False


def swept_title(model: Model, swept: Swept, key: str) -> str:
    if key not in swept.sweep.dated:
        return label(model, key) or key
    return "First day of the changes" if key == "from" else f"First day of: {title_of(model, key)}"


def _value_in_words(model: Model, swept: Swept, key: str, at: int) -> str:
    value = swept.sweep.over[key][at]
    return model.calendar.label(int(value)) if key in swept.sweep.dated else f"{value:g}"


def variant_panels(answers: Analyses) -> list[tuple[str, Columns]]:
    """Each quantity that some variants share, under its title."""
    found = []
    for name in ("variants", "variant_measures"):
        table = answers.tables.get(name, {"name": []})
        kinds = table.get("kind", ["measure"] * len(table["name"]))
        for kind, quantity in dict.fromkeys(zip(kinds, table["name"], strict=True)):
            rows = rows_of(table, name=quantity, **({"kind": kind} if "kind" in table else {}))
            nearly_repeats = kind == "reproduction" and quantity.startswith("basic")
            if len(rows["name"]) > 1 and np.isfinite(rows["median"]).any() and not nearly_repeats:
                title = title_of(answers.model, quantity) if kind == "measure" else quantity
                found.append(
                    (
                        title.replace("effective[", "Effective R [")
                        if kind == "reproduction"
                        else title,
                        rows,
                    )
                )
    return found


def plot_variants(answers: Analyses) -> Figure:
    names, shown = (
        [each.name for each in answers.refits],
        variant_panels(answers)[: MOST_PANELS + 4],
    )
    with panels(
        len(shown), 4, 0.75 + 0.17 * len(names), simulated=answers.evidence.data.simulated
    ) as (figure, axes):
        for at, (panel, (title, rows)) in enumerate(zip(axes, shown, strict=True)):
            places = np.array([names.index(name) for name in rows["variant"]])
            forest(panel, places, rows["median"], rows["lower"], rows["upper"], color=BLUE)
            if places[0] == 0:
                panel.axvline(rows["median"][0], color=GREY, linewidth=0.7, linestyle=":")
            name_rows(
                panel,
                [name + " (!)" * (name in answers.unconverged) for name in names],
                named=at % 4 == 0,
            )
            panel_title(panel, title, 22)
    return figure


def plot_sensitivity(answers: Analyses) -> Figure:
    table = answers.tables["sensitivity"]
    names, inputs = (list(dict.fromkeys(table[key])) for key in ("name", "parameter"))
    styles = {
        "prcc": (0, BLUE, "o", "Partial rank correlation"),
        "first_order": (-0.15, BLUE, "o", "Share of variance, alone"),
        "total": (0.15, ORANGE, "s", "With its interactions"),
    }
    with panels(
        len(names[:MOST_PANELS]),
        3,
        1.0 + 0.25 * len(inputs),
        simulated=answers.evidence.data.simulated,
    ) as (figure, axes):
        for at, (panel, name) in enumerate(zip(axes, names, strict=False)):
            for index in dict.fromkeys(table["index"]):
                rows, (shift, colour, marker, text) = (
                    rows_of(table, name=name, index=index),
                    styles[index],
                )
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
            name_rows(panel, inputs, named=at % 3 == 0)
            panel.set_xticks([-1, 0, 1] if index == "prcc" else [0, 0.5, 1])
            panel.axvline(0, color=GREY, linewidth=0.7)
            measure, space, rest = name.partition(" ")
            panel_title(panel, title_of(answers.model, measure) + space + rest, 30)
        shared_legend(figure, axes)
    return figure
