"""The class of every figure. Matplotlib is slow to import, so only `canvas.panels` loads this."""

from typing import Any

from matplotlib.figure import Figure

from firstwave.reporting.fonts import supply_fonts
from firstwave.reporting.pictures import to_svg


class Plot(Figure):
    """A Matplotlib figure that shows itself in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        if options.get("format") != "svg":
            supply_fonts(self)
        super().savefig(*arguments, **options)

    def _repr_svg_(self) -> str:
        return str(to_svg(self, "plot"))
