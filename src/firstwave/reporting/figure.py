"""The class of every figure. Matplotlib is slow to import, so only `canvas.panels` loads this."""

from matplotlib.figure import Figure

from firstwave.reporting.pictures import to_svg


class Plot(Figure):
    """A Matplotlib figure that shows itself in a notebook without pyplot."""

    def _repr_svg_(self) -> str:
        return str(to_svg(self, "plot"))
