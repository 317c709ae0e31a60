"""Which compartments are susceptible, which follow infection, and the state before any infection.

All are read from the graph of a system's flows, given those that are marked as transmission.
"""

from collections.abc import Iterable

from firstwave.expressions.tree import ONE, ZERO, Expr, ifelse, labels, leaf, total
from firstwave.model.lowering.system import System


def susceptible(system: System) -> set[str]:
    marked = [move for move in system.moves if move.transmission]
    return {move.source for move in marked if move.source} - {move.target for move in marked}


def after_infection(system: System) -> set[str]:
    """Compartments that infection leads to, short of being susceptible again."""
    newly = [move.target for move in system.moves if move.transmission and move.target]
    return reachable(
        newly, [link for link in compartment_links(system) if link[1] not in susceptible(system)]
    )


def before_any_infection(system: System) -> dict[Expr, Expr]:
    """The starting state, with everyone who has been infected put back among the susceptible."""
    after, pools = after_infection(system), susceptible(system)
    state = {name: ZERO if name in after else start for name, start in system.starts.items()}
    paths = [
        (move.source, move.target) for move in system.moves if move.source and move.target in after
    ]
    for name in sorted(after):
        origins = [pool for pool in sorted(pools) if name in reachable([pool], paths)]
        everyone = total(system.starts[pool] for pool in origins)
        for pool in origins:
            share = (
                ONE
                if len(origins) == 1
                else ifelse(everyone > 0, system.starts[pool] / everyone, 0)
            )
            state[pool] += system.starts[name] * share
    return {leaf("state", name): value for name, value in state.items()}


def compartment_links(system: System) -> list[tuple[str, str]]:
    """Which compartment feeds which, by moving people or, as in shedding, by adding to it."""
    return [
        (origin, move.target)
        for move in system.moves
        if move.target and not move.transmission
        for origin in ([move.source] if move.source else labels([move.amount], "state"))
    ]


def reachable(origins: Iterable[str], links: list[tuple[str, str]]) -> set[str]:
    reached = set(origins)
    while more := {target for origin, target in links if origin in reached} - reached:
        reached |= more
    return reached
