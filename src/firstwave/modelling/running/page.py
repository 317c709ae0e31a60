"""The report on a model: what goes on the page."""

import hashlib
from functools import partial
from typing import Any

from markupsafe import Markup

from firstwave.catalogue import DEFAULT_MAX_RUNS, ENGINES
from firstwave.messages import plural
from firstwave.model.components import entry_name, start_name
from firstwave.model.model import Model
from firstwave.modelling.curves.plots import MOST_PANELS, plot_quantities
from firstwave.modelling.curves.tables import spans
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.fitting.plots import (
    plot_fit,
    plot_reproduction,
    plot_traces,
    plot_unknowns,
    steady_names,
)
from firstwave.modelling.labels import label, title_of
from firstwave.modelling.running import plots as answer_plots
from firstwave.modelling.running import sentences as answer_text
from firstwave.modelling.running.analyses import Analyses
from firstwave.modelling.running.findings import findings
from firstwave.modelling.sensitivity.analysis import over_posterior
from firstwave.modelling.structure import diagram, equations
from firstwave.reporting.page import render
from firstwave.reporting.pictures import to_svg
from firstwave.reporting.wording import span_in_words

_LARGEST_DIAGRAM, _MOST_LEVELS = 60, 21


def model_report(answers: Analyses) -> str:
    evidence, model = answers.evidence, answers.evidence.model
    return render(
        "modelling/running/templates/page.html",
        title=model.title,
        simulated=evidence.data.simulated,
        notices=answers.notices,
        answers=answers,
        words=answer_text,
        title_of=partial(title_of, answers.model),
        stepped=ENGINES[model.engine].stepped,
        by_chance=ENGINES[model.projection.engine].is_random,
        over_posterior=model.sensitivity and over_posterior(model),
        horizon=span_in_words(model.calendar, 0, model.projection.days - 1),
        percent=f"{100 * evidence.level:g}%",
        evidence=evidence,
        model=model,
        posterior=evidence.posterior,
        tables=evidence.tables,
        findings=findings(answers),
        plots=_plots(evidence) | _answer_plots(answers),
        periods=[
            (
                title_of(model, name),
                span_in_words(model.calendar, days[0], days[-1]),
            )
            for name, days in spans(model).items()
        ],
        dates=span_in_words(model.calendar, 0, model.days - 1),
        label=partial(label, model),
        diagram=diagram.lay_out(model) if len(model.compartments) <= _LARGEST_DIAGRAM else None,
        box=(diagram.BOX_WIDTH, diagram.BOX_HEIGHT),
        equations=equations,
        assumptions=_assumptions(model),
        model_sha256=hashlib.sha256(model.text.encode()).hexdigest(),
        command=_command(evidence),
    )


def _plots(evidence: ModelEstimates) -> dict[str, Markup]:
    model, plots = evidence.model, {}
    if evidence.predictions:
        plots["fit"] = to_svg(plot_fit(evidence), "The model against the data")
    if "reproduction" in evidence.tables:
        plots["reproduction"] = to_svg(plot_reproduction(evidence), "Reproduction number by day")
    reported, steady = evidence.course.quantities, steady_names(evidence)
    outputs = [x for x in reported if x.partition("[")[0] in set(model.outputs) - steady]
    shown = [*model.walks, *outputs[: MOST_PANELS // 2], *model.compartments]
    course = plot_quantities(
        model, evidence.tables["quantities"], shown, simulated=evidence.data.simulated
    )
    plots["course"] = to_svg(course, "Outputs and compartments by day")
    if evidence.posterior:
        plots["unknowns"] = to_svg(plot_unknowns(evidence.posterior), "Prior against posterior")
        plots["traces"] = to_svg(plot_traces(evidence.posterior), "Traces of the chains")
    return plots


def _answer_plots(answers: Analyses) -> dict[str, Markup]:
    figures = {f"sweep {x.sweep.name}": answer_plots.plot_sweep(answers, x) for x in answers.sweeps}
    if answers.projections:
        figures["scenarios"] = answer_plots.plot_scenarios(answers)
    if answers.refits and answer_plots.variant_panels(answers):
        figures["variants"] = answer_plots.plot_variants(answers)
    if "sensitivity" in answers.tables:
        figures["sensitivity"] = answer_plots.plot_sensitivity(answers)
    return {name: to_svg(figure, f"Results of the {name}") for name, figure in figures.items()}


def _assumptions(model: Model) -> list[tuple[str, list[tuple[str, Any]]]]:
    """Each parameter, start and output, with its value or its value in each period."""

    def value(name: str) -> Any:
        if walk := model.walks.get(name):
            return (
                f"a random walk on the {walk.scale} scale, with a step every "
                f"{plural(walk.every, 'day')}"
            )
        if source := model.arrays.get(name):
            return f"from {source.file.name}" if source.file else "a matrix, as in the model file"
        if name in model.tables or name in model.by_level:
            return "a table, as in the model file"
        if name in model.dated:
            column = model.dated[name][0]
            return (
                f"column “{column.column}” of {column.file.name}, sha256 "
                f"{model.files.dated(column).sha256}"
            )
        written = model.formulas.get(name) or model.outputs.get(name)
        return equations.formula(written.tree) if written else "unknown, with a prior"

    def entries(name: str) -> list[tuple[str, Any]]:
        if name in model.tables:
            return [(f"from {x}:", value(entry_name(name, x))) for x in model.tables[name]]
        if len(levels := model.strata.get(model.by_level.get(name, ""), ())) in range(
            1, _MOST_LEVELS
        ):
            return [(f"{x}:", value(entry_name(name, x))) for x in levels]
        return [("", value(name))]

    return [
        (name, entries(name))
        for name in (*model.parameters, *map(start_name, model.compartments), *model.outputs)
    ]


def _command(evidence: ModelEstimates) -> str:
    words = ["firstwave run model.toml --out out", f"--seed {evidence.seed}"]
    if evidence.posterior:
        settings = evidence.posterior.settings
        words += [f"--ess {settings.ess} --sampler {settings.sampler}"]
        words += [f"--max-runs {settings.max_runs}"] * (settings.max_runs != DEFAULT_MAX_RUNS)
    words += [f"--level {evidence.level:g}"] * (evidence.level != 0.95)
    simulated = evidence.data.truth is not None
    words += ["--data-dir FOLDER"] * bool(
        evidence.model.dated
        or any(x.file for x in evidence.model.arrays.values())
        or (evidence.data.observed and not simulated)
    )
    words += ["--simulated-data"] * simulated
    return " ".join(words)
