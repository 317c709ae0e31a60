"""From a Model and a scenario to a System."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from firstwave.arrays import Floats
from firstwave.expressions.parser import Formula
from firstwave.expressions.tree import Expr, apply, ifelse, labels, leaf, number, substitute, total
from firstwave.messages import InputError, suggest
from firstwave.model.components import Event, Flow, Scenario, Walk, entry_name, start_name
from firstwave.model.lowering.contacts import transposed_matrices
from firstwave.model.lowering.history import DAY, History, before_anything_happens, happened
from firstwave.model.lowering.stages import compartment_parts, flow_parts, in_stages
from firstwave.model.lowering.strata import Spreader
from firstwave.model.lowering.system import TIME, Move, System, Trigger
from firstwave.model.model import Model
from firstwave.model.reading.weekday import WEEKDAY
from firstwave.model.source import KeyPath

PERIOD = leaf("column", "period")
BASELINE = Scenario("baseline")


def find_scenario(model: Model, name: str | None) -> Scenario:
    if name is None or name == BASELINE.name:
        return BASELINE
    if name not in model.scenarios:
        raise InputError(
            f"{model.source.name} has no scenario '{name}'; {suggest(name, model.scenarios)}"
        )
    return model.scenarios[name]


def build_system(
    model: Model,
    scenario: Scenario = BASELINE,
    *,
    engine: str | None = None,
    days: int | None = None,
) -> System:
    days, spreader = days or model.days, Spreader(model)
    definitions, constants = _definitions(model, scenario, spreader)
    columns, events = _columns(model, scenario, days), dict(model.events)
    _apply_changes(definitions, columns, events, scenario, days)
    totals = _running_totals(model, spreader)
    history, meanings = History(columns), _resolved(definitions, scenario, totals)

    # Each comes after those that it needs, so a fault is reported where it was written.
    for defined, tree in meanings.items():
        spreader.rewrite(tree, _path_of(model, defined.label))

    def lowered(tree: Expr, path: KeyPath = ()) -> Expr:
        return history.rewrite(spreader.rewrite(tree, path))

    def resolved(tree: Expr, path: KeyPath) -> Expr:
        return lowered(substitute(tree, meanings), path)

    starts = {
        name: before_anything_happens(lowered(before_anything_happens(tree)))
        for name, tree in _starts(model, definitions, scenario).items()
    }
    for name, start in starts.items():
        spreader.without_matrix(start, ("compartments", name))
    meanings |= {leaf("name", start_name(name)): start for name, start in starts.items()}
    moves = {
        flow.name: _move(flow, resolved(flow.formula.tree, ("flows", flow.name)), spreader)
        for flow in model.flows
    }
    asked = {
        formula.tree: spreader.as_one_number(
            resolved(_with_row_names(formula.tree, meanings), path), path, may_sum=may_sum
        )
        for formula, path, may_sum in _questions(model)
    }
    rewritten = {name: lowered(tree) for name, tree in meanings.items()}
    for name in model.outputs:
        spreader.without_matrix(rewritten[leaf("name", name)], ("outputs", name))

    def moment(name: str) -> KeyPath:
        """Where an event, a period or a change that waits for a condition is written."""
        if name in model.events:
            return "events", name
        return ("scenarios", scenario.name) if name in events else ("periods", name)

    def single(tree: Expr, name: str) -> Expr:
        return spreader.as_one_number(tree, moment(name), may_sum=False)

    watched = {
        name: (
            (event.since <= DAY) & single(resolved(event.condition.tree, moment(name)), name),
            single(resolved(event.days.tree, moment(name)), name) if event.days else None,
        )
        for name, event in events.items()
    }
    firsts = {period.name: period.first for period in model.periods} | dict(scenario.periods)
    watched = {x: (firsts[x] <= DAY, None) for x in history.remembered if x not in events} | watched
    system = System(
        model=model,
        engine=engine or model.engine,
        days=days,
        inputs=model.unknowns,
        constants=constants,
        columns=columns,
        starts={
            part: x / model.stages.get(name, 1)
            for name, x in starts.items()
            for part in compartment_parts(model, name)
        },
        moves=tuple(in_stages(model, moves)),
        triggers=tuple(
            Trigger(
                x,
                *watched[x],
                {slot: single(value, x) for slot, value in history.remembered.get(x, {}).items()},
            )
            for x in watched
        ),
        meanings=rewritten,
        asked=asked,
        layout=spreader.layout,
        arrays=spreader.arrays,
    )
    return replace(system, notices=(*model.notices, *transposed_matrices(system)))


def _move(flow: Flow, amount: Expr, spreader: Spreader) -> Move:
    spreader.without_matrix(amount, ("flows", flow.name))
    factor, route = spreader.route(flow)
    return Move(
        flow.name,
        flow.source,
        flow.target,
        factor * amount if factor else amount,
        flow.per_head,
        flow.transmission,
        route,
    )


def _path_of(model: Model, name: str) -> KeyPath:
    """Where a name is defined; for a table's entry or a start, where the whole is."""
    whole = re.split(r"[\[(]", name)[0]
    if whole in model.compartments:
        return "compartments", whole
    return "outputs" if whole in model.outputs else "parameters", whole


