"""Reading the sections that say how a model moves: dates, parameters, compartments, flows."""

from firstwave.catalogue import ENGINES
from firstwave.model.components import Flow, Period, start_name
from firstwave.model.reading.draft import Draft, as_day
from firstwave.model.reading.schema import FileSchema, FlowSchema, validated
from firstwave.model.reading.values import read_value
from firstwave.model.source import KeyPath, Problem
from firstwave.tables.cells.calendar import MAX_DAYS

MAX_STEPS_A_DAY = 10_000


def read_dates(draft: Draft, file: FileSchema) -> None:
    if file.start is not None:
        draft.calendar = as_day(file.start)
        draft.day(("start",), file.start)
    last = None if file.end is None else draft.day(("end",), file.end)
    if last is not None and last < 0:
        draft.fail(("end",), "the end is before the start", "check both dates")
    elif last is not None and last >= MAX_DAYS:
        message = f"the model would run {last + 1:,} days, over the limit of {MAX_DAYS:,}"
        draft.fail(("end",), message, "check the years of `start` and `end`")
    elif last is not None:
        draft.days = last + 1


def read_steps_a_day(draft: Draft, file: FileSchema) -> int:
    draft.require(("engine",), file.engine, "engine", list(ENGINES))
    steps = 1 / max(file.step or 1, 1e-9)
    if abs(steps - round(steps)) > 1e-4 * steps or steps > MAX_STEPS_A_DAY:
        hint = f"use 1, 0.5, 0.25, 0.1 or the like, down to {1 / MAX_STEPS_A_DAY:g}"
        draft.fail(("step",), "a day must be a whole number of steps", hint)
    return max(1, round(steps))


def read_periods(draft: Draft, file: FileSchema) -> None:
    for name, raw in file.periods.items():
        path = ("periods", name)
        draft.check_name(path, name)
        first = draft.day(path, raw)
        if first is None:
            continue
        if twin := next((period for period in draft.periods if period.first == first), None):
            draft.fail(path, f"'{twin.name}' begins on the same day", "give each its own date")
        if draft.days is not None and first >= max(draft.days, draft.horizon or 0):
            draft.doubts.append(Problem(path, "this period begins after the model's end"))
        draft.periods.append(Period(name, first))
    draft.periods.sort(key=lambda period: period.first)
    complete = len(draft.periods) == len(file.periods)
    draft.period_names = [p.name for p in draft.periods] if complete else list(file.periods)
    if complete and draft.days and draft.periods and draft.periods[0].first > 0:
        hint = "add a period that begins on the date of `start`"
        draft.fail(("periods", draft.periods[0].name), "the days before this have no period", hint)


def read_parameters(draft: Draft, file: FileSchema) -> None:
    for name, raw in file.parameters.items():
        path = ("parameters", name)
        if draft.declare(path, name, "parameter"):
            read_value(draft, path, name, raw, "definition")


def read_compartments(draft: Draft, file: FileSchema) -> None:
    if file.compartments == {}:
        draft.fail(("compartments",), "a model needs a compartment", "add one, like S = 1000")
    for name, raw in (file.compartments or {}).items():
        path = ("compartments", name)
        if draft.declare(path, name, "compartment"):
            read_value(draft, path, start_name(name), raw, "start")


def read_flows(draft: Draft, file: FileSchema) -> None:
    for name, raw in (file.flows or {}).items():
        path = ("flows", name)
        draft.declare(path, name, "flow")
        known = len(draft.problems)
        flow = validated(FlowSchema, raw, path, draft.problems)
        if len(draft.problems) == known:
            _check_shape(draft, path, flow)
        (source, from_level), (target, to_level) = (
            _read_end(draft, (*path, key), end, file)
            for key, end in (("from", flow.source), ("to", flow.to))
        )
        stages = (
            None if flow.stages is None else draft.formula((*path, "stages"), flow.stages, "stages")
        )
        if flow.across is not None:
            _check_across(draft, (*path, "across"), flow)
        if from_level and to_level and draft.stratum_of(from_level) != draft.stratum_of(to_level):
            draft.fail(
                (*path, "to"),
                "the two levels are of different strata",
                "a flow crosses one at most",
            )
        for key, amount in (("rate", flow.rate), ("total", flow.total)):
            if amount is not None:
                formula = draft.formula((*path, key), amount, "rate")
                draft.flows.append(
                    Flow(
                        name,
                        source,
                        target,
                        formula,
                        key == "rate",
                        flow.transmission,
                        stages,
                        from_level,
                        to_level,
                        flow.across,
                    )
                )


def _read_end(
    draft: Draft, path: KeyPath, end: str | None, file: FileSchema
) -> tuple[str | None, str | None]:
    """A compartment, and the level if it is written like S[child]."""
    if end is None or not file.compartments:
        return end, None
    name, _, level = end.removesuffix("]").partition("[")
    draft.require(path, name, "compartment", list(file.compartments))
    if level:
        draft.require(path, level, "level", [x for levels in draft.strata.values() for x in levels])
    return name, level or None


def _check_across(draft: Draft, path: KeyPath, flow: FlowSchema) -> None:
    if draft.require(
        path, flow.across or "", "matrix", [name for name, x in draft.arrays.items() if x.is_matrix]
    ):
        draft.formula(path, flow.across, "rate")
    if None in (flow.source, flow.to) or "[" in f"{flow.source}{flow.to}":
        draft.fail(path, "`across` needs `from` and `to`, without levels", at_key=True)


def _check_shape(draft: Draft, path: KeyPath, flow: FlowSchema) -> None:
    if (flow.rate is None) == (flow.total is None):
        hint = "`rate` is per head of `from` per day; `total` is people per day"
        draft.fail(path, "give either `rate` or `total`", hint, at_key=True)
    elif flow.source is None and flow.to is None:
        draft.fail(path, "a flow needs `from`, `to` or both", at_key=True)
    elif flow.source is None and flow.rate is not None:
        hint = "add `from`, or write `total` for arrivals from outside"
        draft.fail((*path, "rate"), "a rate is per head of `from`", hint, at_key=True)
    elif flow.stages is not None and flow.rate is None:
        draft.fail((*path, "stages"), "`stages` goes with `rate`", at_key=True)
    elif flow.source == flow.to and flow.across is None:
        draft.fail((*path, "to"), "the flow ends where it begins", "name another compartment")
    elif flow.transmission and flow.to is None:
        hint = "add `to`, the compartment of the newly infected"
        draft.fail((*path, "transmission"), "transmission leads nowhere", hint, at_key=True)


def read_outputs(draft: Draft, file: FileSchema) -> None:
    for name, raw in file.outputs.items():
        path = ("outputs", name)
        if draft.declare(path, name, "output"):
            draft.outputs[name] = draft.formula(path, raw, "report", name)
