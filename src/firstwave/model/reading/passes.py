"""The passes that turn the text of a model file into a Definition, in order."""

import unicodedata
from pathlib import Path
from types import MappingProxyType

from firstwave.messages import InputError, plural, warning
from firstwave.model.components import FitSettings
from firstwave.model.definition import Definition
from firstwave.model.files import Files
from firstwave.model.reading import analyses as read_questions
from firstwave.model.reading import dynamics as read_dynamics
from firstwave.model.reading.draft import Draft
from firstwave.model.reading.references import References
from firstwave.model.reading.scenarios import read_events, read_scenarios
from firstwave.model.reading.schema import FORMAT, FileSchema, FitSchema, validated
from firstwave.model.reading.series import read_series, read_stated
from firstwave.model.reading.values import read_strata
from firstwave.model.source import Problem, Source

_MOST_PROBLEMS_SHOWN = 100


def read_definition(text: str, name: str, files: Files) -> Definition:
    """The model that `text` describes, or one InputError that lists every problem."""
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
    source, draft = Source(name, text), Draft()
    raw = source.parse()
    if not raw:
        raise InputError(f"{name} is empty; `firstwave new sir` writes a model to start from")
    file = validated(FileSchema, raw, (), draft.problems)
    if file.format != FORMAT:
        message = f"this version of firstwave reads format {FORMAT}"
        hint = "upgrade firstwave" if file.format > FORMAT else f"write format = {FORMAT}"
        raise InputError(source.render(Problem(("format",), message, hint)))
    read_dynamics.read_dates(draft, file)
    steps_a_day = read_dynamics.read_steps_a_day(draft, file)
    projection = read_questions.read_projection(draft, file)
    read_dynamics.read_periods(draft, file)
    read_strata(draft, file)
    read_dynamics.read_parameters(draft, file)
    read_dynamics.read_compartments(draft, file)
    read_dynamics.read_flows(draft, file)
    read_dynamics.read_outputs(draft, file)
    events = read_events(draft, file)
    read_series(draft, file)
    read_scenarios(draft, file)
    fitting = validated(FitSchema, file.fit, ("fit",), draft.problems)
    measures = read_questions.read_measures(draft, file)
    sweeps = read_questions.read_sweeps(draft, file)
    variants = read_questions.read_variants(draft, file)
    sensitivity = read_questions.read_sensitivity(draft, file)
    references = References(draft)
    priors, stages = references.check(), references.stage_counts()
    stated = read_stated(draft, file, priors)
    for key in file.labels:
        known = [*draft.paths, *file.periods, *file.data, *file.scenarios, "baseline", "main"]
        known += [*file.measures, *file.sweeps, *file.variants, *file.strata]
        draft.require(("labels", key), key, "name", known, at_key=True)
    if draft.problems:
        raise InputError(_all_problems(source, draft.problems))
    assert draft.calendar and draft.days
    return Definition(
        source=source,
        files=files,
        title=file.title or Path(name).stem,
        description=file.description.strip(),
        calendar=draft.calendar,
        days=draft.days,
        engine=file.engine,
        steps_a_day=steps_a_day,
        periods=tuple(draft.periods),
        parameters=tuple(file.parameters),
        tables=MappingProxyType(draft.tables),
        formulas=MappingProxyType(draft.formulas),
        priors=MappingProxyType(priors),
        compartments=tuple(file.compartments),
        flows=tuple(draft.flows),
        outputs=MappingProxyType(draft.outputs),
        labels=MappingProxyType(file.labels),
        series=tuple(draft.series),
        stated=MappingProxyType(stated),
        dated=MappingProxyType(draft.dated),
        strata=MappingProxyType(draft.strata),
        by_level=MappingProxyType(draft.by_level),
        arrays=MappingProxyType(draft.arrays),
        picks=MappingProxyType(draft.picks),
        stages=MappingProxyType(stages),
        walks=MappingProxyType(draft.walks),
        latent=frozenset(draft.latent),
        fitting=FitSettings(fitting.sampler, fitting.ess),
        events=MappingProxyType(events),
        scenarios=MappingProxyType(draft.scenarios),
        projection=projection,
        measures=MappingProxyType(measures),
        sweeps=MappingProxyType(sweeps),
        variants=MappingProxyType(variants),
        sensitivity=sensitivity,
        notices=tuple(warning("model", source.render(doubt)) for doubt in draft.doubts),
    )


def _all_problems(source: Source, problems: list[Problem]) -> str:
    ordered = sorted(problems[:_MOST_PROBLEMS_SHOWN], key=source.line_of)
    shown = [source.render(problem) for problem in ordered]
    if len(problems) > 1:
        shown.insert(0, f"{source.name} has {plural(len(problems), 'problem')}")
    return "\n\n".join(shown)
