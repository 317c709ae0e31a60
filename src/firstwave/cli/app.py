"""Finding the commands, and putting them together."""

import importlib
import pkgutil
from typing import Any

from cyclopts import App, Parameter

from firstwave.cli import commands
from firstwave.cli.listing import HEADINGS, PLACES
from firstwave.version import VERSION


def build_app(wanted: str | None = None) -> App:
    """With every command, unless `wanted` names one: loading them all would slow each start."""
    app = App(
        name="firstwave",
        help="Checked epidemic models, fits and reports for the first weeks of an outbreak.",
        help_epilogue="Add `--verbose` to any command to see every note.",
        version=VERSION,
        help_format="markdown",
        default_parameter=Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    found = [_load(name) for name in ([wanted] if wanted in names else names)]
    for function in sorted(found, key=_rank):
        heading, place = PLACES[id(function)]
        if isinstance(function, App):
            function.group = heading
            app.command(function)
        else:
            app.command(function, group=heading, sort_key=place)
    return app


def _rank(function: Any) -> tuple[int, int]:
    heading, place = PLACES[id(function)]
    return HEADINGS.index(heading), place


def _load(name: str) -> Any:
    return getattr(importlib.import_module(f"{commands.__name__}.{name}"), name)
