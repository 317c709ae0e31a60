"""A scenario run again for each of a grid of values or dates."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace

from firstwave.arrays import Columns, Floats
from firstwave.expressions.parser import Formula
from firstwave.expressions.tree import number
from firstwave.model.components import Change, Scenario, Sweep
from firstwave.model.lowering.build import find_scenario
from firstwave.model.model import Model
from firstwave.modelling.scenarios.measures import Outcome, as_date, outcome_table
from firstwave.modelling.scenarios.projection import Projector, errors_prefixed

_RESERVED_HEADINGS = (
    "name",
    "runs",
    "probability",
    "mean",
    "sd",
    "lower",
    "median",
    "upper",
    "data",
)


@dataclass(frozen=True)
class SweepResult:
    sweep: Sweep
    points: list[tuple[dict[str, float], list[Outcome]]]

    def table(self, model: Model, level: float, *, dates: bool) -> Columns:
        rows = []
        for point, outcomes in self.points:
            cells = {}
            for key, value in point.items():
                heading = f"{key}(swept)" if key in _RESERVED_HEADINGS else key
                cells[heading] = (
                    as_date(model.calendar, value) if key in self.sweep.dated else value
                )
            rows += [(cells, outcome, model.calendar) for outcome in outcomes]
        return outcome_table(rows, level, dates=dates)


def run_sweep(model: Model, sweep: Sweep, projector: Projector, draws: Floats) -> SweepResult:
    points = []
    for values in itertools.product(*sweep.over.values()):
        point = dict(zip(sweep.over, values, strict=True))
        scenario = scenario_at(model, sweep, point)
        with errors_prefixed(f"sweep '{sweep.name}' at {scenario.name}"):
            points.append((point, projector.measure(scenario, draws, sweep.measures)))
    return SweepResult(sweep, points)


def scenario_at(model: Model, sweep: Sweep, point: Mapping[str, float]) -> Scenario:
    scenario, words = find_scenario(model, sweep.scenario), []
    for key, value in point.items():
        words.append(
            f"{key} = {model.calendar.value(int(value))}"
            if key in sweep.dated
            else f"{key} = {value:g}"
        )
        if key not in sweep.dated:
            scenario = replace(
                scenario, set={**scenario.set, key: Formula(str(value), number(value))}
            )
        elif key == "from":
            shift = int(value) - min(change.since for change in scenario.changes)
            scenario = replace(
                scenario, changes=tuple(_shifted(change, shift) for change in scenario.changes)
            )
        else:
            scenario = replace(scenario, periods={**scenario.periods, key: int(value)})
    return replace(scenario, name=", ".join(words))


def _shifted(change: Change, days: int) -> Change:
    event = change.event and replace(change.event, since=change.since + days)
    until = None if change.until is None else change.until + days
    return replace(change, since=change.since + days, until=until, event=event)
