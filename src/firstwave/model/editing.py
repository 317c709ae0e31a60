"""The text of a model built or changed from Python. All goes through text, to one checker."""

import datetime
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from firstwave.messages import InputError, suggest
from firstwave.model.definition import Definition
from firstwave.model.reading.context import as_day
from firstwave.model.reading.schema import FORMAT
from firstwave.model.source import KeyPath

# Entries of these sections are sections themselves; all others are written on one line.
_NESTED = ("data", "scenarios", "variants", "sweeps")
# A new value for a key of these sections replaces the old, even if both are tables.
_VALUES = ("parameters", "compartments", "simulated_data", "measures", "events")


def new_text(sections: Mapping[str, Any]) -> str:
    document = tomlkit.document()
    _merge(document, {"format": FORMAT, **sections}, ())
    return tomlkit.dumps(document)


def changed_text(model: Definition, changes: Mapping[str, Any]) -> str:
    document = tomlkit.parse(model.source.as_toml())
    before = _names(document)
    _merge(document, changes, ())
    for removed in before - _names(document):
        document.get("labels", {}).pop(removed, None)
    return tomlkit.dumps(document)


def _names(document: Mapping[str, Any]) -> set[str]:
    sections = (
        section for key, section in document.items() if key not in ("labels", "simulated_data")
    )
    return {name for section in sections if isinstance(section, dict) for name in section}


def settable_dates(model: Definition) -> dict[str, tuple[KeyPath, int]]:
    """The place and day of each period and pulse, under the name that sets it.

    A pulse with several dates has `name[1]` for its earliest, and so on. A period that shares its
    name with something else is `periods.name`.
    """
    taken = {*model.parameters, *model.compartments, *(flow.name for flow in model.flows)}
    dates: dict[str, tuple[KeyPath, int]] = {
        f"periods.{x.name}" if x.name in taken else x.name: (("periods", x.name), x.first)
        for x in model.periods
    }
    for flow in model.flows:
        days = flow.timing.days if flow.timing else ()
        for index, day in enumerate(days):
            name = f"{flow.name}[{index + 1}]" if len(days) > 1 else flow.name
            dates[name] = ("flows", flow.name, index), day
    return dates


def _move(model: Definition, changes: dict[str, dict[str, Any]], path: KeyPath, day: Any) -> None:
    if isinstance(day, str) and (read := as_day(day)):
        day = read.value(0)
    name = str(path[1])
    if path[0] == "periods":
        changes["periods"][name] = day
        return
    days = next(flow.timing.days for flow in model.flows if flow.name == name and flow.timing)
    if len(days) == 1:
        changes["flows"][name] = {"on": day}
        return
    listed = changes["flows"].setdefault(name, {"on": list(map(model.calendar.value, days))})
    listed["on"][path[2]] = day


def changes_for_values(
    model: Definition, values: Mapping[str, float | str | datetime.date]
) -> dict[str, Any]:
    written, dates = model.source.parse(), settable_dates(model)
    changes: dict[str, dict[str, Any]] = {
        section: {} for section in ("parameters", "compartments", "periods", "flows")
    }
    for key, value in values.items():
        if key in dates:
            _move(model, changes, dates[key][0], value)
            continue
        name, _, inside = key.removesuffix("]").partition("[")
        name = name.removesuffix("(0)") if name.removesuffix("(0)") in model.compartments else name
        section = "compartments" if name in model.compartments else "parameters"
        if name not in written.get(section, {}):
            known = [*model.parameters, *model.compartments, *model.named_unknowns, *dates]
            hint = suggest(key, known)
            raise InputError(
                f"cannot set '{key}': no parameter or compartment has that name; {hint}"
            )
        old = changes[section].get(name, written[section][name])
        changes[section][name] = _with_entry(
            model, key, old, inside.split(",") if inside else [], value
        )
    return {section: new for section, new in changes.items() if new}


def _with_entry(model: Definition, whole_key: str, old: Any, keys: list[str], value: object) -> Any:
    """A value that is not yet a table by such keys becomes one."""
    if not keys:
        return value
    key = keys[0].strip()
    periods = [period.name for period in model.periods]
    levels = next((levels for levels in model.strata.values() if key in levels), ())
    table = old if isinstance(old, dict) else {}
    if key in table or (key in periods and set(table) & set(periods)):
        pass
    elif (
        levels
        and key in model.strata.get(str(table.get("over")), ())
        and {"values", "each"} & set(table)
    ):
        table = dict(zip(levels, table.get("values") or [table["each"]] * len(levels), strict=True))
    elif levels or key in periods:
        table = dict.fromkeys(levels or periods[:1], old)
    else:
        known = [
            *periods,
            *(level for its_levels in model.strata.values() for level in its_levels),
            *table,
        ]
        raise InputError(
            f"cannot set '{whole_key}': '{key}' is not a period or a level; {suggest(key, known)}"
        )
    return {**table, key: _with_entry(model, whole_key, table.get(key), keys[1:], value)}


def _merge(
    table: MutableMapping[str, Any], changes: Mapping[str, Any], path: tuple[str, ...]
) -> None:
    for key, value in changes.items():
        key = str(key)
        is_section = not path or (len(path) == 1 and path[0] in _NESTED)
        mergeable = isinstance(table.get(key), dict) and not (path and path[0] in _VALUES)
        if value is None:
            table.pop(key, None)
        elif isinstance(value, Mapping) and (mergeable or is_section):
            if not mergeable:
                table[key] = tomlkit.table(is_super_table=key in _NESTED and not path)
            _merge(table[key], value, (*path, key))
            if not mergeable and path:
                # It may stand in the middle of the file, where another section follows.
                table[key].add(tomlkit.nl())
        else:
            table[key] = _inline(value, (*path, key))


def _inline(value: Any, path: tuple[str, ...]) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({str(key): _inline(item, (*path, str(key))) for key, item in value.items()})
        return table
    if isinstance(value, list | tuple | range):
        array = tomlkit.array()
        array.extend(_inline(item, path) for item in value)
        return array
    if type(value).__name__ == "Period" and value.freqstr == "D":
        value = value.start_time
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    if isinstance(value, str | int | float | datetime.date):
        return value
    if isinstance(value, Path):
        return str(value)
    hint = "; pass a DataFrame to fit() as data={...}" if path[0] == "data" else ""
    raise InputError(f"{'.'.join(path)}: a model file cannot hold a {type(value).__name__}{hint}")
