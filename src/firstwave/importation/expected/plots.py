"""Imported cases against travel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Columns
from firstwave.reporting.axes import count_axis, number_axis
from firstwave.reporting.canvas import band, panels, shared_legend
from firstwave.reporting.style import BLUE, GREY, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABEL_SIZE = (0.08, 0.05)
"""As shares of the two axes. A name that would lie on another is left out."""


def plot_regression(rows: Columns) -> Figure:
    """Imported cases against travel, with the places off the line named."""
    order = [row for row in np.argsort(rows["volume"]) if rows["volume"][row] >= 0]
    rows = {key: column[order] for key, column in rows.items()}
    with panels(1, 1, 4.2) as (figure, (axes,)):
        band(axes, rows["volume"], rows["lower"], rows["upper"], label="Range of a count")
        axes.plot(rows["volume"], rows["expected"], color=BLUE, label="Expected")
        for chosen, face, text in (
            (rows["in_fit"], INK, "In the fit"),
            (~rows["in_fit"], "white", "Not in the fit"),
        ):
            if chosen.any():
                axes.plot(
                    rows["volume"][chosen],
                    rows["reported"][chosen],
                    "o",
                    color=INK,
                    mfc=face,
                    ms=4,
                    label=text,
                    clip_on=False,
                )
        surprise = np.abs(rows["reported"] - rows["expected"]) / np.sqrt(rows["expected"] + 1)
        points = np.column_stack([rows["volume"], rows["reported"]])
        shares, named = points / np.nanmax(points, axis=0).clip(1e-9), list[int]()
        for row in np.argsort(-surprise)[:8]:
            if (np.abs(shares[named] - shares[row]) < _LABEL_SIZE).all(axis=1).any():
                continue
            named.append(row)
            axes.annotate(
                rows["place"][row][:24],
                (rows["volume"][row], rows["reported"][row]),
                (4, 4),
                textcoords="offset points",
                size=8,
                color=GREY,
            )
        axes.set_xlabel("Travel from the origin")
        axes.set_ylabel("Imported cases")
        count_axis(axes)
        number_axis(axes.xaxis)
        shared_legend(figure, [axes])
    return figure
