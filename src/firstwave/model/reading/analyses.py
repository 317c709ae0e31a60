"""Reading what a file asks of its model: measures, sweeps, variants and sensitivity."""

import math
from typing import Any

from firstwave.catalogue import ENGINES
from firstwave.model.components import Measure, Projection, Sensitivity, Sweep, Variant
from firstwave.model.reading.draft import Draft, is_number
from firstwave.model.reading.scenarios import settable
from firstwave.model.reading.schema import (
    FileSchema,
    MeasureSchema,
    ProjectionSchema,
    SensitivitySchema,
    SweepSchema,
    validated,
)
from firstwave.model.source import KeyPath
from firstwave.tables.cells.calendar import MAX_DAYS

MEASURE_KINDS = ("total", "mean", "peak", "value", "first")
MAX_SWEEP_POINTS = 2500


def read_projection(draft: Draft, file: FileSchema) -> Projection:
    path = ("projection",)
    written = validated(ProjectionSchema, file.projection, path, draft.problems)
    if written.engine is not None:
        draft.require((*path, "engine"), written.engine, "engine", list(ENGINES))
    last = None if written.end is None else draft.day((*path, "end"), written.end)
    if last is not None and not 0 <= last < MAX_DAYS:
        draft.fail((*path, "end"), f"this must be within {MAX_DAYS:,} days after `start`")
    draft.horizon = draft.days if last is None else last + 1
    return Projection(written.engine or file.engine, written.runs, draft.horizon or 1)


def read_measures(draft: Draft, file: FileSchema) -> dict[str, Measure]:
    measures = {}
    for name, raw in file.measures.items():
        path, known = ("measures", name), len(draft.problems)
        draft.check_name(path, name)
        written = validated(MeasureSchema, raw, path, draft.problems)
        kinds = [kind for kind in MEASURE_KINDS if getattr(written, kind) is not None]
        if len(kinds) != 1:
            if len(draft.problems) == known:
                draft.fail(path, "give one of total, mean, peak, value or first", at_key=True)
            continue
        for key, only in (("on", "value"), ("days", "first")):
            if getattr(written, key) is not None and kinds[0] != only:
                draft.fail(
                    (*path, key),
                    f"`{key}` goes with `{only}`",
                    "use `from` and `until`",
                    at_key=True,
                )
        if written.after is not None:
            draft.require((*path, "after"), written.after, "event", list(file.events))
        formula = draft.formula((*path, kinds[0]), getattr(written, kinds[0]), "report")
        first, last = _window(draft, path, written)
        measures[name] = Measure(
            name, kinds[0], formula, first, last, written.days or 1, written.after
        )
    return measures


def _window(draft: Draft, path: KeyPath, written: MeasureSchema) -> tuple[int, int]:
    horizon = draft.horizon or MAX_DAYS
    first, last = 0, horizon - 1
    if written.during and draft.require(
        (*path, "during"), written.during, "period", draft.period_names
    ):
        edges = [period.first for period in draft.periods] + [horizon] * (
            len(draft.period_names) + 1
        )
        at = draft.period_names.index(written.during)
        first, last = max(edges[at], 0), min(edges[at + 1] - 1, last)
    for key, raw in (("from", written.since), ("until", written.until), ("on", written.on)):
        day = None if raw is None else draft.day((*path, key), raw)
        if day is not None and not 0 <= day < horizon:
            draft.fail((*path, key), "this day is not simulated", "move `end` under [projection]")
        elif day is not None:
            first, last = (day, last) if key == "from" else (first, day)
    if first > last:
        draft.fail(path, "no day is left to measure", "check its dates", at_key=True)
    return first, last


def read_sweeps(draft: Draft, file: FileSchema) -> dict[str, Sweep]:
    sweeps = {}
    for name, raw in file.sweeps.items():
        path = ("sweeps", name)
        draft.check_name(path, name)
        written = validated(SweepSchema, raw, path, draft.problems)
        if written.scenario is not None:
            draft.require((*path, "scenario"), written.scenario, "scenario", list(draft.scenarios))
        _check_measures(draft, (*path, "measures"), written.measures, file)
        over = {
            key: _axis(draft, (*path, "over", key), key, x, written)
            for key, x in (written.over or {}).items()
        }
        if math.prod(map(len, over.values())) > MAX_SWEEP_POINTS:
            draft.fail(
                (*path, "over"),
                f"over the limit of {MAX_SWEEP_POINTS:,} points",
                "use fewer values",
            )
        dated = tuple(key for key in over if key not in settable(draft))
        sweeps[name] = Sweep(name, written.scenario, over, dated, tuple(written.measures))
    return sweeps


