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
    variables = list(dict.fromkeys(table["variable"]))[:12]
    groups = list(dict.fromkeys(table["group"]))
    # The first group is all rows together, which is drawn only if there is no other.
    groups = groups[1:] or groups
    most_levels = max(
        len(set(rows_of(table, variable=variable)["level"])) for variable in variables
    )
    with panels(len(variables), 2, 1.0 + 0.13 * min(most_levels, 12) * len(groups)) as (
        figure,
        axes,
    ):
        for panel, variable in zip(axes, variables, strict=True):
            levels = list(dict.fromkeys(rows_of(table, variable=variable)["level"]))
            for index, group in enumerate(groups):
                part = rows_of(table, variable=variable, group=group)
                positions = np.arange(len(levels)) + 0.8 * ((index + 0.5) / len(groups) - 0.5)
                colour = line_style(index)["color"]
                if levels == [""]:
                    forest(
                        panel,
                        positions,
                        part["median"],
                        part["q1"],
                        part["q3"],
                        color=colour,
                        label=f" {group}",
                    )
                else:
                    panel.barh(
                        positions,
                        part["percent"],
                        0.75 / len(groups),
                        color=colour,
                        label=f" {group}",
                    )
            name_rows(panel, levels)
            panel_title(
                panel, f"{variable}: {'median and quartiles' if levels == [''] else 'percent'}", 44
            )
        shared_legend(figure, axes)
    return figure
