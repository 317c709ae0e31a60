"""The options of `check` and `report` that the page may give, each with its type."""

from collections.abc import Mapping
from typing import Any

from firstwave.messages import InputError

READING: dict[str, type] = {
    **dict.fromkeys(("date", "count", "reported", "deaths", "imported", "by"), str),
    **dict.fromkeys(("date_format", "decimal", "encoding", "sheet"), str),
    **dict.fromkeys(("gaps", "zeros", "date_is"), str),
    **dict.fromkeys(("cumulative", "incident", "line_list", "add_up"), bool),
    **dict.fromkeys(("drop_repeats", "keep_far_dates"), bool),
    "interval": int,
    "where": list,
}
REPORTING: dict[str, type] = {
    **dict.fromkeys(("disease", "serial_interval", "delay", "death_delay"), str),
    **dict.fromkeys(("observed_until", "title"), str),
    "dispersion": float,
    "recent": int,
    "seed": int,
}
_IN_WORDS = {str: "text", bool: "yes or no", int: "a whole number", float: "a number"}


def options_of(body: Mapping[str, Any], allowed: Mapping[str, type]) -> dict[str, Any]:
    given = body.get("options", {})
    if not isinstance(given, dict):
        raise InputError("the options are not named; reload the page")
    for name, value in given.items():
        if name not in allowed:
            raise InputError(f"there is no option '{name}' here; reload the page")
        if not _is_a(value, allowed[name]):
            wanted = _IN_WORDS.get(allowed[name], "a list of conditions")
            raise InputError(f"--{name.replace('_', '-')} cannot be {value!r}; give {wanted}")
    # JSON writes 1.0 as 1, which the command would read as 1.0.
    return {name: allowed[name](value) for name, value in given.items()}


def _is_a(value: object, kind: type) -> bool:
    if isinstance(value, list):
        return kind is list and all(isinstance(item, str) for item in value)
    return type(value) is kind or (kind is float and type(value) is int)
