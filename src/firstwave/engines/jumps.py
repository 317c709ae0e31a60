"""Where the right-hand side of the differential equations jumps."""

from collections.abc import Iterable

from firstwave.compiler.scope import Scope
from firstwave.compiler.values import Value
from firstwave.engines.rearrange import FAST_KINDS, rearranged
from firstwave.expressions.calculus import derivative
from firstwave.expressions.tree import (
    COMPARISONS,
    ZERO,
    Expr,
    ifelse,
    leaf,
    substitute,
    total,
    walk,
)
from firstwave.model.lowering.system import TIME, System

# Below this a compartment counts as empty. An exact test would flicker with rounding.
EMPTY = 1e-9
# Times are kept this far inside a step, so that a jump at its edge is seen from one side only.
INSIDE = 1e-10


def switching_times(roots: Iterable[Expr]) -> list[Expr]:
    """The times at which comparisons like `t > t0` flip, known before a step is taken."""
    times = []
    for node in walk(roots):
        if node.op in COMPARISONS and node.kinds & FAST_KINDS - {"day", "memory"} == {"time"}:
            gap = node.args[0] - node.args[1]
            slope = derivative(gap, TIME)
            if slope is not ZERO and "time" not in slope.kinds:
                times.append(-substitute(gap, {TIME: ZERO}) / slope)
    return list(dict.fromkeys(times))


def next_stop(scope: Scope, switches: list[Expr], today: Value, elapsed: Value) -> Value:
    """The next switching time, or else midnight, as a share of the day."""
    if not switches:
        return today.like(1.0)
    stop = scope.variable(1.0)
    with scope.each_cell(switches) as cell:
        for switch in switches:
            offset = cell.real(switch) - today
            stop.set(offset, only=(offset > elapsed + INSIDE) & (offset < stop.get() - INSIDE))
    return stop.get()


def limited_flows(system: System) -> dict[str, Expr]:
    """People a day in each flow. From an empty compartment, no more leave than arrive."""
    people = {move.name: rearranged(move.people) for move in system.moves}
    waiting = [
        name for name in system.starts if any(move.draining for move in system.leaving(name))
    ]
    while waiting:
        unsettled = {move.name for move in system.moves if move.draining and move.source in waiting}
        name = min(
            waiting,
            key=lambda compartment: sum(
                move.name in unsettled for move in system.entering(compartment)
            ),
        )
        waiting.remove(name)
        arriving = total(
            move.arriving(people[move.name])
            for move in system.entering(name)
            if move.name not in unsettled
        )
        draining = [move.name for move in system.leaving(name) if move.draining]
        wanted = total(people[flow] for flow in draining)
        share = ifelse((leaf("state", name) <= EMPTY) & (wanted > arriving), arriving / wanted, 1)
        people |= {flow: people[flow] * share for flow in draining}
    return people
