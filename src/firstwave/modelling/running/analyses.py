"""All that a model file asks beyond the fit: scenarios, sweeps, variants and sensitivity."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from firstwave.arrays import Columns, from_records
from firstwave.inference.observations import Data
from firstwave.inference.posterior import Settings
from firstwave.messages import Notice
from firstwave.model.components import Projection
from firstwave.model.lowering.build import BASELINE, build_system
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.scenarios.measures import outcome_table, with_default_measures
from firstwave.modelling.scenarios.projection import (
    Projected,
    Projector,
    averted_table,
    concerning,
    outcome_doubts,
    projection_draws,
)
from firstwave.modelling.scenarios.sweeps import Swept, run_sweep
from firstwave.modelling.sensitivity.analysis import sensitivity_table, varied_model
from firstwave.modelling.variants.likelihood_ratio import likelihood_ratio, require_testable
from firstwave.modelling.variants.refits import (
    MAIN,
    Refit,
    refit_all,
    variant_data,
    variant_model,
    variant_notices,
    variant_table,
)
from firstwave.progress import Progress
from firstwave.workers import Workers

Prepared = Mapping[str, tuple[Model, Data]]


def prepare_variants(system: System, data: Data, seed: int) -> Prepared:
    """Each variant with its data. This finds their faults before any long work is begun."""
    model, prepared = system.model, {}
    for name, variant in model.variants.items():
        changed = variant_model(model, variant)
        with concerning(f"variant '{name}'"):
            prepared[name] = changed, variant_data(build_system(changed), system, data, seed)
            if variant.nested:
                require_testable(model, data, *prepared[name])
    if model.sensitivity:
        varied_model(model)
    return prepared


@dataclass
class Analyses:
    evidence: ModelEstimates
    model: Model
    """With default measures, if the file has none and needs some."""
    projections: list[Projected] = field(default_factory=list)
    sweeps: list[Swept] = field(default_factory=list)
    refits: list[Refit] = field(default_factory=list)
    tables: dict[str, Columns] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    @property
    def unconverged(self) -> list[str]:
        return [each.name for each in self.refits[1:] if not each.converged]


def answer(
    evidence: ModelEstimates, variants: Prepared, settings: Settings, workers: Workers
) -> Analyses:
    model = evidence.model
    answers = Analyses(
        evidence, model, tables=dict(evidence.tables), notices=list(evidence.notices)
    )
    projects = model.projection != Projection(model.engine, None, model.days)
    if (
        projects
        or model.scenarios
        or model.measures
        or model.sweeps
        or variants
        or model.sensitivity
    ):
        answers.model = with_default_measures(model)
        _project(answers)
    if variants:
        _vary(answers, refit_all(evidence, variants, settings, workers))
    if model.sensitivity:
        answers.tables["sensitivity"], doubts = sensitivity_table(
            answers.model, evidence.posterior, evidence.seed, evidence.level
        )
        answers.notices += doubts
    answers.tables = {name: table for name, table in answers.tables.items() if table}
    return answers


def _project(answers: Analyses) -> None:
    model, level, tables = answers.model, answers.evidence.level, answers.tables
    draws = projection_draws(model, answers.evidence.draws_for(model.projection.runs))
    with Progress("scenarios") as progress:
        projector = Projector(model, answers.evidence.seed, progress)
        answers.projections = [
            projector.follow(x, draws, level) for x in (BASELINE, *model.scenarios.values())
        ]
        answers.sweeps = [
            run_sweep(model, sweep, projector, draws) for sweep in model.sweeps.values()
        ]
    rows = [
        ({"scenario": x.scenario}, outcome, model.calendar)
        for x in answers.projections
        for outcome in x.outcomes
    ]
    parts = [
        {"scenario": np.full(len(x.by_day["name"]), x.scenario), **x.by_day}
        for x in answers.projections
    ]
    tables["scenarios"] = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    tables["measures"], tables["dates"] = (
        outcome_table(rows, level, dates=x) for x in (False, True)
    )
    tables["averted"] = averted_table(model, answers.projections, level)
    found = [(f"scenario '{whose['scenario']}'", outcome) for whose, outcome, _ in rows]
    for swept in answers.sweeps:
        name = swept.sweep.name
        tables[f"sweep-{name}"], tables[f"sweep-{name}-dates"] = (
            swept.table(model, level, dates=x) for x in (False, True)
        )
        found += [
            (f"sweep '{name}'", outcome) for _, outcomes in swept.points for outcome in outcomes
        ]
    answers.notices += outcome_doubts(model, found)


def _vary(answers: Analyses, variants: Mapping[str, ModelEstimates]) -> None:
    main, tables, tests = answers.evidence, answers.tables, []
    answers.refits = [Refit(MAIN, main, answers.projections[0].outcomes)]
    for name, evidence in variants.items():
        model = evidence.model
        with concerning(f"variant '{name}'"), Progress(f"variant {name}") as progress:
            measured = with_default_measures(model)
            draws = projection_draws(measured, evidence.draws_for(model.projection.runs))
            outcomes = Projector(measured, main.seed, progress).measure(BASELINE, draws)
            answers.refits.append(Refit(name, evidence, outcomes))
            if main.model.variants[name].nested:
                tests.append(likelihood_ratio(name, main, evidence))
    rows = [
        ({"variant": x.name}, outcome, x.evidence.model.calendar)
        for x in answers.refits
        for outcome in x.outcomes
    ]
    tables["variants"] = variant_table(answers.refits)
    tables["variant_measures"], tables["variant_dates"] = (
        outcome_table(rows, main.level, dates=x) for x in (False, True)
    )
    tables["likelihood_ratio"] = from_records([record for record, _ in tests])
    answers.notices += [
        *variant_notices(answers.refits),
        *(x for _, doubts in tests for x in doubts),
    ]
    for each in answers.refits[1:]:
        said = outcome_doubts(
            answers.model, [("the main model", x) for x in answers.refits[0].outcomes]
        )
        doubts = outcome_doubts(
            each.evidence.model, [(f"variant '{each.name}'", x) for x in each.outcomes]
        )
        answers.notices += doubts if len(doubts) > len(said) else []
