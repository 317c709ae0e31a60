"""How a table is read, for the page. It runs in a worker."""

from pathlib import Path
from typing import Any

import firstwave
from firstwave.app.routing import failure_of
from firstwave.messages import InputError
from firstwave.results.result import Result, contents_of


def read_table(
    folder: Path, path: Path, options: dict[str, Any], repeat: dict[str, str]
) -> dict[str, Any]:
    """A refusal is part of the answer, so that the columns can be shown beside it."""
    try:
        checked = firstwave.check(path, **options)
    except InputError as error:
        return {"error": failure_of(error), "columns": getattr(error, "file_columns", None)}
    if not hasattr(checked, "shape"):
        raise InputError(f"{path.name} is a model; end its name with .toml, and open it as one")
    contents = contents_of(checked)
    return {
        "is_line_list": checked.shape == "line list",
        "summary": {key: contents.record[key] for key in ("shape", "dates", "totals")},
        "columns": contents.record["file_columns"],
        "places": contents.tables["totals"],
        "notices": notices_with_choices(checked),
        "repeat": repeat,
    }


def notices_with_choices(result: Result[Any]) -> list[dict[str, Any]]:
    return [
        {"level": x.level, "topic": x.topic, "text": x.text, "choices": getattr(x, "choices", ())}
        for x in contents_of(result).notices
    ]