def _questions(model: Model) -> Iterator[tuple[Formula, KeyPath, bool]]:
    """Each formula that must give one number, its place, and whether it may be summed."""
    for measure in model.measures.values():
        yield measure.formula, ("measures", measure.name), measure.kind != "first"
    for series in model.series:
        for at, formula in enumerate(series.arguments):
            yield formula, ("data", series.name.partition("[")[0], "likelihood"), at == 0


def _running_totals(model: Model, spreader: Spreader) -> dict[Expr, Expr]:
    totals = {
        flow.name: total(leaf("cumulative", x) for x in flow_parts(model, flow))
        for flow in model.flows
    }
    totals |= {
        name: spreader.picked(totals[x], levels)
        for name, (x, levels) in model.picks.items()
        if x in totals
    }
    return {leaf("cumulative", name): x for name, x in totals.items()}


def _with_row_names(tree: Expr, meanings: Mapping[Expr, Expr]) -> Expr:
    """Names that the model does not define are columns of a data series."""
    foreign = [name for name in labels([tree], "name") if leaf("name", name) not in meanings]
    return substitute(tree, {leaf("name", name): leaf("data", name) for name in foreign})


def _definitions(
    model: Model, scenario: Scenario, spreader: Spreader
) -> tuple[dict[str, Expr], dict[str, float]]:
    definitions = {"t": TIME, "pi": number(math.pi)}
    definitions |= {name: f.tree for name, f in {**model.formulas, **model.outputs}.items()}
    definitions |= {name: leaf("input", name) for name in model.priors}
    definitions |= {name: leaf("column", f"table {name}") for name in model.dated}
    definitions |= {
        name: total(leaf("state", x) for x in compartment_parts(model, name))
        for name in model.compartments
    }
    definitions |= {
        flow.name: total(leaf("flow", x) for x in flow_parts(model, flow)) for flow in model.flows
    }
    definitions |= spreader.definitions() | {
        name: _walk(name, x) for name, x in model.walks.items()
    }
    definitions |= {name: happened(name) for name in model.events}
    place = {period.name: index for index, period in enumerate(model.periods)}
    for name, periods in model.tables.items():
        value = leaf("name", entry_name(name, periods[0]))
        for period in periods[1:]:
            value = ifelse(place[period] <= PERIOD, leaf("name", entry_name(name, period)), value)
        definitions[name] = value
    for name, formula in scenario.set.items():
        key = start_name(name) if name in model.compartments else name
        definitions[key] = substitute(formula.tree, {leaf("name", name): definitions[key]})
    # Numbers stay out of the machine code, so that changing one needs no new compilation.
    constants = {x: tree.value for x, tree in definitions.items() if tree.op == "number"}
    return definitions | {name: leaf("constant", name) for name in constants}, constants


