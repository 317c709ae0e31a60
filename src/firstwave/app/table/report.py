"""A situation report, saved and set out for the page. It runs in a worker."""

import json
import re
from pathlib import Path
from typing import Any

import firstwave
from firstwave.app.routing import plain
from firstwave.app.table.plots import plots_of, tables_by_place
from firstwave.app.table.reading import notices_with_choices
from firstwave.results.result import contents_of

# The report begins each notice with the part that it is about. The rest are about the table.
_PARTS = {
    "nowcast": "Nowcast: |The nowcast is left out",
    "trend": "Growth[: ]",
    "rt": "Rt: |The reproduction number is left out",
    "forecast": "Forecast: ",
    "severity": "Severity: |Delay to death: |The delay to death is left out",
    "onsets": "Recent onsets may not be reported",
    "delays": "Delay to report: |The delay to report is left out",
}
_FIGURES = {"Cases": "cases", "Rt": "rt", "Local Rt": "rt", "Fatality risk": "severity"}


def make_report(
    folder: Path, path: Path, options: dict[str, Any], repeat: dict[str, str]
) -> dict[str, Any]:
    """Each place has a file of its own, since a page shows few of what may be thousands."""
    report = firstwave.report(path, **options)
    report.save(folder / "report")
    contents: Any = contents_of(report)
    (folder / "places").mkdir()
    tables = tables_by_place(report.tables, is_split=contents.by is not None)
    for number, (name, headlines) in enumerate(contents.place_headlines.items()):
        place = {"headlines": _figures(headlines), "plots": plots_of(tables.get(name, {}))}
        (folder / "places" / f"{number}.json").write_text(json.dumps(plain(place)), "utf-8")
    return {
        "title": contents.title,
        "lead": contents.lead,
        "how_to_read": contents.how_to_read,
        "simulated": contents.simulated,
        "headlines": _figures(contents.opening.headlines),
        "findings": report.findings,
        "notices": [x | {"part": _part_of(x)} for x in notices_with_choices(report)],
        "left_out": contents.left_out,
        "by": contents.by,
        "places": list(contents.place_headlines),
        "sections": {x.key: {"caption": x.caption, "grids": x.grids} for x in contents.sections},
        "tables": [f"{name}.csv" for name in contents.tables],
        "repeat": repeat,
    }


def _figures(headlines: list[Any]) -> list[dict[str, str]]:
    def part(label: str) -> str:
        return _FIGURES.get(label, "forecast" if label.startswith("Next") else "trend")

    return [plain(headline) | {"part": part(headline.label)} for headline in headlines]


def _part_of(notice: dict[str, Any]) -> str:
    return next((x for x, start in _PARTS.items() if re.match(start, notice["text"])), "table")
