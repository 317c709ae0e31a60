"""Named variants of a model: made, given their data, refitted, and set side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from firstwave.arrays import Columns, from_records
from firstwave.inference.observations import (
    Data,
    Observed,
    counts_events,
    load_data,
    with_smoothing,
)
from firstwave.inference.posterior import Posterior, Settings, fit_posterior
from firstwave.inference.simulated import simulate_data
from firstwave.messages import InputError, Notice, listing, note
from firstwave.model.components import Series, Variant, entry_name
from firstwave.model.lowering.build import build_system
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.model.source import Problem
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.scenarios.measures import Outcome
from firstwave.modelling.scenarios.projection import concerning
from firstwave.workers import Workers

MAIN = "main"
_SUMMARY = ("mean", "sd", "lower", "median", "upper")


@dataclass(frozen=True)
class Refit:
    name: str
    evidence: ModelEstimates
    outcomes: list[Outcome]

    @property
    def converged(self) -> bool:
        return self.evidence.posterior is None or self.evidence.posterior.converged


def variant_model(model: Model, variant: Variant) -> Model:
    try:
        return model.replace(**variant.changes)
    except InputError as error:
        problem = Problem(
            ("variants", variant.name), "with these changes the model is not sound", at_key=True
        )
        raise InputError(f"{model.source.render(problem)}\n{error}") from None


def variant_data(system: System, main: System, data: Data, seed: int) -> Data:
    """The main model's own rows where they will do, since those may be simulated or long gone."""
    known = {_rows_key(main, rows.series): rows for rows in data.observed}
    notices: list[Notice] = []
    reused = [
        _reused(known.get(_rows_key(system, series)), series, notices)
        for series in system.model.series
    ]
    if all(reused):
        return replace(data, observed=tuple(filter(None, reused)), notices=tuple(notices))
    given = {
        s.table_name: data.given[s.table_name]
        for s in system.model.series
        if s.table_name in data.given
    }
    if data.truth is not None:
        return simulate_data(system, given, seed)
    read = load_data(system, given)
    hashes = {(rows.series.name, rows.series.file): rows.sha256 for rows in data.observed}
    for rows in read.observed:
        if hashes.get((rows.series.name, rows.series.file), rows.sha256) != rows.sha256:
            raise InputError(
                f"{rows.origin} is not what the main model was fitted to; fit it again"
            )
    return read


def _rows_key(system: System, series: Series) -> tuple[object, ...]:
    picked = [tuple(x.items()) for x in (series.columns, series.where)]
    read = series.file, series.date, series.count, series.subtract, series.counting, series.reading
    return (
        series.name,
        system.model.calendar,
        system.days,
        series.since,
        counts_events(system, series),
        *picked,
        *read,
    )


def _reused(rows: Observed | None, series: Series, notices: list[Notice]) -> Observed | None:
    if rows is None or not (again := replace(rows, series=series)).fitted.any():
        return None
    if rows.series.smooth is None:
        return with_smoothing(again, notices)
    return (
        again if (rows.series.smooth, rows.series.until) == (series.smooth, series.until) else None
    )


def refit_all(
    main: ModelEstimates,
    variants: Mapping[str, tuple[Model, Data]],
    settings: Settings,
    workers: Workers,
) -> dict[str, ModelEstimates]:
    """Each with a seed of its own, so that a variant with no changes is an independent repeat."""
    tasks, systems = [], []
    for name, (model, data) in variants.items():
        own = {k: x for k, x in vars(model.fitting).items() if x != getattr(main.model.fitting, k)}
        tasks.append((name, model, data, replace(settings, **own).for_part(f"variant {name}")))
        with concerning(f"variant '{name}'"):
            systems.append(build_system(model))
    posteriors = workers.map(_refit, tasks, "fitting variants")
    return {
        name: ModelEstimates(system, data, posterior, own.seed, main.level)
        for (name, _, data, own), system, posterior in zip(tasks, systems, posteriors, strict=True)
    }


def _refit(task: tuple[str, Model, Data, Settings]) -> Posterior | None:
    name, model, data, settings = task
    with concerning(f"variant '{name}'"):
        fittable = model.priors and model.series
        return fit_posterior(build_system(model), data, settings) if fittable else None


def variant_table(refits: Sequence[Refit]) -> Columns:
    return from_records(
        [
            {
                "variant": each.name,
                "kind": kind,
                "name": name,
                **{key: float(x) for key, x in zip(_SUMMARY, summary, strict=True)},
                "converged": each.converged,
            }
            for each in refits
            for kind, name, summary in _estimates(each.evidence)
        ]
    )


def _estimates(evidence: ModelEstimates) -> Iterator[tuple[str, str, list[Any]]]:
    tables = [("unknown", evidence.posterior.table(evidence.level))] if evidence.posterior else []
    tables.append(("derived", evidence.derived))
    if evidence.reproduction:
        found = evidence.reproduction
        names = list(map(entry_name, found["kind"], found["period"]))
        tables.append(("reproduction", {**found, "name": names}))
    for kind, table in tables:
        for at, name in enumerate(table["name"]):
            yield kind, name, [table[key][at] for key in _SUMMARY]


def variant_notices(refits: Sequence[Refit]) -> list[Notice]:
    """One for each kind of doubt, since most recur in variant after variant."""
    main, *others = refits
    by_topic: dict[str, dict[str, Notice]] = {}
    for each in others:
        for doubt in each.evidence.notices:
            if (
                doubt.level == "warning"
                and doubt.topic not in ("model", "simulated", "priors")
                and doubt not in main.evidence.notices
            ):
                by_topic.setdefault(doubt.topic, {}).setdefault(each.name, doubt)
    shared = {doubt.topic for doubt in main.evidence.notices} - {"convergence"}
    notices = []
    for topic, doubts in by_topic.items():
        (name, first), *rest = doubts.items()
        likewise = f" Likewise {listing((name for name, _ in rest), most=20)}." if rest else ""
        text = f"Variant {name}: {first.text}{likewise}"
        notices.append(note("variants", text) if topic in shared else replace(first, text=text))
    return notices