def _walk(name: str, walk: Walk) -> Expr:
    start, drift = (leaf("name", entry_name(name, key)) for key in ("start", "drift"))
    taken = leaf("column", f"steps of {name}")
    moved = drift * total(ifelse(at < taken, leaf("name", x), 0) for at, x in enumerate(walk.steps))
    if walk.scale == "logit":
        return apply("expit", apply("logit", start) + moved)
    return start * apply("exp", moved) if walk.scale == "log" else start + moved


def _columns(model: Model, scenario: Scenario, days: int) -> dict[str, Floats]:
    columns = {PERIOD.label: _period_by_day(model, scenario, days), **_dated_columns(model, days)}
    later = [b.first for a, b in itertools.pairwise(model.periods) if a.name == scenario.hold]
    for name, walk in model.walks.items():
        columns[f"steps of {name}"] = 1.0 * (
            np.arange(days).clip(0, max(later[0] - 1, 0) if later else None) // walk.every
        )
    if any(series.weekday for series in model.series):
        columns[WEEKDAY.label] = 1.0 * ((model.calendar.first - 1 + np.arange(days)) % 7)
    return columns


def _period_by_day(model: Model, scenario: Scenario, days: int) -> Floats:
    """A period that a scenario moves past a later one never comes; moved earlier, it cuts in."""
    places = np.zeros(days)
    for place, period in enumerate(model.periods):
        places[max(scenario.periods.get(period.name, period.first), 0) :] = place
        if period.name == scenario.hold:
            break
    return places


def _dated_columns(model: Model, days: int) -> dict[str, Floats]:
    columns = {}
    for name, (column, fill) in model.dated.items():
        try:
            columns[f"table {name}"] = model.files.dated(column).by_day(model.calendar, days, fill)
        except InputError as error:
            raise type(error)(f"parameter '{name}': {error}") from None
    return columns


def _apply_changes(
    definitions: dict[str, Expr],
    columns: dict[str, Floats],
    events: dict[str, Event],
    scenario: Scenario,
    days: int,
) -> None:
    """Of overlapping `set`s the latest to begin holds. `scale`s then multiply it."""
    unchanged = {name: {leaf("name", name): tree} for name, tree in definitions.items()}
    day, switches = np.arange(days), []
    in_order = sorted(scenario.changes, key=lambda change: (change.event is not None, change.since))
    for index, change in enumerate(in_order):
        on = leaf("column", f"change {index}")
        last = days if change.until is None else change.until
        columns[on.label] = 1.0 * ((day >= change.since) & (day <= last))
        if change.event:
            events[on.label] = change.event
        switches.append((on & happened(on.label) if change.event else on, change))
    for on, change in switches:
        for name, value in change.set.items():
            definitions[name] = ifelse(
                on, substitute(value.tree, unchanged[name]), definitions[name]
            )
    for on, change in switches:
        for name, factor in change.scale.items():
            definitions[name] *= ifelse(on, substitute(factor.tree, unchanged[name]), 1)


def _starts(model: Model, definitions: Mapping[str, Expr], scenario: Scenario) -> dict[str, Expr]:
    at_start = {name: leaf("name", start_name(name)) for name in model.compartments}
    meanings = _resolved({**definitions, **at_start}, scenario, {})
    return {name: meanings[leaf("name", name)] for name in model.compartments}


def _resolved(
    definitions: Mapping[str, Expr], scenario: Scenario, known: Mapping[Expr, Expr]
) -> dict[Expr, Expr]:
    needs: dict[str, Iterable[str]] = {x: labels([tree], "name") for x, tree in definitions.items()}
    meanings = dict(known)
    try:
        for name in TopologicalSorter(needs).static_order():
            meanings[leaf("name", name)] = substitute(definitions[name], meanings)
    except CycleError as error:
        cycle = " needs ".join(error.args[1][::-1])
        advice = "set a value that does not depend on it"
        raise InputError(f"scenario '{scenario.name}' makes a cycle: {cycle}; {advice}") from None
    return meanings
