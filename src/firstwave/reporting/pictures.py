"""Figures as SVG for pages, and as files."""

from __future__ import annotations

import io
import logging
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from markupsafe import Markup, escape

from firstwave.reporting.style import STYLE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def to_svg(figure: Figure, description: str) -> Markup:
    """For a page: text stays text, so the browser supplies any script's letters."""
    import matplotlib

    buffer = io.StringIO()
    with matplotlib.rc_context({**STYLE, "svg.hashsalt": description}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = buffer.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    svg = re.sub(r"<style.*?</style>", "", svg, flags=re.S)
    svg = re.sub(r"font-family: [^;\"]*", "font-family: 'DejaVu Sans', Verdana, sans-serif", svg)
    return Markup(svg.replace("<svg", f'<svg role="img" aria-label="{escape(description)}"', 1))


def save_pictures(figure: Figure, stem: Path) -> None:
    """As PNG to paste, and as SVG, in which any script's letters can be shown."""
    import matplotlib

    from firstwave.reporting.fonts import supply_fonts

    if unknown := supply_fonts(figure):
        logging.getLogger("firstwave").warning(
            "%s.png shows boxes for letters such as %s, which no font on this computer has. "
            "Use %s.svg, or install a font for that script, such as one of the Noto fonts.",
            stem.name,
            unknown[:3],
            stem.name,
        )
    stem.with_suffix(".svg").write_text(to_svg(figure, stem.name), encoding="utf-8")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(stem.with_suffix(".png"), dpi=130)
