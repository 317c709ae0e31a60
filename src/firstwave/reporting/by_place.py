"""Small multiples, with a panel for each of the largest places."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from firstwave.arrays import Floats
from firstwave.reporting.canvas import panel_title, panels, shared_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


MOST_PLACES = 36


@contextmanager
def by_place(
    sizes: Mapping[str, float], label: str
) -> Iterator[tuple[Figure, dict[str, Axes], int]]:
    """A figure, a panel for each of the largest places, and the ticks that a panel has room for."""
    names = sorted(sizes, key=lambda name: -sizes[name])[:MOST_PLACES]
    columns, height, ticks = _layout(len(names))
    with panels(len(names), columns, height) as (figure, axes):
        yield figure, dict(zip(names, axes, strict=True)), ticks
        for panel, name in zip(axes, names, strict=True):
            panel_title(panel, name, 90 // columns)
            panel.tick_params(labelsize=9.5 if columns < 4 else 7.5)
        if len(sizes) > len(names):
            label += f" (the largest {len(names)} of {len(sizes):,} places)"
        figure.supylabel(label, size=9.5)
        shared_legend(figure, axes)


def _layout(places: int) -> tuple[int, float, int]:
    """Columns, a panel's height in inches, and its number of ticks."""
    if places == 1:
        return 1, 3.3, 10
    if places <= 6:
        return 2, 2.3, 5
    return 4, 1.45, 3


def bars(axes: Axes, x: Any, heights: Floats, colour: str, label: str | None) -> None:
    """One outline for all days, which stays light for thousands."""
    axes.stairs(
        np.nan_to_num(heights),
        np.append(x - 0.5, x[-1] + 0.5),
        fill=True,
        color=colour,
        alpha=0.6,
        label=label,
    )
