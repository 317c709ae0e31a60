"""The options that the fitting functions share, and the steps from them to a model with data.

To add one, give it a default in `Options` and a key in the group that it belongs to. Every
function that takes the group then accepts it, and lists it in its signature.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import ParamSpec, TypedDict, TypeVar, get_type_hints

import numpy as np

from firstwave.catalogue import DEFAULT_MAX_RUNS, ENGINES
from firstwave.inference.observations import Data, load_data
from firstwave.inference.posterior import Posterior, Settings, require_fittable
from firstwave.inference.simulated import simulate_data
from firstwave.messages import InputError, Notice, listing, note, suggest, warning
from firstwave.model.loading import ModelSource, open_model, open_models
from firstwave.model.lowering.build import build_system
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.tables.files.reader import TableSource
from firstwave.workers import Workers

GivenData = Mapping[str, TableSource] | TableSource | None
_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


class DataOptions(TypedDict, total=False):
    data: GivenData
    data_dir: str | os.PathLike[str] | None
    download: bool


class DataOrSimulatedOptions(DataOptions, total=False):
    simulated_data: bool


class EngineOption(TypedDict, total=False):
    engine: str | None


class ComparisonOptions(DataOrSimulatedOptions, EngineOption):
    """For models that are each sampled as their own files say."""


class SamplerOptions(EngineOption, total=False):
    sampler: str | None
    ess: int | None
    max_runs: int
    max_time: float | None


class WorkerOptions(TypedDict, total=False):
    workers: int | None
    scheduler: str | None


class FitOptions(DataOrSimulatedOptions, SamplerOptions):
    """For one fit."""


class ParallelFitOptions(FitOptions, WorkerOptions):
    """For several fits, shared among workers."""


class RepeatedFitOptions(DataOptions, SamplerOptions, WorkerOptions):
    """For one model fitted to many sets of counts, where `simulated_data` has no meaning."""


@dataclass(frozen=True)
class Options:
    """What a caller gave, with defaults for the rest."""

    data: GivenData = None
    data_dir: str | os.PathLike[str] | None = None
    download: bool = False
    simulated_data: bool = False
    sampler: str | None = None
    ess: int | None = None
    max_runs: int = DEFAULT_MAX_RUNS
    workers: int | None = None
    scheduler: str | None = None
    engine: str | None = None
    max_time: float | None = None

    def open_model(self, source: ModelSource) -> Model:
        return self.with_engine(open_model(source, self.data_dir, self.download))

    def open_models(self, sources: Sequence[ModelSource]) -> dict[str, Model]:
        models = open_models(sources, self.data_dir, self.download)
        return {name: self.with_engine(model) for name, model in models.items()}

    def with_engine(self, model: Model) -> Model:
        """Projections by chance stay so, since some measures have no meaning without it."""
        if self.engine in (None, model.engine):
            return model
        if self.engine not in ENGINES:
            raise InputError(f"unknown engine '{self.engine}'; {suggest(self.engine, ENGINES)}")
        changes: dict[str, object] = {"engine": self.engine}
        if ENGINES[model.projection.engine].is_random and not ENGINES[self.engine].is_random:
            changes["projection"] = {"engine": model.projection.engine}
        changed = model.replace(**changes)
        return replace(changed, notices=(*changed.notices, *_step_notices(model, changed)))

    def sampler_settings(self, model: Model, seed: int | None) -> Settings:
        return Settings.chosen(model, seed, self.ess, self.sampler, self.max_runs, self.max_time)

    def worker_pool(self) -> Workers:
        return Workers(self.workers, self.scheduler)

    def prepare_fit(self, model: Model, seed: int, *, unknowns: bool = True) -> tuple[System, Data]:
        """The model's system and data. It must have series and, if so asked, unknowns."""
        require_fittable(model, unknowns=unknowns)
        system = build_system(model)
        return system, self.obtain_data(system, seed)

    def obtain_data(self, system: System, seed: int) -> Data:
        tables = self.tables_by_series(system.model)
        if self.simulated_data:
            return simulate_data(system, tables, seed)
        return load_data(system, tables)

    def tables_by_series(self, model: Model) -> Mapping[str, TableSource]:
        """The tables that stand in for the model's files."""
        names = list(dict.fromkeys(series.table_name for series in model.series))
        if self.data is None or isinstance(self.data, Mapping):
            for name in self.data or {}:
                if name not in names:
                    raise InputError(f"the model has no series '{name}'; {suggest(name, names)}")
            return self.data or {}
        if not names:
            raise InputError(
                "the model has no series to read `data` into; add a section like [data.cases]"
            )
        if len(names) > 1:
            raise InputError(f"the model has {len(names)} series; pass data as {{name: table}}")
        return {names[0]: self.data}

    def nothing_to_fit_warnings(self, model: Model) -> list[Notice]:
        """For a model that is not fitted. No number depends on these options, so work goes on."""
        given = [f"--{name}" for name in ("sampler", "ess") if getattr(self, name) is not None]
        if not given:
            return []
        text = (
            f"{listing(given)} had no effect: {model.source.name} has no "
            f"{'data' if model.priors else 'unknowns'}, so nothing was fitted."
        )
        return [warning("options", text)]

    def require_met_by(self, posterior: Posterior, model: Model) -> list[Notice]:
        """Refuse what a finished fit cannot give. Options that it was made with may be repeated."""
        settings, data = posterior.settings, posterior.data
        unmet = ""
        if self.simulated_data and data.truth is None:
            unmet = "is not to counts drawn from the model"
        elif self.data is not None and not self._gives(data, model):
            unmet = "is to other counts than those of `data`"
        elif self.engine not in (None, used := posterior.engine):
            unmet = f"used the engine {used}, not {self.engine}"
        elif self.sampler not in (None, settings.sampler, posterior.sampler):
            unmet = f"used the sampler {posterior.sampler}, not {self.sampler}"
        elif self.ess is not None and self.ess > settings.ess:
            unmet = f"was asked for an ESS of {settings.ess:,}, not {self.ess:,}"
        if unmet:
            raise InputError(
                f"this fit is finished, and {unmet}; leave that option out, or give the model in "
                "place of the fit to have it fitted again"
            )
        if self.ess in (None, settings.ess):
            return []
        text = f"--ess had no effect: the fit is finished, with an ESS of {settings.ess:,} asked."
        return [warning("options", text)]

    def _gives(self, fitted: Data, model: Model) -> bool:
        """Whether `data` holds the very counts that were fitted."""
        tables = self.tables_by_series(model)
        if self.simulated_data or not tables:
            # Tables then give only the dates.
            return all(_is_same(table, fitted.given.get(name)) for name, table in tables.items())
        given = load_data(build_system(model), tables)
        return all(
            np.array_equal(new.last, old.last)
            and np.array_equal(new.values, old.values, equal_nan=True)
            for new, old in zip(given.observed, fitted.observed, strict=True)
        )