def _axis(draft: Draft, path: KeyPath, key: str, raw: Any, sweep: SweepSchema) -> tuple[float, ...]:
    """Values of a parameter, or days on which a period or the scenario's changes begin."""
    known = [*settable(draft), *draft.period_names, "from"]
    if not draft.require(path, key, "parameter or period", known, at_key=True):
        return ()
    scenario = draft.scenarios.get(sweep.scenario or "")
    if key == "from" and key not in settable(draft) and not (scenario and scenario.changes):
        draft.fail(
            path, "there are no changes to move", "name a `scenario` that has some", at_key=True
        )

    def value(item: Any) -> float:
        if key not in settable(draft):
            return draft.day(path, item) or 0
        if not is_number(item):
            draft.fail(path, "expected numbers")
        return item if is_number(item) else 0

    if isinstance(raw, list) and raw:
        return tuple(dict.fromkeys(map(value, raw)))
    if (
        isinstance(raw, dict)
        and set(raw) == {"from", "to", "by"}
        and is_number(raw["by"])
        and raw["by"] > 0
    ):
        first, last = value(raw["from"]), value(raw["to"])
        count = math.floor(min((last - first) / raw["by"] + 1e-9, MAX_SWEEP_POINTS)) + 1
        if count > 0 and (key in settable(draft) or raw["by"] % 1 == 0):
            return tuple(float(f"{first + at * raw['by']:.12g}") for at in range(count))
    draft.fail(
        path,
        "expected a list, or a rising range",
        "write [1, 2, 5] or { from = 1, to = 9, by = 2 }",
    )
    return ()


def _check_measures(draft: Draft, path: KeyPath, names: list[str], file: FileSchema) -> None:
    for at, name in enumerate(names):
        draft.require((*path, at), name, "measure", list(file.measures))


def read_variants(draft: Draft, file: FileSchema) -> dict[str, Variant]:
    """What a variant changes is checked when it is applied, as a model of its own."""
    variants = {}
    allowed = [key for key in FileSchema.model_fields if key not in ("format", "variants")]
    for name, raw in file.variants.items():
        path = ("variants", name)
        if not isinstance(raw, dict) or not isinstance(raw.get("nested", False), bool):
            draft.fail(path, "expected a table of changes, with `nested` true or false if given")
            continue
        if name == "main":
            draft.fail(path, "'main' stands for the model itself", "use another name", at_key=True)
        for key in raw:
            draft.require((*path, key), key, "key", [*allowed, "nested"], at_key=True)
        changes = {key: value for key, value in raw.items() if key != "nested"}
        variants[name] = Variant(name, changes, raw.get("nested", False))
    return variants


def read_sensitivity(draft: Draft, file: FileSchema) -> Sensitivity | None:
    if file.sensitivity is None:
        return None
    path = ("sensitivity",)
    written = validated(SensitivitySchema, file.sensitivity, path, draft.problems)
    _check_measures(draft, (*path, "measures"), written.measures, file)
    if written.scenario is not None:
        draft.require((*path, "scenario"), written.scenario, "scenario", list(draft.scenarios))
    if written.method == "sobol" and written.over == "posterior":
        hint = 'use method = "prcc", or over = "priors"'
        draft.fail(
            (*path, "over"), "Sobol indices need independent inputs, which a posterior lacks", hint
        )
    for name, prior in written.vary.items():
        draft.require((*path, "vary", name), name, "parameter", settable(draft), at_key=True)
        if not prior.lstrip().startswith("~"):
            draft.fail((*path, "vary", name), "expected a prior", 'write it like "~ uniform(2, 4)"')
    if not (written.vary or draft.written_priors):
        draft.fail(path, "nothing varies", 'add vary = { latent = "~ uniform(2, 4)" }', at_key=True)
    return Sensitivity(
        written.method,
        written.over,
        written.vary,
        tuple(written.measures),
        written.scenario,
        written.runs,
    )
