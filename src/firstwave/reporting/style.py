"""The colours and settings of all plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    pass


# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, PURPLE, SKY, AMBER = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#E69F00",
)
INK, GREY, PALE = "#1c2530", "#66707c", "#f0f2f5"
WIDTH = 8.6

STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
    "svg.fonttype": "none",
}


def line_style(index: int) -> dict[str, Any]:
    """Dashes differ as well as colours, for print."""
    colours, dashes = (BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY, GREY), ("-", "--", "-.", ":")
    return {"color": colours[index % len(colours)], "linestyle": dashes[index % len(dashes)]}
