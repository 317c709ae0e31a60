"""Each variable of a line list, by group."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.reporting.canvas import forest, name_rows, panel_title, panels, shared_legend
from firstwave.reporting.style import line_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_description(table: Columns) -> Figure:
    variables, groups = (list(dict.fromkeys(table[key])) for key in ("variable", "group"))
    variables, groups = variables[:12], groups[1:] or groups
    most = max(len(set(rows_of(table, variable=x)["level"])) for x in variables)
    with panels(len(variables), 2, 1.0 + 0.13 * min(most, 12) * len(groups)) as (figure, axes):
        for panel, variable in zip(axes, variables, strict=True):
            levels = list(dict.fromkeys(rows_of(table, variable=variable)["level"]))
            for at, group in enumerate(groups):
                part = rows_of(table, variable=variable, group=group)
                places, colour = (
                    np.arange(len(levels)) + 0.8 * ((at + 0.5) / len(groups) - 0.5),
                    line_style(at)["color"],
                )
                if levels == [""]:
                    forest(
                        panel,
                        places,
                        part["median"],
                        part["q1"],
                        part["q3"],
                        color=colour,
                        label=f" {group}",
                    )
                else:
                    panel.barh(
                        places, part["percent"], 0.75 / len(groups), color=colour, label=f" {group}"
                    )
            name_rows(panel, levels)
            panel_title(
                panel, f"{variable}: {'median and quartiles' if levels == [''] else 'percent'}", 44
            )
        shared_legend(figure, axes)
    return figure
