"""A model's quantities and reproduction number, by day and draw."""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.engines.trajectories import Simulator, Trajectories
from firstwave.expressions.evaluate import evaluate
from firstwave.messages import Notice, listing, note, warning
from firstwave.model.lowering.stages import whole
from firstwave.model.lowering.system import System, fixed_leaves
from firstwave.model.model import Model
from firstwave.modelling.curves.quantities import Quantities
from firstwave.modelling.curves.tables import spans
from firstwave.modelling.reproduction.methods.next_generation import (
    NextGeneration,
    before_any_infection,
    next_generation,
)
from firstwave.progress import Progress
from firstwave.summary import spread_out, summarise

MOST_DRAWS = 8000
_FEWEST_DRAWS, _MOST_DERIVED_CELLS = 200, 100
_MOST_NUMBERS, _MOST_COUPLED = 25_000_000, 500_000


@dataclass(frozen=True)
class DailyDraws:
    """Arrays are by day and draw."""

    quantities: dict[str, Floats]
    effective: Floats | None
    basic: Floats | None
    """The reproduction number with the day's susceptibles, and with nobody immune."""
    notices: tuple[Notice, ...]


def follow(system: System, draws: Floats, seed: int) -> DailyDraws:
    reported, matrix = Quantities(system, totals=True), next_generation(system)
    numbers = system.days * max(len(reported.labels), system.layout.cells)
    draws = spread_out(draws, int(np.clip(_MOST_NUMBERS // numbers, _FEWEST_DRAWS, MOST_DRAWS)))
    # With strata the reproduction number costs far more than a run, so it has fewer draws.
    effort = system.days * system.layout.cells
    stride = (
        -(-len(draws) // max(_FEWEST_DRAWS, _MOST_COUPLED // effort)) if system.layout.strata else 1
    )
    values, radii, done = np.empty((len(reported.labels), system.days, len(draws))), [], 0
    with Progress("following the epidemic") as progress:
        for runs in Simulator(system, seed=seed).batches(draws):
            count = runs.shape[1]
            values[:, :, done : done + count] = reported.of(runs.require_success())
            if matrix and len(
                chosen := np.flatnonzero(np.arange(done, done + count) % stride == 0)
            ):
                radii.append(
                    _radii(matrix, runs if stride == 1 else runs.take(chosen), draws[done + chosen])
                )
            done += count
            progress(f"{done:,} of {len(draws):,} draws")
    quantities: dict[str, Floats] = dict(zip(reported.labels, values, strict=True))
    notices = reported.doubts(values)
    if matrix is None:
        text = (
            "No reproduction number: no flow marked `transmission = true` depends on the infected."
        )
        return DailyDraws(quantities, None, None, (*notices, note("reproduction", text)))
    effective, basic = both = np.concatenate(radii, axis=2)
    if (endless := np.isnan(both).any(axis=(0, 2))).any():
        text = (
            f"The reproduction number is left empty on {endless.sum():,} days from "
            f"{system.model.calendar.label(int(endless.argmax()))}: it has no finite value when "
            f"there is no way out of {listing(dict.fromkeys(map(whole, matrix.infected)), 'or')}, "
            "or infection is not "
            "proportional to the number infected."
        )
        notices.append(warning("reproduction", text))
    return DailyDraws(quantities, effective, basic, tuple(notices))


def _radii(matrix: NextGeneration, runs: Trajectories, draws: Floats) -> Floats:
    first_day = fixed_leaves(runs.system, draws, days=1)
    naive = {x: evaluate(v, first_day) for x, v in before_any_infection(runs.system).items()}
    return np.array([matrix.radius(x, runs.shape) for x in (runs.leaves, {**runs.leaves, **naive})])


def reproduction_table(model: Model, course: DailyDraws, level: float) -> Columns:
    """Each draw's mean over the days of each period."""
    assert course.basic is not None and course.effective is not None
    periods = spans(model)
    means = [
        x[days].mean(axis=0) for x in (course.basic, course.effective) for days in periods.values()
    ]
    return {
        "kind": np.repeat(["basic", "effective"], len(periods)),
        "period": np.tile(list(periods), 2),
        "from": model.calendar.values(np.tile([days[0] for days in periods.values()], 2)),
        "until": model.calendar.values(np.tile([days[-1] for days in periods.values()], 2)),
        **summarise(np.array(means), level),
    }
