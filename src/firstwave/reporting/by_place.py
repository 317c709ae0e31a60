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
    columns = 1 if len(names) == 1 else 2 if len(names) <= 6 else 4
    with panels(len(names), columns, {1: 3.3, 2: 2.3, 4: 1.45}[columns]) as (figure, axes):
        yield figure, dict(zip(names, axes, strict=True)), {1: 10, 2: 5, 4: 3}[columns]
        for panel, name in zip(axes, names, strict=True):
            panel_title(panel, name, 90 // columns)
            panel.tick_params(labelsize=9.5 if columns < 4 else 7.5)
        cut = f" (the largest {len(names)} of {len(sizes):,} places)" * (len(sizes) > len(names))
        figure.supylabel(label + cut, size=9.5)
        shared_legend(figure, axes)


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
