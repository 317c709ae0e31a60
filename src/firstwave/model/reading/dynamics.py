"""Reading the sections that say how a model moves: dates, parameters, compartments, flows."""

from typing import Any

from firstwave.catalogue import ENGINES
from firstwave.expressions.parser import Formula
from firstwave.model.components import Flow, Period, start_name
from firstwave.model.reading.context import Context, as_day
from firstwave.model.reading.schema import FileSchema, FlowSchema, validated
from firstwave.model.reading.values import read_value
from firstwave.model.source import KeyPath, Problem
from firstwave.tables.cells.calendar import MAX_DAYS

MAX_STEPS_A_DAY = 10_000


def read_dates(context: Context, file: FileSchema) -> None:
    if file.start is not None:
        context.calendar = as_day(file.start)
        context.day(("start",), file.start)
    last = None if file.end is None else context.day(("end",), file.end)
    if last is not None and last < 0:
        context.fail(("end",), "the end is before the start", "check both dates")
    elif last is not None and last >= MAX_DAYS:
        message = f"the model would run {last + 1:,} days, over the limit of {MAX_DAYS:,}"
        context.fail(("end",), message, "check the years of `start` and `end`")
    elif last is not None:
        context.days = last + 1


def read_engine_and_step(context: Context, file: FileSchema) -> None:
    context.require(("engine",), file.engine, "engine", list(ENGINES))
    steps = 1 / max(file.step or 1, 1e-9)
    if abs(steps - round(steps)) > 1e-4 * steps or steps > MAX_STEPS_A_DAY:
        hint = f"use 1, 0.5, 0.25, 0.1 or the like, down to {1 / MAX_STEPS_A_DAY:g}"
        context.fail(("step",), "a day must be a whole number of steps", hint)
    context.steps_a_day = max(1, round(steps))


def read_periods(context: Context, file: FileSchema) -> None:
    for name, raw in file.periods.items():
        path = ("periods", name)
        context.check_name(path, name)
        first = context.day(path, raw)
        if first is None:
            continue
        if twin := next((period for period in context.periods if period.first == first), None):
            context.fail(path, f"'{twin.name}' begins on the same day", "give each its own date")
        if context.days is not None and first >= max(context.days, context.horizon or 0):
            context.warnings.append(Problem(path, "this period begins after the model's end"))
        context.periods.append(Period(name, first))
    context.periods.sort(key=lambda period: period.first)
    complete = len(context.periods) == len(file.periods)
    context.period_names = (
        [period.name for period in context.periods] if complete else list(file.periods)
    )
    if complete and context.days and context.periods and context.periods[0].first > 0:
        hint = "add a period that begins on the date of `start`"
        context.fail(
            ("periods", context.periods[0].name), "the days before this have no period", hint
        )


def read_parameters(context: Context, file: FileSchema) -> None:
    for name, raw in file.parameters.items():
        path = ("parameters", name)
        if context.declare(path, name, "parameter"):
            read_value(context, path, name, raw, "definition")


def read_compartments(context: Context, file: FileSchema) -> None:
    if file.compartments == {}:
        context.fail(("compartments",), "a model needs a compartment", "add one, like S = 1000")
    for name, raw in (file.compartments or {}).items():
        path = ("compartments", name)
        if context.declare(path, name, "compartment"):
            read_value(context, path, start_name(name), raw, "start")


def read_flows(context: Context, file: FileSchema) -> None:
    for name, raw in (file.flows or {}).items():
        path = ("flows", name)
        context.declare(path, name, "flow")
        _read_flow(context, path, name, raw, file)


