"""The requests of the view "A model"."""

from functools import cache
from pathlib import Path
from typing import Any

from starlette.routing import Route

import firstwave
from firstwave.app.model.curves import curves
from firstwave.app.model.fitting import fit_model
from firstwave.app.model.opening import Source, check_text, opened_in, text_of
from firstwave.app.model.rough import rough_values
from firstwave.app.model.what_if import what_if
from firstwave.app.routing import post
from firstwave.messages import InputError

Body = dict[str, Any]


@cache
def _bundled() -> dict[str, dict[str, str]]:
    starters = sorted((Path(firstwave.__file__).parent / "starters").glob("*.toml"))
    return {
        "starters": {path.stem: firstwave.load_model(path).title for path in starters},
        "studies": firstwave.list_studies(),
    }


def _part(body: Body, key: str, kind: type, default: object = None) -> Any:
    value = default if body.get(key) is None else body[key]
    if not isinstance(value, kind):
        raise InputError(f"the request has no proper '{key}'; reload the page")
    return value


def _folders(body: Body, state: Any) -> tuple[Path, Path | None]:
    """Those of the jobs that checked the model and, if any did, fitted it."""
    opened = state.jobs.folder(_part(body, "opened", str))
    return opened, state.jobs.folder(_part(body, "fit", str)) if body.get("fit") else None


def _options(body: Body) -> dict[str, Any]:
    given, options = _part(body, "options", dict, {}), dict[str, Any]()
    if given.get("simulated_data"):
        options["simulated_data"] = True
    for key in ("ess", "max_runs", "seed"):
        if given.get(key) is not None or key == "seed":
            if type(given.get(key)) is not int:
                raise InputError(f"{key} is not a whole number; give one, such as 1000")
            options[key] = given[key]
    return options


def _text(body: Body, state: Any) -> object:
    return {"text": text_of(state.files.path(_part(body, "ref", str)))}


def _check(body: Body, state: Any) -> object:
    ref, text = _part(body, "ref", str), _part(body, "text", str)
    path = state.files.path(ref)
    source = Source(text, path, state.files.shown(ref), is_edited=text != text_of(path))
    return {"job": state.jobs.start(check_text, source)}


def _curves(body: Body, state: Any) -> object:
    opened, fit = _folders(body, state)
    return curves(opened, _part(body, "values", dict, {}), _part(body, "shown", list, []), fit)


def _file(body: Body, state: Any) -> object:
    """The model with the values that sliders have moved."""
    opened, values = opened_in(_folders(body, state)[0]), _part(body, "values", dict, {})
    name = opened.source.named("changed") if values else opened.source.name
    return {"name": name, "text": opened.model.with_values(values).text}


def _rough(body: Body, state: Any) -> object:
    return {"job": state.jobs.start(rough_values, _folders(body, state)[0])}


def _fit(body: Body, state: Any) -> object:
    opened, values = _folders(body, state)[0], _part(body, "values", dict, {})
    return {"job": state.jobs.start(fit_model, opened, values, _options(body))}


def _what_if(body: Body, state: Any) -> object:
    keys = None if body.get("keys") is None else _part(body, "keys", dict)
    folders, values = _folders(body, state), _part(body, "values", dict, {})
    asked = (values, _options(body), _part(body, "name", str), keys)
    return {"job": state.jobs.start(what_if, *folders, *asked)}


ROUTES: list[Route] = [
    post("/api/model/bundled", lambda _body, _state: _bundled()),
    post("/api/model/text", _text),
    post("/api/model/check", _check),
    post("/api/model/curves", _curves),
    post("/api/model/file", _file),
    post("/api/model/rough", _rough),
    post("/api/model/fit", _fit),
    post("/api/model/what-if", _what_if),
]
