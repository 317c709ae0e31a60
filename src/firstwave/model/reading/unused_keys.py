"""Keys that are sound, but have no effect in the file that holds them.

They get a warning and never an error, since every file of a released format must open.
"""

from collections.abc import Iterator
from itertools import product

from firstwave.catalogue import ENGINES
from firstwave.model.components import entry_name, start_name
from firstwave.model.reading.context import Context
from firstwave.model.reading.schema import FileSchema
from firstwave.model.source import KeyPath, Problem

_NOT_RUN_FOR_VARIANTS = ("scenarios", "sweeps", "sensitivity")


def unused_keys(context: Context, file: FileSchema) -> list[Problem]:
    """For a file that has no problems."""
    finders = (
        _step,
        _fitting,
        _stated,
        _runs,
        _extra_variance,
        _events,
        _scenarios,
        _measures,
        _varied,
        _variants,
    )
    return [problem for find in finders for problem in find(context, file)]


def _unused(path: KeyPath, reason: str, hint: str = "remove it") -> Problem:
    return Problem(path, f"this has no effect, since {reason}", hint, at_key=True)


def _a_variant_changes(context: Context, *keys: str) -> bool:
    return any(key in variant.changes for variant in context.variants.values() for key in keys)


def _may_have_unknowns(context: Context) -> bool:
    return bool(context.priors) or _a_variant_changes(context, "parameters", "compartments")


def _may_have_data(context: Context) -> bool:
    return bool(context.series) or _a_variant_changes(context, "data")


def _step(context: Context, file: FileSchema) -> Iterator[Problem]:
    stepped = [name for name, entry in ENGINES.items() if entry.stepped]

    def takes_steps(engine: object, projection: object) -> bool:
        return engine in stepped or (
            isinstance(projection, dict) and projection.get("engine") in stepped
        )

    variants = {name: variant.changes for name, variant in context.variants.items()}
    stepping = {
        name
        for name, changes in variants.items()
        if takes_steps(
            changes.get("engine", file.engine), changes.get("projection", file.projection)
        )
    }
    if takes_steps(file.engine, file.projection):
        return
    paths: list[KeyPath] = [("step",)] if file.step is not None and not stepping else []
    paths += [
        ("variants", name, "step")
        for name, changes in variants.items()
        if "step" in changes and "engine" not in changes and name not in stepping
    ]
    twin = "binomial" if ENGINES[file.engine].is_random else "euler"
    for path in paths:
        reason = f"the engine {file.engine} takes no fixed steps"
        yield _unused(path, reason, f'remove it, or write engine = "{twin}"')


def _fitting(context: Context, file: FileSchema) -> Iterator[Problem]:
    if file.fit and not _may_have_unknowns(context):
        hint = 'remove it, or give a parameter a prior, like "~ uniform(0, 3)"'
        yield _unused(("fit",), "the model has no unknowns to fit", hint)
    elif file.fit and not _may_have_data(context):
        hint = "remove it, or add a section like [data.cases]"
        yield _unused(("fit",), "the model has no data to fit", hint)


def _stated(context: Context, file: FileSchema) -> Iterator[Problem]:
    if file.simulated_data and not _may_have_data(context):
        yield _unused(("simulated_data",), "the model has no series to simulate")
        return
    if _a_variant_changes(context, "parameters", "compartments"):
        return
    for key, raw in file.simulated_data.items():
        name = start_name(key) if context.kinds.get(key) == "compartment" else key
        entries: dict[KeyPath, str] = {("simulated_data", key): name}
        if isinstance(raw, dict):
            entries = {("simulated_data", key, part): entry_name(name, part) for part in raw}
        for path, entry in entries.items():
            if not any(x == entry or x.startswith(f"{entry}[") for x in context.stated):
                yield _unused(path, f"'{entry}' has no prior")


def _may_be_random(context: Context) -> bool:
    assert context.projection
    return ENGINES[context.projection.engine].is_random or _a_variant_changes(
        context, "engine", "projection"
    )


def _extra_variance(context: Context, file: FileSchema) -> Iterator[Problem]:
    if ENGINES[file.engine].is_random or _may_be_random(context):
        return
    reason = f"the engine {file.engine} has no chance in it"
    for flow, key in product(context.flows, ("clumping", "noise")):
        if getattr(flow, key):
            yield _unused(("flows", flow.name, key), reason, 'write engine = "binomial"')


def _runs(context: Context, file: FileSchema) -> Iterator[Problem]:
    assert context.projection
    if context.projection.runs and not (_may_be_random(context) or _may_have_unknowns(context)):
        reason = "every run is the same without unknowns or a random engine"
        yield _unused(("projection", "runs"), reason)


def _events(context: Context, file: FileSchema) -> Iterator[Problem]:
    for name, event in context.events.items():
        if event.since >= max(context.days or 0, context.horizon or 0):
            reason = "the model ends before the event can happen"
            yield _unused(("events", name, "from"), reason, "check the date, or move `end` later")


def _scenarios(context: Context, file: FileSchema) -> Iterator[Problem]:
    for name, scenario in context.scenarios.items():
        path = ("scenarios", name)
        if scenario.hold and scenario.hold == context.period_names[-1]:
            reason = "the last period lasts to the end anyway"
            yield _unused((*path, "hold"), reason, "name the period whose values are to stay")
        for index, change in enumerate(scenario.changes):
            if change.until is not None and change.until < 0:
                reason = "the change ends before the model's start"
                yield _unused((*path, "changes", index), reason, "check its dates")


def _measures(context: Context, file: FileSchema) -> Iterator[Problem]:
    for name, keys in file.measures.items():
        path = ("measures", name)
        of_one_day = "value" in keys
        has_last_day = "on" in keys or "until" in keys
        if "on" in keys and "until" in keys:
            yield _unused((*path, "until"), "`on` gives the day")
        if of_one_day and "from" in keys:
            yield _unused((*path, "from"), "a `value` is that of one day", "give that day as `on`")
        if "during" in keys and has_last_day and (of_one_day or "from" in keys):
            yield _unused((*path, "during"), "the dates beside it overrule it", "keep one of them")


def _varied(context: Context, file: FileSchema) -> Iterator[Problem]:
    asked = context.sensitivity
    if asked is None or asked.scenario is None:
        return
    for name in asked.vary:
        if context.scenarios[asked.scenario].overrules(name):
            reason = f"the scenario '{asked.scenario}' sets '{name}'"
            yield _unused(("sensitivity", "vary", name), reason)


def _variants(context: Context, file: FileSchema) -> Iterator[Problem]:
    for name, variant in context.variants.items():
        for key in _NOT_RUN_FOR_VARIANTS:
            if key in variant.changes:
                reason = "a variant is only fitted, and measured at its baseline"
                hint = "move it to a model file of its own"
                yield _unused(("variants", name, key), reason, hint)