def _read_flow(context: Context, path: KeyPath, name: str, raw: Any, file: FileSchema) -> None:
    problems_before = len(context.problems)
    written = validated(FlowSchema, raw, path, context.problems)
    if len(context.problems) == problems_before:
        _check_shape(context, path, written)
    source, from_level = _read_end(context, (*path, "from"), written.source, file)
    target, to_level = _read_end(context, (*path, "to"), written.to, file)
    stages = None
    if written.stages is not None:
        stages = context.formula((*path, "stages"), written.stages, "stages")
    if written.across is not None:
        _check_across(context, (*path, "across"), written)
    if from_level and to_level and context.stratum_of(from_level) != context.stratum_of(to_level):
        hint = "a flow crosses one at most"
        context.fail((*path, "to"), "the two levels are of different strata", hint)
    clumping = _read_extra_variance(context, path, written, "clumping", least=1)
    noise = _read_extra_variance(context, path, written, "noise", least=0)
    for key, amount in (("rate", written.rate), ("total", written.total)):
        if amount is not None:
            flow = Flow(
                name=name,
                source=source,
                target=target,
                formula=context.formula((*path, key), amount, "rate"),
                per_head=key == "rate",
                transmission=written.transmission,
                stages=stages,
                from_level=from_level,
                to_level=to_level,
                across=written.across,
                clumping=clumping,
                noise=noise,
            )
            context.flows.append(flow)


def _read_extra_variance(
    context: Context, path: KeyPath, flow: FlowSchema, key: str, least: float
) -> Formula | None:
    if (raw := getattr(flow, key)) is None:
        return None
    path = (*path, key)
    if flow.stages is not None:
        hint = "put it on the flow of new infections, or leave out `stages`"
        context.fail(path, f"`{key}` does not go with `stages`", hint, at_key=True)
    elif isinstance(raw, int | float) and raw < least:
        context.fail(path, f"`{key}` must be {least} or more", f"{least} is chance alone")
    return context.formula(path, raw, "rate")


def _read_end(
    context: Context, path: KeyPath, end: str | None, file: FileSchema
) -> tuple[str | None, str | None]:
    """A compartment, and the level if it is written like S[child]."""
    if end is None or not file.compartments:
        return end, None
    name, _, level = end.removesuffix("]").partition("[")
    context.require(path, name, "compartment", list(file.compartments))
    if level:
        context.require(path, level, "level", context.all_levels())
    return name, level or None


def _check_across(context: Context, path: KeyPath, flow: FlowSchema) -> None:
    matrices = [name for name, array in context.arrays.items() if array.is_matrix]
    if context.require(path, flow.across or "", "matrix", matrices):
        context.formula(path, flow.across, "rate")
    if None in (flow.source, flow.to) or "[" in f"{flow.source}{flow.to}":
        context.fail(path, "`across` needs `from` and `to`, without levels", at_key=True)


def _check_shape(context: Context, path: KeyPath, flow: FlowSchema) -> None:
    if (flow.rate is None) == (flow.total is None):
        hint = "`rate` is per head of `from` per day; `total` is people per day"
        context.fail(path, "give either `rate` or `total`", hint, at_key=True)
    elif flow.source is None and flow.to is None:
        context.fail(path, "a flow needs `from`, `to` or both", at_key=True)
    elif flow.source is None and flow.rate is not None:
        hint = "add `from`, or write `total` for arrivals from outside"
        context.fail((*path, "rate"), "a rate is per head of `from`", hint, at_key=True)
    elif flow.stages is not None and flow.rate is None:
        context.fail((*path, "stages"), "`stages` goes with `rate`", at_key=True)
    elif flow.source == flow.to and flow.across is None:
        context.fail((*path, "to"), "the flow ends where it begins", "name another compartment")
    elif flow.transmission and flow.to is None:
        hint = "add `to`, the compartment of the newly infected"
        context.fail((*path, "transmission"), "transmission leads nowhere", hint, at_key=True)


def read_outputs(context: Context, file: FileSchema) -> None:
    for name, raw in file.outputs.items():
        path = ("outputs", name)
        if context.declare(path, name, "output"):
            context.outputs[name] = context.formula(path, raw, "report", name)
