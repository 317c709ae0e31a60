"""What a model's reproduction number assumes, and why it may have none."""

from collections.abc import Sequence

import numpy as np

from firstwave.arrays import Floats
from firstwave.expressions.tree import labels
from firstwave.inference.pitfalls.typical import starting_state
from firstwave.messages import Notice, listing, note, warning
from firstwave.model.lowering.stages import without_stage
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.model.populations import populations
from firstwave.modelling.reproduction.by_level import strata_to_show
from firstwave.modelling.reproduction.methods.compartments import after_infection
from firstwave.modelling.reproduction.methods.immunity import naive_population


def no_number_note(system: System) -> Notice:
    """For a model that has no next-generation matrix."""
    marked, infected = [x for x in system.moves if x.transmission], after_infection(system)
    if not marked:
        reason = "no flow is marked `transmission = true`"
    elif set(labels([move.people for move in marked], "state")) & infected:
        reason = (
            "infection is not proportional to the number infected. It vanishes faster than they "
            "do, as with I^2, so what one case does depends on how many there are"
        )
    else:
        reason = "no flow marked `transmission = true` depends on the infected"
    return note("reproduction", f"No reproduction number: {reason}.")


def population_notices(system: System) -> list[Notice]:
    """Who the basic number takes to have no immunity, where the flows alone do not settle it."""
    model, naive, state = system.model, naive_population(system), starting_state(system)
    filled = {without_stage(node.label) for node, people in state.items() if people.any()}
    notices = []
    if vaccinated := [name for name in naive.vaccinated if name in filled]:
        text = (
            f"The basic reproduction number takes {listing(vaccinated)} to hold vaccinated people, "
            "and counts them as susceptible. The effective number allows for their protection."
        )
        notices.append(note("reproduction", text))
    for group in [] if model.susceptible else populations(model):
        pools = [name for name in naive.pools if name in group and name in filled]
        targets = [x.target for x in model.flows if x.transmission and x.source in pools]
        if len(pools) > 1:
            text = (
                f"The basic reproduction number takes nobody in {listing(pools)} to have any "
                f'immunity. If some have, write susceptible = ["{pools[0]}"] above the first '
                "[section], naming those who have none. To confirm it, name them all."
            )
            # Groups with their own infected compartments are more often ages or risk groups.
            is_doubtful = len(set(targets)) < len(targets)
            notices.append((warning if is_doubtful else note)("reproduction", text))
    return notices


def pulses_left_out(system: System, infected: Sequence[str]) -> list[str]:
    """Those that move the infected, which the reproduction number knows nothing of."""
    return [
        x.name
        for x in system.pulses
        if any(move.source in infected and move.target != move.source for move in x.moves)
    ]


def pulse_notices(pulses: Sequence[str]) -> list[Notice]:
    if not pulses:
        return []
    text = (
        f"The reproduction number holds between pulses. It leaves out those that move the infected "
        f"({listing(pulses)}), which may cut their spread short."
    )
    return [note("reproduction", text)]


def level_notices(system: System) -> list[Notice]:
    shown = strata_to_show(system)
    if not (
        left_out := [x for x, size in system.layout.sizes.items() if size > 1 and x not in shown]
    ):
        return []
    text = (
        f"The model is too large to give the reproduction number by {listing(left_out, 'or')}. The "
        "number given is close to that of the levels where it is highest, and not their average."
    )
    return [warning("reproduction", text)]


def undefined_warnings(model: Model, infected: Sequence[str], numbers: Floats) -> list[Notice]:
    """`numbers` is by kind, day and draw."""
    undefined = np.isnan(numbers).any(axis=(0, 2))
    if not undefined.any():
        return []
    text = (
        f"The reproduction number is left empty on {undefined.sum():,} days from "
        f"{model.calendar.label(int(undefined.argmax()))}: it is not defined when "
        f"there is no way out of {listing(dict.fromkeys(map(without_stage, infected)), 'or')}, "
        "or infection is not proportional to the number infected."
    )
    return [warning("reproduction", text)]
