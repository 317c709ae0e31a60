"""Whether a scenario departs from its model within the days that are run."""

from firstwave.messages import Notice, warning
from firstwave.model.components import Scenario
from firstwave.model.model import Model


def late_scenario_warnings(model: Model, scenario: Scenario, days: int, flag: str) -> list[Notice]:
    """`flag` is the one that makes the run longer."""
    first = _first_departure(model, scenario)
    if first is None or first < days:
        return []
    label = model.calendar.label
    text = (
        f"The scenario '{scenario.name}' changes nothing before {label(first)}, so these results, "
        f"which end on {label(days - 1)}, are those of the baseline. Go further with {flag}."
    )
    return [warning("scenario", text)]


def _first_departure(model: Model, scenario: Scenario) -> int | None:
    firsts = {period.name: period.first for period in model.periods}
    days = [0] if scenario.set else []
    days += [change.since for change in scenario.changes]
    days += [min(day, firsts[name]) for name, day in scenario.periods.items()]
    if scenario.hold:
        days += [day for day in firsts.values() if day > firsts[scenario.hold]]
    return min(days, default=None)
