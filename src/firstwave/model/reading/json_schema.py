"""A JSON Schema for editors, made from the same classes that check a file."""

from typing import Any

from firstwave.catalogue import ENGINES
from firstwave.distributions.likelihoods import LIKELIHOODS
from firstwave.messages import listing
from firstwave.model.reading import schema
from firstwave.model.reading.pulses import CALENDAR_REPEAT
from firstwave.model.reading.schema import Section

Json = dict[str, Any]

_EXPRESSION: Json = {"type": ["number", "string"]}
_DAY: Json = {"type": ["string", "integer"], "description": "A date, or a day number."}
_INTERVAL: Json = {
    "anyOf": [{"type": "integer", "minimum": 1, "maximum": 366}, {"enum": ["month", "year"]}]
}
_ON: Json = {
    "anyOf": [_DAY, {"type": "array", "items": _DAY}],
    "description": "Makes it a pulse: a date, a list of dates, an event or a period.",
}
_EVERY: Json = {
    "anyOf": [
        {"type": "number", "minimum": 1},
        {"type": "string", "pattern": f"^{CALENDAR_REPEAT.pattern}$"},
    ],
    "description": "Days from one pulse to the next, or words like year or 3 months.",
}
_UNTIL: Json = {**_DAY, "description": "The last day, or a condition that ends it."}
_ABOUT = {
    "start": "The first day: a date, or a day number.",
    "end": "The last day.",
    "step": "Days in a step of euler or binomial. It must divide a day.",
    "periods": "name = first day. Each lasts until the next begins.",
    "strata": "name = list of levels. Every compartment is split by each.",
    "parameters": 'A number, an "expression", a "~ prior", a table by period or level, or a walk.',
    "unsplit": "stratum = list of the compartments that it does not split.",
    "continuous": "Compartments that random engines never round, such as a concentration.",
    "susceptible": "Compartments of those with no immunity, for the basic reproduction number.",
    "compartments": "Values at the very start of `start`.",
    "flows": "name = { from, to, rate or total }. With `on` it is a pulse.",
    "outputs": "Further expressions to report.",
    "labels": "Your words for any name, used in reports.",
    "data": "Series to fit.",
    "simulated_data": "Values of unknowns at which --simulated-data draws its counts.",
    "scenarios": "Changes to run beside the baseline, on the same draws.",
    "variants": "Other versions of this file, each fitted afresh.",
    "rate": "Per head of `from` per day.",
    "total": "A flow's people per day, or a measure's sum over days.",
    "share": "The share of `from` that a pulse moves, from 0 to 1.",
    "transmission": "Marks new infections, for the reproduction number.",
    "stages": "Gives the stay in `from` an Erlang length of this shape.",
    "across": "A matrix of rates from level to level.",
    "clumping": "Superspreading: how many times its variance is what chance alone gives.",
    "noise": "The intensity of gamma white noise on the rate, in the root of days.",
    "drift": "The sd of one step of a random walk.",
    "ahead": "Whether a walk in transmission is drawn back towards R = 1 beyond the data.",
    "likelihood": f"{listing([kind.usage for kind in LIKELIHOODS.values()], 'or')}.",
    "delay": "A distribution of days from a flow to its being counted. It may use unknowns.",
    "interval": "The days that a row covers, or a calendar month or year.",
    "detection_limit": "A value below it says only that it was below it.",
    "weekday": "Fits a day-of-week effect.",
    "hold": "The period whose values stay to the end.",
}


def model_schema() -> Json:
    """Give the JSON Schema of a model file, with which an editor can complete and check keys.

    It knows the keys; `check` also knows their meaning.

    Returns
    -------
    dict
        The schema, ready for `json.dump`.

    Examples
    --------
    >>> import firstwave
    >>> "compartments" in firstwave.model_schema()["properties"]
    True
    """
    value = {"$ref": "#/definitions/value"}
    values = _table(value)
    expressions = _table(_EXPRESSION)
    forms = [
        _keys(schema.WalkSchema, start=value, drift=value),
        _keys(schema.OverSchema, each=value),
        _keys(schema.DatedSchema),
    ]
    change = _keys(schema.ChangeSchema, until=_UNTIL, scale=expressions, set=expressions)
    sections = {
        "engine": {"enum": list(ENGINES)},
        "periods": _table(_DAY),
        "parameters": values,
        "compartments": values,
        "flows": _table(_keys(schema.FlowSchema, on=_ON, every=_EVERY)),
        "outputs": expressions,
        "data": _table(
            _keys(schema.SeriesSchema, smooth={"type": ["integer", "object"]}, interval=_INTERVAL)
        ),
        "fit": _keys(schema.FitSchema),
        "events": _table(_keys(schema.EventSchema, until=_UNTIL)),
        "scenarios": _table(
            _keys(
                schema.ScenarioSchema,
                changes={"type": "array", "items": change},
                set=expressions,
                periods=_table(_DAY),
            )
        ),
        "projection": _keys(schema.ProjectionSchema, engine={"enum": list(ENGINES)}),
        "measures": _table(_keys(schema.MeasureSchema)),
        "sweeps": _table(_keys(schema.SweepSchema)),
        "variants": _table({"type": "object", "properties": {"nested": {"type": "boolean"}}}),
        "sensitivity": _keys(schema.SensitivitySchema),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **_keys(schema.FileSchema, **sections),
        "title": f"A firstwave model, format {schema.FORMAT}",
        "definitions": {"value": {"anyOf": [_EXPRESSION, *forms, values]}},
    }


def _table(entry: Json) -> Json:
    return {"type": "object", "additionalProperties": entry}


def _keys(section: type[Section], **exact: Json) -> Json:
    """A section's schema. `exact` gives that of keys which the class types too loosely."""
    generated = section.model_json_schema()
    keys = {}
    for key, written in generated["properties"].items():
        typed = {word: x for word, x in written.items() if word != "title" and x is not None}
        untyped = _DAY if key in ("start", "end", "from", "until", "on") else _EXPRESSION
        keys[key] = dict(exact.get(key, typed or untyped))
        is_start_of_walk = key == "start" and key in exact
        if key in _ABOUT and not is_start_of_walk:
            keys[key]["description"] = _ABOUT[key]
    return {
        "type": "object",
        "properties": keys,
        "required": generated.get("required", []),
        "additionalProperties": False,
    }
