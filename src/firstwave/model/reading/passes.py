"""The passes that turn the text of a model file into a Definition, in order."""

import unicodedata
from pathlib import Path
from types import MappingProxyType

from firstwave.messages import InputError, warning
from firstwave.model.definition import Definition
from firstwave.model.files import Files
from firstwave.model.reading import (
    analyses,
    compartments,
    dynamics,
    flows,
    scenarios,
    series,
    values,
)
from firstwave.model.reading.context import Context
from firstwave.model.reading.references import check_labels, check_references
from firstwave.model.reading.schema import FORMAT, FileSchema, validated
from firstwave.model.reading.unused_keys import unused_keys
from firstwave.model.source import Problem, Source

# Each pass reads from the file, and adds to the context what it has read and any problems. A pass
# may rely on those above it.
_PASSES = (
    # Time
    dynamics.read_dates,
    dynamics.read_engine_and_step,
    analyses.read_projection,
    dynamics.read_periods,
    # The model's equations
    values.read_strata,
    dynamics.read_parameters,
    compartments.read_compartments,
    flows.read_flows,
    dynamics.read_outputs,
    scenarios.read_events,
    # Its data, and what is asked of it
    series.read_series,
    scenarios.read_scenarios,
    analyses.read_fit_settings,
    analyses.read_measures,
    analyses.read_sweeps,
    analyses.read_variants,
    analyses.read_sensitivity,
    # What needs every name to be known
    check_references,
    compartments.check_kinds,
    series.read_stated,
    check_labels,
)


def read_definition(text: str, name: str, files: Files) -> Definition:
    """The model that `text` describes, or one InputError that lists every problem."""
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
    source = Source(name, text)
    context = Context()
    file = _parse(source, context.problems)
    for run_pass in _PASSES:
        run_pass(context, file)
    if context.problems:
        raise source.error(*context.problems)
    return _freeze(context, file, source, files)


def _parse(source: Source, problems: list[Problem]) -> FileSchema:
    """The top-level keys. An empty file, or one of another format, is not worth checking."""
    raw = source.parse()
    if not raw:
        raise InputError(
            f"{source.name} is empty; `firstwave new sir` writes a model to start from"
        )
    file = validated(FileSchema, raw, (), problems)
    if file.format != FORMAT:
        message = f"this version of firstwave reads format {FORMAT}"
        hint = "upgrade firstwave" if file.format > FORMAT else f"write format = {FORMAT}"
        raise source.error(Problem(("format",), message, hint))
    return file


def _freeze(context: Context, file: FileSchema, source: Source, files: Files) -> Definition:
    assert context.calendar and context.days and context.fitting and context.projection
    warnings = [warning("model", source.render(problem)) for problem in context.warnings]
    unused = {
        problem.path: warning("model", source.render(problem))
        for problem in unused_keys(context, file)
    }
    return Definition(
        source=source,
        files=files,
        title=file.title or Path(source.name).stem,
        description=file.description.strip(),
        calendar=context.calendar,
        days=context.days,
        engine=file.engine,
        steps_a_day=context.steps_a_day,
        periods=tuple(context.periods),
        parameters=tuple(file.parameters),
        tables=MappingProxyType(context.tables),
        formulas=MappingProxyType(context.formulas),
        priors=MappingProxyType(context.priors),
        compartments=tuple(file.compartments),
        continuous=frozenset(file.continuous),
        unsplit=MappingProxyType(context.unsplit),
        susceptible=tuple(file.susceptible),
        flows=tuple(context.flows),
        outputs=MappingProxyType(context.outputs),
        labels=MappingProxyType(file.labels),
        series=tuple(context.series),
        stated=MappingProxyType(context.stated),
        dated=MappingProxyType(context.dated),
        strata=MappingProxyType(context.strata),
        by_level=MappingProxyType(context.by_level),
        arrays=MappingProxyType(context.arrays),
        picks=MappingProxyType(context.picks),
        stages=MappingProxyType(context.stages),
        walks=MappingProxyType(context.walks),
        latent=frozenset(context.latent),
        fitting=context.fitting,
        events=MappingProxyType(context.events),
        scenarios=MappingProxyType(context.scenarios),
        projection=context.projection,
        measures=MappingProxyType(context.measures),
        sweeps=MappingProxyType(context.sweeps),
        variants=MappingProxyType(context.variants),
        sensitivity=context.sensitivity,
        notices=(*warnings, *unused.values()),
        unused_keys=unused,
    )
