"""One scenario beside the baseline, and the model file that holds it."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import firstwave
from firstwave.app import repeat
from firstwave.app.model.opening import by_group, opened_in, told
from firstwave.app.model.snippets import MODEL, loading, script
from firstwave.messages import InputError

_MOST_NUMBERS = 60_000


def what_if(
    folder: Path,
    opened_folder: Path,
    fit_folder: Path | None,
    values: Mapping[str, Any],
    options: Mapping[str, Any],
    name: str,
    keys: Mapping[str, Any] | None,
) -> dict[str, Any]:
    """A job. `keys` are those of a new scenario; without them, `name` is one of the file's."""
    opened = opened_in(opened_folder)
    names = opened.checked.tables["names"]
    written = list(names.query("kind == 'scenario'")["name"])
    model, file = opened.model.with_values(values), opened.source.name
    if keys is not None:
        if name in written:
            raise InputError(f"the model already has a scenario '{name}'; give this another name")
        model = model.replace(scenarios={name: _with_dates(keys)})
    elif name not in written:
        raise InputError(f"the model has no scenario '{name}'; choose another")
    if model.text != opened.model.text:
        file = opened.source.named("what-if")
    # Each of the file's other questions has its own random numbers, so none changes this answer.
    asked = model.replace(
        scenarios={other: None for other in written if other != name},
        sweeps=None,
        variants=None,
        sensitivity=None,
    )
    if fit_folder:
        run = firstwave.run(asked, fit=firstwave.load_fit(fit_folder / "fit"))
    else:
        run = firstwave.run(asked, **options)
    if not run.converged:
        raise InputError("the fit did not converge, so it supports no scenario; fit it again")
    tables = run.tables
    python = script(
        loading(file, {}),
        f"tables = {repeat.python('run', MODEL, **options)}.tables",
        "bands, measures = tables['scenarios'], tables['measures']",
        "averted = tables['averted']" if "averted" in tables else "",
    )
    return {
        "name": name,
        "file": file,
        "text": model.text,
        "simulated": run.simulated,
        "bands": _bands(tables["scenarios"]),
        **{
            key: tables[key].to_dict("records") if key in tables else []
            for key in ("measures", "dates", "averted")
        },
        "notices": [notice for notice in told(run) if notice["level"] == "warning"],
        "repeat": {
            "command": repeat.command("run", file, **options, out="what-if"),
            "python": python,
        },
    }


def _bands(table: Any) -> dict[str, Any]:
    """By quantity and scenario. Where levels would swamp the page, it gets only their sums."""
    if len(table) > _MOST_NUMBERS:
        table = table[~table["name"].str.endswith("]")]
    return {
        name: {
            scenario: band[["date", "lower", "median", "upper"]]
            for scenario, band in by_group(rows, "scenario").items()
        }
        for name, rows in by_group(table, "name").items()
    }


def _with_dates(value: Any) -> Any:
    """JSON carries dates as text, and a model file has them bare."""
    if isinstance(value, Mapping):
        return {key: x if key == "hold" else _with_dates(x) for key, x in value.items()}
    if isinstance(value, list):
        return [_with_dates(item) for item in value]
    try:
        return datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        return value
