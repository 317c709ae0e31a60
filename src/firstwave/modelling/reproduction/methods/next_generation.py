"""The next-generation matrix of any model whose transmission flows are marked.

The method is that of Diekmann, Heesterbeek and Roberts (2010). New infections F and all other
movement V are linearised in the infected compartments; R is the spectral radius of F V⁻¹.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Floats
from firstwave.expressions.calculus import chain_rule, derivative
from firstwave.expressions.evaluate import evaluate_all
from firstwave.expressions.strata import COUPLINGS, axis, first_level
from firstwave.expressions.tree import ONE, ZERO, Expr, apply, leaf, substitute, total, walk
from firstwave.model.lowering.stages import without_stage
from firstwave.model.lowering.system import Move, System
from firstwave.modelling.reproduction.methods.arnoldi import CoupledOperators, spectral_radius
from firstwave.modelling.reproduction.methods.compartments import (
    after_infection,
    compartment_links,
    reachable,
)

CHOSEN_LEVEL = leaf("field", "chosen level")
"""1 at one level of a stratum, and 0 at the others."""


@dataclass(frozen=True)
class NextGeneration:
    infected: tuple[str, ...]
    matrix: tuple[Expr, ...]
    """F V⁻¹ among the compartments that new infections enter, row after row."""
    ends: Expr
    """Whether every infection ends at last."""
    coupled: CoupledOperators | None = None
    """With strata, F V⁻¹ is never written out, and this stands in for `matrix`."""
    transitions: tuple[Expr, ...] = ()
    """Without strata, V, row after row."""

    def within(self, system: System, stratum: str) -> "NextGeneration":
        """For cases of the CHOSEN_LEVEL, as if all whom they infect were of that level too.

        With one kind of new case, its radius is the number that such a case infects.
        """
        assert self.coupled
        infecting = [
            tree
            if stratum in system.model.unsplit.get(without_stage(self.infected[entry]), ())
            else CHOSEN_LEVEL * apply("sum", axis(stratum), tree)
            for entry, tree in zip(self.coupled.entries, self.coupled.infecting, strict=True)
        ]
        return replace(self, coupled=replace(self.coupled, infecting=infecting))

    def radius(self, leaves: Mapping[Expr, Floats], shape: tuple[int, ...]) -> Floats:
        """NaN where there is no finite number."""
        if self.coupled:
            return spectral_radius(self.coupled, self.ends, leaves, shape)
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
            substitute(derivative(move.people, leaf("state", name)), nobody) is not ZERO
            for move in marked
        )
    ]
    links = [
        (target, origin)
        for origin, target in compartment_links(system)
        if origin in after and target in after
    ]
    infected = tuple(name for name in system.starts if name in reachable(infectious, links))
    entries = tuple(
        index for index, name in enumerate(infected) if any(move.target == name for move in marked)
    )
    if not entries:
        return None
    if system.layout.strata:
        return _with_strata(system, infected, entries)
    slopes = {
        (move.name, name): per_case(move.people, name, infected, ONE)
        for move in system.moves
        for name in infected
    }

    def summed(moves: Iterable[Move], by: str) -> Expr:
        return total(slopes[move.name, by] for move in moves)

    new_infections = [
        [summed((move for move in marked if move.target == infected[index]), by) for by in infected]
        for index in entries
    ]
    transitions = [
        [
            summed(system.leaving(name), by)
            - summed((move for move in system.entering(name) if not move.transmission), by)
            for by in infected
        ]
        for name in infected
    ]
    stays, ends = _inverse_columns(transitions, entries)
    matrix = [
        total(rate * stay[column] for rate, stay in zip(row, stays, strict=True))
        for row in new_infections
        for column in range(len(entries))
    ]
    return NextGeneration(
        infected, tuple(matrix), ends, None, tuple(x for row in transitions for x in row)
    )


def has_power_of_infected(system: System, infected: Iterable[str]) -> bool:
    """As I^a has. If a is above 1, the matrix is 0 however fast the outbreak grows."""
    nobody = {leaf("state", name): ZERO for name in infected}
    nodes = walk([move.people for move in system.moves if move.transmission])
    return any(x.op == "^" and substitute(x.args[0], nobody) is ZERO for x in nodes)


def _with_strata(
    system: System, infected: tuple[str, ...], entries: tuple[int, ...]
) -> NextGeneration:
    """V is split into what stays within a cell, which is solved here, and what passes between."""
    probes = [leaf("probe", name) for name in infected]
    slopes = {
        (move.name, name): _in_own_cell(system, move, per_case(move.people, name, infected, probe))
        for move in system.moves
        for name, probe in zip(infected, probes, strict=True)
    }

    def is_local(move: Move, by: str) -> bool:
        return not any(
            node.op in COUPLINGS and "probe" in node.kinds for node in walk([slopes[move.name, by]])
        )

    def summed(moves: Iterable[Move], by: str) -> Expr:
        return substitute(
            total(slopes[move.name, by] for move in moves if is_local(move, by)),
            {leaf("probe", by): ONE},
        )

    def arriving(name: str, marked: bool) -> Expr:
        return total(
            move.arriving(slopes[move.name, by])
            for move in system.entering(name)
            for by in infected
            if move.transmission == marked
            and (marked or move.changes_cell or not is_local(move, by))
        )

    transitions = [
        [
            summed(system.leaving(name), by)
            - summed(
                (
                    move
                    for move in system.entering(name)
                    if not (move.transmission or move.changes_cell)
                ),
                by,
            )
            for by in infected
        ]
        for name in infected
    ]
    stays, ends = _inverse_columns(transitions, range(len(infected)))
    coupled = CoupledOperators(
        system.layout,
        probes,
        entries,
        stays=[
            total(days * probe for days, probe in zip(row, probes, strict=True)) for row in stays
        ],
        passing=[arriving(name, marked=False) for name in infected],
        infecting=[arriving(infected[index], marked=True) for index in entries],
    )
    return NextGeneration(infected, (), ends, coupled)


def _in_own_cell(system: System, move: Move, slope: Expr) -> Expr:
    """A `total` out of an unsplit compartment names its first cell, which is where it acts."""
    lacking = system.model.unsplit.get(without_stage(move.source or ""), ())
    if move.transmission or move.per_head or not lacking:
        return slope
    for stratum in lacking:
        picks = {
            node: node.args[2]
            for node in walk([slope])
            if node.op == "pick" and node.args[0].label == stratum and "probe" in node.kinds
        }
        slope = substitute(slope, {**picks, first_level(stratum): ONE})
    return slope


def _inverse_columns(
    transitions: list[list[Expr]], entries: Sequence[int]
) -> tuple[list[list[Expr]], Expr]:
    """The columns `entries` of V⁻¹, and whether it exists, by Gauss-Jordan elimination.

    Most of V is zero, so this is short. If infections end, V is an M-matrix and needs no pivoting.
    """
    size, ends = len(transitions), ONE
    rows = [
        [*row, *(ONE if index == entry else ZERO for entry in entries)]
        for index, row in enumerate(transitions)
    ]
    for index in range(size):
        pivot = rows[index][index]
        ends &= pivot > 1e-12 * transitions[index][index]
        rows[index] = [x / pivot for x in rows[index]]
        for other in range(size):
            if other != index and (factor := rows[other][index]) is not ZERO:
                rows[other] = [
                    x - factor * y for x, y in zip(rows[other], rows[index], strict=True)
                ]
    return [row[size:] for row in rows], ends


def per_case(root: Expr, compartment: str, infected: tuple[str, ...], unit: Expr) -> Expr:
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
            left, right = node.args
            left_vanishes, right_vanishes = (substitute(arg, nobody) is ZERO for arg in node.args)
            slopes[node] = (ZERO if right_vanishes else inner[0] * right) + (
                ZERO if left_vanishes else left * inner[1]
            )
        elif node.op in ("+", "-", "neg", "ifelse", *COUPLINGS):
            slopes[node] = chain_rule(node, inner)
        else:
            slopes[node] = substitute(chain_rule(node, inner), nobody)
    return slopes[root]
