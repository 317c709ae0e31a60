"""A model's quantities and reproduction number, by day and draw."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.engines.trajectories import Simulator
from firstwave.expressions.tree import leaf
from firstwave.messages import Notice
from firstwave.model.lowering.system import System
from firstwave.modelling.curves.quantities import Quantities
from firstwave.modelling.reproduction.by_day import reproduction_numbers
from firstwave.modelling.reproduction.methods.next_generation import (
    has_power_of_infected,
    next_generation,
)
from firstwave.modelling.reproduction.notices import (
    level_notices,
    no_number_note,
    population_notices,
    pulse_notices,
    pulses_left_out,
    undefined_warnings,
)
from firstwave.progress import Progress

MOST_DRAWS = 8000
_FEWEST_DRAWS = 200
_MOST_NUMBERS, _MOST_COUPLED = 25_000_000, 500_000


@dataclass(frozen=True)
class DailyDraws:
    """Arrays are by day and draw."""

    quantities: dict[str, Floats]
    effective: Floats | None
    basic: Floats | None
    """The reproduction number with the day's susceptibles, and with nobody immune."""
    notices: tuple[Notice, ...]
    died_out: Floats
    """By day, the share of random runs in which nobody is infected."""
    pulses: tuple[str, ...] = ()
    """Those that the reproduction number leaves out."""


def simulate_daily(simulator: Simulator, draws_up_to: Callable[[int], Floats]) -> DailyDraws:
    system = simulator.system
    reported = Quantities(system, totals=True)
    matrix = next_generation(system)
    numbers_per_draw = system.days * max(len(reported.labels), system.layout.cells)
    draws = draws_up_to(int(np.clip(_MOST_NUMBERS // numbers_per_draw, _FEWEST_DRAWS, MOST_DRAWS)))
    stride = _reproduction_stride(system, len(draws))
    values = np.empty((len(reported.labels), system.days, len(draws)))
    reproduction, done, died_out = [], 0, np.zeros(system.days)
    with Progress("following the epidemic") as progress:
        for runs in simulator.batches(draws):
            count = runs.shape[1]
            values[:, :, done : done + count] = reported.of(runs.require_success())
            chosen = np.flatnonzero(np.arange(done, done + count) % stride == 0)
            if matrix and len(chosen):
                thinned = runs if stride == 1 else runs.take(chosen)
                reproduction.append(reproduction_numbers(matrix, thinned, draws[done + chosen]))
            if matrix and system.is_random:
                infected = runs.by_cell([leaf("state", name) for name in matrix.infected])
                died_out += (infected.sum(axis=0) == 0).sum(axis=1) / len(draws)
            done += count
            progress(f"{done:,} of {len(draws):,} draws")
    quantities: dict[str, Floats] = dict(zip(reported.labels, values, strict=True))
    notices = reported.notices(values)
    if matrix is None:
        return DailyDraws(quantities, None, None, (*notices, no_number_note(system)), died_out)
    numbers = np.concatenate(reproduction, axis=2)
    if has_power_of_infected(system, matrix.infected):
        numbers[numbers == 0] = np.nan
    notices += undefined_warnings(system.model, matrix.infected, numbers)
    pulses = pulses_left_out(system, matrix.infected)
    notices += [*population_notices(system), *pulse_notices(pulses)]
    notices += level_notices(system)
    effective, basic = numbers
    return DailyDraws(quantities, effective, basic, tuple(notices), died_out, tuple(pulses))


def _reproduction_stride(system: System, draws: int) -> int:
    """With strata the reproduction number costs far more than a run, so it has fewer draws."""
    if not system.layout.strata:
        return 1
    affordable = max(_FEWEST_DRAWS, _MOST_COUPLED // (system.days * system.layout.cells))
    return math.ceil(draws / affordable)
