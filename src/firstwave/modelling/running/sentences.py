"""Scenarios, sweeps, variants and sensitivity in words, as sentences and as cells of tables."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from firstwave.arrays import rows_of
from firstwave.messages import figure, listing, plural
from firstwave.model.components import Scenario
from firstwave.model.model import Model
from firstwave.modelling.labels import title_of
from firstwave.modelling.running.analyses import Analyses
from firstwave.modelling.running.plots import outcome_title, swept_title, variant_panels
from firstwave.modelling.scenarios.measures import Outcome
from firstwave.modelling.scenarios.projection import Projected
from firstwave.modelling.scenarios.sweeps import Swept
from firstwave.reporting.wording import (
    Grid,
    chance,
    day_in_words,
    estimate,
    span_in_words,
    with_interval,
)

_MOST_SENTENCES = 6
_MOST_COLUMNS = 4


def in_words(model: Model, outcome: Outcome, level: float) -> str:
    found = outcome.summary(level)
    median, lower, upper = (found[f"{key}_if_ever"] for key in ("median", "lower", "upper"))
    many = len(outcome.values) > 1
    if found["probability"] == 0:
        return f"not by {day_in_words(model.calendar, outcome.measure.last)}{' in any run' * many}"
    if math.isnan(median):
        text = "not defined"
    elif outcome.is_date:
        text = day_in_words(model.calendar, int(median))
        text += f" ({span_in_words(model.calendar, int(lower), int(upper))})" * (lower < upper)
    elif outcome.measure.kind == "first":
        text = f"{median:.0f}{f' ({lower:.0f} to {upper:.0f})' * (lower < upper)} days after"
    else:
        text = with_interval(median, lower, upper)
    return (
        text
        if found["probability"] == 1
        else f"in {chance(found['probability'])} of runs; in those, {text}"
    )


def _difference(answers: Analyses, scenario: str, outcome: Outcome) -> str:
    if "averted" not in answers.tables or outcome.is_date:
        return ""
    rows = rows_of(answers.tables["averted"], scenario=scenario, name=outcome.name)
    if not len(rows["name"]) or np.isnan(rows["median"][0]):
        return ""
    if rows["mean"][0] == rows["sd"][0] == 0:
        return "no difference"
    sign, word = (1, "less") if rows["median"][0] >= 0 else (-1, "more")
    middle = sign * rows["median"]
    lower, upper = np.sort([sign * rows["lower"], sign * rows["upper"]], axis=0)
    absolute, percent = (
        with_interval(middle[at], lower[at], upper[at], unit=unit)
        for at, unit in enumerate(("", "%"))
    )
    return f"{absolute} {word}" + (f", or {percent}" if np.isfinite(rows["median"][1]) else "")


def answer_findings(answers: Analyses) -> list[str]:
    if not answers.projections:
        return []
    model, level = answers.model, answers.evidence.level
    baseline, *others = answers.projections
    possible = [x for x in baseline.outcomes if not x.measure.after or np.isfinite(x.values).any()]
    shown = [x for x in possible if not (x.is_date and x.measure.kind == "peak")][:_MOST_SENTENCES]
    sentences = [
        f"{outcome_title(model, x)}: {in_words(model, x, level)}{_peak_day(answers, baseline, x)}."
        for x in shown
    ]
    for projected in others[:_MOST_SENTENCES]:
        pairs = zip(baseline.outcomes, projected.outcomes, strict=True)
        changed = [
            after
            for before, after in pairs
            if in_words(model, before, level) != in_words(model, after, level)
        ]
        # What can happen only under this scenario is what it was written to show.
        own = [x for x in changed if x.name not in (y.name for y in possible)]
        outcome = (own or changed or projected.outcomes)[0]
        difference = _difference(answers, projected.scenario, outcome)
        compared = f"; against the baseline, {difference}" if difference else ""
        sentences.append(
            f"Scenario “{title_of(model, projected.scenario)}”. {outcome_title(model, outcome)}: "
            f"{in_words(model, outcome, level)}{compared}."
        )
    return [*sentences, *_tests(answers)]


def _peak_day(answers: Analyses, projected: Projected, outcome: Outcome) -> str:
    dates = [
        x
        for x in projected.outcomes
        if x.name == outcome.name and x is not outcome and np.isfinite(x.values).all()
    ]
    return "".join(f", on {in_words(answers.model, x, answers.evidence.level)}" for x in dates)


def _tests(answers: Analyses) -> Iterator[str]:
    table = answers.tables.get("likelihood_ratio", {"variant": []})
    for at, name in enumerate(table["variant"]):
        if not math.isnan(p := table["p_value"][at]):
            freedom = table["degrees_of_freedom"][at]
            larger = (
                "main model"
                if table["main_log_likelihood"][at] > table["log_likelihood"][at]
                else "variant"
            )
            verdict = (
                f"the {larger} fits clearly better"
                if p < 0.05
                else "the data do not show that the larger model is needed"
            )
            result = [
                f"likelihood-ratio statistic {figure(max(table['statistic'][at], 0))}",
                f"{plural(freedom, 'degree')} of freedom",
                "p < 0.001" if p < 0.001 else f"p = {p:.2g}",
                *["approximate"] * bool(table["approximate"][at]),
            ]
            yield f"Variant {name} against the main model: {verdict} ({', '.join(result)})."


def scenario_grids(answers: Analyses) -> list[Grid]:
    """One for each measure, with a row for each scenario."""
    model, level, grids = answers.model, answers.evidence.level, []
    for group in zip(*(projected.outcomes for projected in answers.projections), strict=True):
        rows = [
            [
                title_of(model, projected.scenario),
                in_words(model, x, level),
                _difference(answers, projected.scenario, x),
            ]
            for projected, x in zip(answers.projections, group, strict=True)
        ]
        width = 3 if any(row[2] for row in rows) else 2
        grids.append(
            Grid(
                [outcome_title(model, group[0]), "Result", "Against the baseline"][:width],
                [row[:width] for row in rows],
            )
        )
    if len(answers.projections) == 1:
        return [
            Grid(["Measure", "Result"], [[grid.headings[0], grid.rows[0][1]] for grid in grids])
        ]
    return grids


def describe(model: Model, scenario: Scenario) -> str:
    day = partial(day_in_words, model.calendar)
    parts = (
        [f"the period “{title_of(model, scenario.hold)}” goes on to the end"]
        if scenario.hold
        else []
    )
    parts += [
        f"“{title_of(model, name)}” begins on {day(first)}"
        for name, first in scenario.periods.items()
    ]
    parts += [f"{name} = {formula.text}" for name, formula in scenario.set.items()]
    for change in scenario.changes:
        when = [f"from {day(change.since)}"] if change.since else []
        if event := change.event:
            when.append(
                f"once {event.condition.text}"
                + (f" for {event.days.text} days" if event.days else "")
            )
        when += [f"until {day(change.until)}"] if change.until is not None else []
        what = [f"{name} = {x.text}" for name, x in change.set.items()] + [
            f"{name} × {x.text}" for name, x in change.scale.items()
        ]
        parts.append(f"{', '.join(when) or 'throughout'}: {listing(what, most=20)}")
    return "; ".join(parts) or "the same as the baseline"


def sweep_grid(answers: Analyses, swept: Swept) -> Grid:
    model, sweep = answers.model, swept.sweep
    headings = [swept_title(model, swept, key) for key in sweep.over]
    headings += [outcome_title(model, x) for x in swept.points[0][1][:_MOST_COLUMNS]]
    rows = [
        [
            day_in_words(model.calendar, int(x)) if key in sweep.dated else f"{x:g}"
            for key, x in point.items()
        ]
        + [in_words(model, x, answers.evidence.level) for x in outcomes[:_MOST_COLUMNS]]
        for point, outcomes in swept.points
    ]
    return Grid(headings, rows)


def variant_grids(answers: Analyses) -> list[Grid]:
    """Variants down the side, and a few quantities across each table."""
    columns: list[tuple[str, dict[str, str]]] = [
        (title, {name: estimate(rows, at) for at, name in enumerate(rows["variant"])})
        for title, rows in variant_panels(answers)
        if "kind" in rows
    ]
    measured: dict[str, dict[str, str]] = {}
    for each in answers.refits:
        for x in each.outcomes:
            if not x.measure.after or np.isfinite(x.values).any():
                cell = in_words(each.evidence.model, x, answers.evidence.level)
                measured.setdefault(outcome_title(answers.model, x), {})[each.name] = cell
    columns += measured.items()
    parts = [columns[at : at + _MOST_COLUMNS] for at in range(0, len(columns), _MOST_COLUMNS)]
    return [
        Grid(
            ["Variant", *(title for title, _ in part)],
            [
                [
                    x.name + " (did not converge)" * (not x.converged),
                    *(cells.get(x.name, "–") for _, cells in part),
                ]
                for x in answers.refits
            ],
        )
        for part in parts
    ]
