"""Reading what a file asks of its model: fit, projection, measures, sweeps and the like."""

import math
from typing import Any

from firstwave.catalogue import ENGINES
from firstwave.model.components import FitSettings, Measure, Projection, Sensitivity, Sweep, Variant
from firstwave.model.reading.context import Context, is_number
from firstwave.model.reading.scenarios import settable
from firstwave.model.reading.schema import (
    FileSchema,
    FitSchema,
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


def read_fit_settings(context: Context, file: FileSchema) -> None:
    written = validated(FitSchema, file.fit, ("fit",), context.problems)
    context.fitting = FitSettings(written.sampler, written.ess)


def read_projection(context: Context, file: FileSchema) -> None:
    path = ("projection",)
    written = validated(ProjectionSchema, file.projection, path, context.problems)
    if written.engine is not None:
        context.require((*path, "engine"), written.engine, "engine", list(ENGINES))
    last = None if written.end is None else context.day((*path, "end"), written.end)
    if last is not None and not 0 <= last < MAX_DAYS:
        context.fail((*path, "end"), f"this must be within {MAX_DAYS:,} days after `start`")
    context.horizon = context.days if last is None else last + 1
    context.projection = Projection(
        written.engine or file.engine, written.runs, context.horizon or 1
    )


def read_measures(context: Context, file: FileSchema) -> None:
    for name, raw in file.measures.items():
        path = ("measures", name)
        problems_before = len(context.problems)
        context.check_name(path, name)
        written = validated(MeasureSchema, raw, path, context.problems)
        kinds = [kind for kind in MEASURE_KINDS if getattr(written, kind) is not None]
        if len(kinds) != 1:
            if len(context.problems) == problems_before:
                context.fail(path, "give one of total, mean, peak, value or first", at_key=True)
            continue
        kind = kinds[0]
        for key, its_kind in (("on", "value"), ("days", "first")):
            if getattr(written, key) is not None and kind != its_kind:
                context.fail(
                    (*path, key),
                    f"`{key}` goes with `{its_kind}`",
                    "use `from` and `until`",
                    at_key=True,
                )
        if written.after is not None:
            context.require((*path, "after"), written.after, "event", list(file.events))
        formula = context.formula((*path, kind), getattr(written, kind), "report")
        first, last = _window(context, path, written)
        context.measures[name] = Measure(
            name, kind, formula, first, last, written.days or 1, written.after
        )


def _window(context: Context, path: KeyPath, written: MeasureSchema) -> tuple[int, int]:
    horizon = context.horizon or MAX_DAYS
    first, last = 0, horizon - 1
    if written.during and context.require(
        (*path, "during"), written.during, "period", context.period_names
    ):
        # A period with a bad date has a name but no first day, so the list is padded.
        edges = [period.first for period in context.periods]
        edges += [horizon] * (len(context.period_names) + 1)
        index = context.period_names.index(written.during)
        first = max(edges[index], 0)
        last = min(edges[index + 1] - 1, last)
    for key, raw in (("from", written.since), ("until", written.until), ("on", written.on)):
        day = None if raw is None else context.day((*path, key), raw)
        if day is not None and not 0 <= day < horizon:
            context.fail((*path, key), "this day is not simulated", "move `end` under [projection]")
        elif day is not None:
            first, last = (day, last) if key == "from" else (first, day)
    if first > last:
        context.fail(path, "no day is left to measure", "check its dates", at_key=True)
    return first, last


def read_sweeps(context: Context, file: FileSchema) -> None:
    for name, raw in file.sweeps.items():
        path = ("sweeps", name)
        context.check_name(path, name)
        written = validated(SweepSchema, raw, path, context.problems)
        if written.scenario is not None:
            context.require(
                (*path, "scenario"), written.scenario, "scenario", list(context.scenarios)
            )
        _check_measures(context, (*path, "measures"), written.measures, file)
        over = {
            key: _axis(context, (*path, "over", key), key, values, written)
            for key, values in (written.over or {}).items()
        }
        if math.prod(map(len, over.values())) > MAX_SWEEP_POINTS:
            context.fail(
                (*path, "over"),
                f"over the limit of {MAX_SWEEP_POINTS:,} points",
                "use fewer values",
            )
        dated = tuple(key for key in over if key not in settable(context))
        context.sweeps[name] = Sweep(name, written.scenario, over, dated, tuple(written.measures))


def _axis(
    context: Context, path: KeyPath, key: str, raw: Any, sweep: SweepSchema
) -> tuple[float, ...]:
    """Values of a parameter, or days on which a period or the scenario's changes begin."""
    known = [*settable(context), *context.period_names, "from"]
    if not context.require(path, key, "parameter or period", known, at_key=True):
        return ()
    scenario = context.scenarios.get(sweep.scenario or "")
    if key == "from" and key not in settable(context) and not (scenario and scenario.changes):
        context.fail(
            path, "there are no changes to move", "name a `scenario` that has some", at_key=True
        )

    def value(item: Any) -> float:
        if key not in settable(context):
            return context.day(path, item) or 0
        if not is_number(item):
            context.fail(path, "expected numbers")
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
        if count > 0 and (key in settable(context) or raw["by"] % 1 == 0):
            return tuple(float(f"{first + index * raw['by']:.12g}") for index in range(count))
    context.fail(
        path,
        "expected a list, or a rising range",
        "write [1, 2, 5] or { from = 1, to = 9, by = 2 }",
    )
    return ()


def _check_measures(context: Context, path: KeyPath, names: list[str], file: FileSchema) -> None:
    for index, name in enumerate(names):
        context.require((*path, index), name, "measure", list(file.measures))


def read_variants(context: Context, file: FileSchema) -> None:
    """What a variant changes is checked when it is applied, as a model of its own."""
    allowed = [key for key in FileSchema.model_fields if key not in ("format", "variants")]
    for name, raw in file.variants.items():
        path = ("variants", name)
        if not isinstance(raw, dict) or not isinstance(raw.get("nested", False), bool):
            context.fail(path, "expected a table of changes, with `nested` true or false if given")
            continue
        if name == "main":
            context.fail(
                path, "'main' stands for the model itself", "use another name", at_key=True
            )
        for key in raw:
            context.require((*path, key), key, "key", [*allowed, "nested"], at_key=True)
        changes = {key: value for key, value in raw.items() if key != "nested"}
        context.variants[name] = Variant(name, changes, raw.get("nested", False))


def read_sensitivity(context: Context, file: FileSchema) -> None:
    if file.sensitivity is None:
        return
    path = ("sensitivity",)
    written = validated(SensitivitySchema, file.sensitivity, path, context.problems)
    _check_measures(context, (*path, "measures"), written.measures, file)
    if written.scenario is not None:
        context.require((*path, "scenario"), written.scenario, "scenario", list(context.scenarios))
    if written.method == "sobol" and written.over == "posterior":
        hint = 'use method = "prcc", or over = "priors"'
        context.fail(
            (*path, "over"), "Sobol indices need independent inputs, which a posterior lacks", hint
        )
    for name, prior in written.vary.items():
        context.require((*path, "vary", name), name, "parameter", settable(context), at_key=True)
        if not prior.lstrip().startswith("~"):
            context.fail(
                (*path, "vary", name), "expected a prior", 'write it like "~ uniform(2, 4)"'
            )
    if not (written.vary or context.written_priors):
        context.fail(
            path, "nothing varies", 'add vary = { latent = "~ uniform(2, 4)" }', at_key=True
        )
    context.sensitivity = Sensitivity(
        written.method,
        written.over,
        written.vary,
        tuple(written.measures),
        written.scenario,
        written.runs,
    )