def _step_notices(model: Model, changed: Model) -> list[Notice]:
    if ENGINES[model.engine].stepped or not ENGINES[changed.engine].stepped:
        return []
    if changed.steps_a_day > 1:
        return []
    text = (
        f"The engine {changed.engine} takes steps of a whole day, and so gives other rates than "
        f"{model.engine} does where stays are short or growth is fast. To come closer, write "
        "step = 0.25 in the file."
    )
    return [note("engine", text)]


def _is_same(table: TableSource, other: TableSource | None) -> bool:
    return table is other or (isinstance(table, str | os.PathLike) and str(table) == str(other))


_HINTS = get_type_hints(Options)


def takes(
    group: type, *, more: bool = False
) -> Callable[[Callable[_Arguments, _Returned]], Callable[_Arguments, _Returned]]:
    """Spell out a function's `**keywords` as the group's options.

    With `more`, it keeps `**keywords` for those that are not of the group.
    """
    shared = [
        inspect.Parameter(
            option.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=option.default,
            annotation=_HINTS[option.name],
        )
        for option in fields(Options)
        if option.name in group.__annotations__
    ]

    def decorate(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
        written = inspect.signature(function)
        *named, rest = written.parameters.values()
        signature = written.replace(parameters=[*named, *shared, *([rest] if more else [])])
        function.__signature__ = signature  # type: ignore[attr-defined]
        function.__annotations__ |= {x.name: x.annotation for x in shared}
        return function

    return decorate
