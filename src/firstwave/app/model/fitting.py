"""Fitting the model, and placing each warning beside what it concerns."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import firstwave
from firstwave.app import repeat
from firstwave.app.model.opening import by_group, opened_in, told
from firstwave.app.model.snippets import MODEL, loading, script

_OF_UNKNOWNS = ("bound", "conflict", "uninformed", "not separated", "peaks", "other peak")


def fit_model(
    folder: Path, opened_folder: Path, values: Mapping[str, Any], options: Mapping[str, Any]
) -> dict[str, Any]:
    """A job. `values` are the fixed values and dates that sliders have moved."""
    opened = opened_in(opened_folder)
    fit = firstwave.fit(opened.model.with_values(values), **options)
    fit.save(folder / "fit")
    # The draws of a fit that did not converge support no bands, and may not even run.
    tables = fit.tables if fit.converged else {}
    outline, name = opened.checked.tables, opened.source.name
    parameters = fit.parameters[fit.parameters["name"].isin(outline["values"].get("name", ()))]
    series = outline["names"].query("kind == 'series'")["name"]
    commands = [repeat.command("fit", name, set=values, **options, out="fit")]
    if tables:
        commands.append(repeat.command("run", name, set=values, **options, out="report"))
    python = script(
        loading(name, values),
        f"fit = {repeat.python('fit', MODEL, **options)}",
        "fit.save('fit')",
        "estimates, bands = fit.parameters, fit.tables['predictions']" if tables else "",
    )
    reproduction = tables.get("reproduction")
    return {
        "converged": fit.converged,
        "simulated": fit.simulated,
        "parameters": parameters.to_dict("records"),
        "predictions": by_group(tables.get("predictions", ()), "series"),
        "reproduction": [] if reproduction is None else reproduction.to_dict("records"),
        "notices": [
            {**notice, **concerns(notice, parameters["name"], series)} for notice in told(fit)
        ],
        "repeat": {"command": "\n".join(commands), "python": python},
    }


def concerns(
    notice: Mapping[str, str], unknowns: Iterable[str], series: Iterable[str]
) -> dict[str, list[str]]:
    """The unknowns and series that a warning names."""
    text = notice["text"]
    # Names come before the advice, in which a word like "a" or "one" would pass for an unknown.
    if notice["topic"] in ("peaks", "other peak"):
        named = text
    else:
        named = re.split(r": | is piled | lies at ", text)[0]
    return {
        "unknowns": [
            name
            for name in (unknowns if notice["topic"] in _OF_UNKNOWNS else ())
            if re.search(_mention(name, notice["topic"]), named)
        ],
        "series": [name for name in series if f"'{name}'" in text],
    }


def _mention(name: str, topic: str) -> str:
    ending = r"(?= (?:= )?-?\d)" if "peak" in topic else r"(?![\w\[(])"
    return rf"(?<![\w\[]){re.escape(name)}{ending}"
