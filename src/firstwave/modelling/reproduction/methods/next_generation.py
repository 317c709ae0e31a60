"""The next-generation matrix of any model whose transmission flows are marked.

The method is that of Diekmann, Heesterbeek and Roberts (2010). New infections F and all other
movement V are linearised in the infected compartments; R is the spectral radius of F V⁻¹.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.expressions.calculus import chain_rule, derivative
from firstwave.expressions.evaluate import evaluate_all
from firstwave.expressions.strata import COUPLINGS
from firstwave.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    ifelse,
    labels,
    leaf,
    substitute,
    total,
    walk,
)
from firstwave.model.lowering.system import Move, System
from firstwave.modelling.reproduction.methods.arnoldi import Coupled, dominant


@dataclass(frozen=True)
class NextGeneration:
    infected: tuple[str, ...]
    matrix: tuple[Expr, ...]
    """F V⁻¹ among the compartments that new infections enter, row after row."""
    ends: Expr
    """Whether every infection ends at last."""
    coupled: Coupled | None = None
    """With strata, F V⁻¹ is never written out, and this stands in for `matrix`."""

    def radius(self, leaves: Mapping[Expr, Floats], shape: tuple[int, ...]) -> Floats:
        """NaN where there is no finite number."""
        if self.coupled:
            return dominant(self.coupled, self.ends, leaves, shape)
        ends, *entries = evaluate_all([self.ends, *self.matrix], leaves)
        size = math.isqrt(len(entries))
        stacked = np.stack([np.broadcast_to(entry, shape) for entry in entries], axis=-1)
        usable = np.isfinite(stacked).all(axis=-1) & (ends > 0)
        matrices = np.where(usable[..., None], stacked, 0).reshape(*shape, size, size)
        roots = matrices[..., 0] if size == 1 else np.linalg.eigvals(matrices)
        return np.where(usable, np.abs(roots).max(axis=-1), np.nan)


def next_generation(system: System) -> NextGeneration | None:
    """None if no marked flow depends on anyone who is infected."""
    marked = [move for move in system.moves if move.transmission]
    after = after_infection(system)
    nobody = {leaf("state", name): ZERO for name in after}
    infectious = [
        name
        for name in after
        if any(
            substitute(derivative(m.people, leaf("state", name)), nobody) is not ZERO
            for m in marked
        )
    ]
    links = [(b, a) for a, b in _links(system) if a in after and b in after]
    infected = tuple(name for name in system.starts if name in _reach(infectious, links))
    entries = tuple(at for at, x in enumerate(infected) if any(m.target == x for m in marked))
    if not entries:
        return None
    if system.layout.strata:
        return _with_strata(system, infected, entries)
    slopes = {
        (m.name, x): _per_case(m.people, x, infected, ONE) for m in system.moves for x in infected
    }

    def summed(moves: Iterable[Move], by: str) -> Expr:
        return total(slopes[move.name, by] for move in moves)

    new = [
        [summed((m for m in marked if m.target == infected[at]), by) for by in infected]
        for at in entries
    ]
    moving = [
        [
            summed(system.leaving(name), by)
            - summed((m for m in system.entering(name) if not m.transmission), by)
            for by in infected
        ]
        for name in infected
    ]
    stays, ends = _solved(moving, entries)
    matrix = [
        total(f * stay[k] for f, stay in zip(row, stays, strict=True))
        for row in new
        for k in range(len(entries))
    ]
    return NextGeneration(infected, tuple(matrix), ends)


def _with_strata(
    system: System, infected: tuple[str, ...], entries: tuple[int, ...]
) -> NextGeneration:
    """V is split into what stays within a cell, which is solved here, and what passes between."""
    probes = [leaf("probe", name) for name in infected]
    slopes = {
        (m.name, x): _per_case(m.people, x, infected, probe)
        for m in system.moves
        for x, probe in zip(infected, probes, strict=True)
    }

    def is_local(move: Move, by: str) -> bool:
        return not any(
            x.op in COUPLINGS and "probe" in x.kinds for x in walk([slopes[move.name, by]])
        )

    def summed(moves: Iterable[Move], by: str) -> Expr:
        return substitute(
            total(slopes[m.name, by] for m in moves if is_local(m, by)), {leaf("probe", by): ONE}
        )

    def arriving(name: str, marked: bool) -> Expr:
        return total(
            move.arriving(slopes[move.name, by])
            for move in system.entering(name)
            for by in infected
            if move.transmission == marked and (marked or move.route or not is_local(move, by))
        )

    moving = [
        [
            summed(system.leaving(name), by)
            - summed((m for m in system.entering(name) if not (m.transmission or m.route)), by)
            for by in infected
        ]
        for name in infected
    ]
    stays, ends = _solved(moving, range(len(infected)))
    coupled = Coupled(
        system.layout,
        probes,
        entries,
        stays=[total(x * probe for x, probe in zip(row, probes, strict=True)) for row in stays],
        passing=[arriving(name, marked=False) for name in infected],
        infecting=[arriving(infected[at], marked=True) for at in entries],
    )
    return NextGeneration(infected, (), ends, coupled)


def _solved(moving: list[list[Expr]], entries: Sequence[int]) -> tuple[list[list[Expr]], Expr]:
    """The columns `entries` of V⁻¹, and whether it exists, by Gauss-Jordan elimination.

    Most of V is zero, so this is short. If infections end, V is an M-matrix and needs no pivoting.
    """
    size, ends = len(moving), ONE
    rows = [
        [*row, *(ONE if at == entry else ZERO for entry in entries)]
        for at, row in enumerate(moving)
    ]
    for at in range(size):
        pivot = rows[at][at]
        ends &= pivot > 1e-12 * moving[at][at]
        rows[at] = [x / pivot for x in rows[at]]
        for other in range(size):
            if other != at and (factor := rows[other][at]) is not ZERO:
                rows[other] = [x - factor * y for x, y in zip(rows[other], rows[at], strict=True)]
    return [row[size:] for row in rows], ends


def susceptible(system: System) -> set[str]:
    marked = [move for move in system.moves if move.transmission]
    return {move.source for move in marked if move.source} - {move.target for move in marked}


def after_infection(system: System) -> set[str]:
    """Compartments that infection leads to, short of being susceptible again."""
    newly = [move.target for move in system.moves if move.transmission and move.target]
    return _reach(newly, [link for link in _links(system) if link[1] not in susceptible(system)])


def before_any_infection(system: System) -> dict[Expr, Expr]:
    """The starting state, with everyone who has been infected put back among the susceptible."""
    after, pools = after_infection(system), susceptible(system)
    state = {name: ZERO if name in after else start for name, start in system.starts.items()}
    paths = [(m.source, m.target) for m in system.moves if m.source and m.target in after]
    for name in sorted(after):
        origins = [pool for pool in sorted(pools) if name in _reach([pool], paths)]
        everyone = total(system.starts[pool] for pool in origins)
        for pool in origins:
            share = (
                ONE
                if len(origins) == 1
                else ifelse(everyone > 0, system.starts[pool] / everyone, 0)
            )
            state[pool] += system.starts[name] * share
    return {leaf("state", name): value for name, value in state.items()}


def _links(system: System) -> list[tuple[str, str]]:
    """Which compartment feeds which, by moving people or, as in shedding, by adding to it."""
    return [
        (origin, move.target)
        for move in system.moves
        if move.target and not move.transmission
        for origin in ([move.source] if move.source else labels([move.amount], "state"))
    ]


def _reach(origins: Iterable[str], links: list[tuple[str, str]]) -> set[str]:
    found = set(origins)
    while more := {b for a, b in links if a in found} - found:
        found |= more
    return found


def _per_case(root: Expr, compartment: str, infected: tuple[str, ...], unit: Expr) -> Expr:
    """The flow for each person in `compartment`, with its other factors as they stand.

    So b S I / (S + I + R) gives b S / (S + I + R). Its derivative would count the change in the
    denominator, and setting I to 0 there would overstate the susceptible share.
    """
    nobody = {leaf("state", name): ZERO for name in infected}
    slopes: dict[Expr, Expr] = {}
    for node in walk([root]):
        inner = [slopes[arg] for arg in node.args]
        if all(slope is ZERO for slope in inner):
            slopes[node] = unit if node is leaf("state", compartment) else ZERO
        elif node.op == "/":
            slopes[node] = inner[0] / node.args[1]
        elif node.op == "*":
            a, b = node.args
            a_vanishes, b_vanishes = (substitute(arg, nobody) is ZERO for arg in node.args)
            slopes[node] = (ZERO if b_vanishes else inner[0] * b) + (
                ZERO if a_vanishes else a * inner[1]
            )
        elif node.op in ("+", "-", "neg", "ifelse", *COUPLINGS):
            slopes[node] = chain_rule(node, inner)
        else:
            slopes[node] = substitute(chain_rule(node, inner), nobody)
    return slopes[root]
