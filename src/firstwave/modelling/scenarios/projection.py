"""Running a model's scenarios on the same draws, and comparing them with the baseline."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Columns, Floats, from_records
from firstwave.catalogue import ENGINES
from firstwave.engines.trajectories import Simulator, Trajectories
from firstwave.messages import InputError, Notice, listing, warning
from firstwave.model.components import Scenario
from firstwave.model.lowering.build import build_system
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.modelling.curves.methods.running_quantiles import Bands
from firstwave.modelling.curves.quantities import Quantities
from firstwave.modelling.curves.tables import by_day_columns
from firstwave.modelling.scenarios.measures import NEVER, Outcome, joined, take_measures
from firstwave.progress import Progress
from firstwave.summary import spread_out, summarise

DEFAULT_RUNS = 2000
# Two runs that differ by less than this share differ only by the engine's own error.
_ODE_ERROR, _ROUNDING_ERROR = 1e-7, 1e-12
_NOTICEABLE_SHARE = 0.05


@dataclass(frozen=True)
class Projected:
    scenario: str
    outcomes: list[Outcome]
    by_day: Columns


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{subject}: {error}") from None


def projected_system(model: Model, scenario: Scenario) -> System:
    return build_system(model, scenario, engine=model.projection.engine, days=model.projection.days)


def projection_draws(model: Model, draws: Floats) -> Floats:
    """One row for each run. Draws are used again only if the engine adds chance of its own."""
    runs = model.projection.runs or DEFAULT_RUNS
    chosen = spread_out(draws, runs)
    return (
        chosen[np.arange(runs) % len(chosen)]
        if ENGINES[model.projection.engine].is_random
        else chosen
    )


class Projector:
    """Run number n has the same draw and the same random numbers under every scenario."""

    def __init__(self, model: Model, seed: int, progress: Progress) -> None:
        self._model, self._seed, self._progress = model, seed, progress

    def _batches(
        self, scenario: Scenario, draws: Floats, first_run: int = 0
    ) -> Iterator[Trajectories]:
        simulator, done = Simulator(projected_system(self._model, scenario), seed=self._seed), 0
        for runs in simulator.batches(draws, first_run):
            yield runs.require_success()
            done += runs.shape[1]
            self._progress(f"{scenario.name}, {done:,} of {len(draws):,} runs")

    def measure(
        self, scenario: Scenario, draws: Floats, names: Sequence[str] = (), first_run: int = 0
    ) -> list[Outcome]:
        measures = [
            self._model.measures[name] for name in dict.fromkeys(names or self._model.measures)
        ]
        return joined(
            [take_measures(measures, runs) for runs in self._batches(scenario, draws, first_run)]
        )

    def follow(self, scenario: Scenario, draws: Floats, level: float) -> Projected:
        model = self._model
        with concerning(f"scenario '{scenario.name}'"):
            reported = Quantities(projected_system(model, scenario), totals=True)
            bands, outcomes = Bands(len(reported.labels) * model.projection.days), []
            for runs in self._batches(scenario, draws):
                bands.add(reported.of(runs).reshape(-1, runs.shape[1]))
                outcomes.append(take_measures(list(model.measures.values()), runs))
        by_day = by_day_columns(model, reported.labels, model.projection.days) | bands.summary(
            level
        )
        return Projected(scenario.name, joined(outcomes), by_day)


def averted_table(model: Model, projections: Sequence[Projected], level: float) -> Columns:
    """The baseline less each scenario, run by run. The baseline comes first in `projections`."""
    error = _ODE_ERROR if model.projection.engine == "ode" else _ROUNDING_ERROR
    records = []
    for projected in projections[1:]:
        for before, after in zip(projections[0].outcomes, projected.outcomes, strict=True):
            if before.is_date or NEVER in before.values or NEVER in after.values:
                continue
            saved = before.values - after.values
            saved[np.abs(saved) <= error * np.abs(before.values)] = 0
            with np.errstate(all="ignore"):
                shares = [
                    np.where(saved == 0, 0, 100 * saved / np.abs(x.values)) for x in (before, after)
                ]
            units = {"absolute": saved, "percent": shares[0], "percent_of_scenario": shares[1]}
            records += [
                {
                    "scenario": projected.scenario,
                    "name": before.name,
                    "unit": unit,
                    **summarise(x, level),
                    "probability_above_zero": (saved > 0).mean(),
                }
                for unit, x in units.items()
            ]
    return from_records(records)


def outcome_doubts(model: Model, found: Sequence[tuple[str, Outcome]]) -> list[Notice]:
    """`found` pairs each outcome with words for where it is from."""
    last = model.projection.days - 1
    places: dict[tuple[str, str], list[str]] = {}
    for where, outcome in found:
        values, name = outcome.values, outcome.name
        if np.isnan(values).any():
            cause = (
                f"Measure '{name}' is not a finite number",
                "Look for a division by zero, or the log or root of a negative number.",
            )
        elif (
            outcome.measure.kind == "peak"
            and outcome.is_date
            and (values == last).mean() > _NOTICEABLE_SHARE
        ):
            cause = (
                f"Measure '{name}' is still rising on the last day",
                "Its true peak is later and higher; move `end` under [projection].",
            )
        elif outcome.measure.kind == "first" and outcome.is_date and _cut_short(values, last):
            cause = (
                f"The condition of '{name}' is still being met for the first time when the runs "
                "end",
                "Its probability is only that of happening by then; move `end` under [projection].",
            )
        else:
            continue
        places.setdefault(cause, []).append(where)
    return [
        warning("measure", f"{a} in {listing(dict.fromkeys(x), most=4)}. {b}")
        for (a, b), x in places.items()
    ]


def _cut_short(days: Floats, last: int) -> bool:
    ever = days != NEVER
    return bool(not ever.all() and (ever & (days > 0.9 * last)).mean() > _NOTICEABLE_SHARE / 5)
