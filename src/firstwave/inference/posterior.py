"""Fitting a model: from a system and its data to checked posterior draws."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Floats
from firstwave.catalogue import ENGINES, SAMPLER_CHOICES, SAMPLERS
from firstwave.distributions.hierarchy import children_of, hyperparameters_of
from firstwave.engines.days import PRECISE, QUICK
from firstwave.engines.paths import Paths, PathSimulator, can_follow
from firstwave.engines.trajectories import Simulator
from firstwave.inference.centring import centre_on_data
from firstwave.inference.checks.chance import left_out_clumping
from firstwave.inference.checks.change import check_change
from firstwave.inference.checks.fit import check_chains, check_fit
from firstwave.inference.checks.zero_likelihood import explain_impossible
from firstwave.inference.density import Density
from firstwave.inference.observations import Data
from firstwave.inference.particles.fit import Filtering, ParticleFit
from firstwave.inference.particles.linear_noise import LinearNoise
from firstwave.inference.particles.walks import hidden_walks, with_walks_at_rest, with_walks_hidden
from firstwave.inference.pitfalls.find import model_notices
from firstwave.inference.samplers.diagnostics import Diagnostics
from firstwave.inference.samplers.driver import WORTH_A_FULL_SEARCH, sample, sampling_arithmetic
from firstwave.inference.samplers.phases import with_phases_turned
from firstwave.inference.samplers.stopping import UNFINISHED_SEARCH, with_deadline
from firstwave.inference.samplers.target import (
    Chains,
    OutOfTimeError,
    ProgressCallback,
    SamplingContext,
    Statistics,
    Target,
)
from firstwave.inference.samplers.tempering import InitialisationError
from firstwave.messages import InputError, Notice, listing, suggest
from firstwave.model.lowering.build import build_system
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.progress import Progress
from firstwave.seeds import choose_seed, stream
from firstwave.summary import spread_out, summarise
from firstwave.version import VERSION

_MOST_FOR_MIXTURE = 20
_CHECKED_DRAWS = (600, 2000)
_ESS_RANGE = range(1, 1_000_001)


@dataclass(frozen=True)
class Settings:
    seed: int
    ess: int
    sampler: str
    max_runs: int
    max_time: float | None = None
    """In seconds."""

    @classmethod
    def chosen(
        cls,
        model: Model,
        seed: int | None,
        ess: int | None,
        sampler: str | None,
        max_runs: int,
        max_time: float | None = None,
    ) -> "Settings":
        """What the caller leaves open comes from the file's [fit]."""
        ess = model.fitting.ess if ess is None else ess
        return cls(choose_seed(seed), ess, sampler or model.fitting.sampler, max_runs, max_time)

    def for_part(self, name: str) -> "Settings":
        """With a seed of its own, which no other part of the work can change."""
        return replace(self, seed=int(stream(self.seed, name).integers(10**9)))

    def __post_init__(self) -> None:
        if self.sampler not in SAMPLER_CHOICES:
            hint = suggest(self.sampler, SAMPLER_CHOICES)
            raise InputError(f"unknown sampler '{self.sampler}'; {hint}")
        if self.ess not in _ESS_RANGE:
            raise InputError(f"the ESS asked for is {self.ess}; ask for 1 to {_ESS_RANGE[-1]:,}")
        if self.max_runs < 1:
            raise InputError(f"the most runs allowed is {self.max_runs}; allow at least 1")
        if self.max_time is not None and not 0 < self.max_time < math.inf:
            raise InputError(f"the most time allowed is {self.max_time:g}; give seconds above 0")


@dataclass(frozen=True)
class Posterior:
    model: Model
    data: Data
    settings: Settings
    sampler: str
    """The one that was used."""
    values: Floats
    """By chain, draw and unknown."""
    log_density: Floats
    diagnostics: Diagnostics
    model_runs: int
    notices: tuple[Notice, ...]
    version: str = VERSION
    divergences: int = 0
    filtering: Filtering | None = None
    """If the model was fitted as random."""
    paths: Paths | None = None
    statistics: Statistics = field(default_factory=dict)
    """By chain and draw."""

    @property
    def converged(self) -> bool:
        is_sound = self.filtering is None or self.filtering.is_sound
        return is_sound and self.diagnostics.reached(self.settings.ess)

    @property
    def has_draws(self) -> bool:
        """False if its values are only those of a search, or of an approximation."""
        return bool(self.paths) if self.filtering else self.sampler != UNFINISHED_SEARCH

    @property
    def engine(self) -> str:
        """The one that was fitted. Files of format 1 always hold a deterministic fit."""
        twin = ENGINES[self.model.engine].deterministic_twin
        return twin if twin and not self.filtering else self.model.engine

    @property
    def draws(self) -> Floats:
        return self.values.reshape(self.log_density.size, -1)

    def draws_to_run(self, most: int) -> Floats:
        """For a `simulator`. To make more runs, take them in turn."""
        return self.paths.draws[:most] if self.paths else spread_out(self.draws, most)

    def follows_paths(self, system: System) -> bool:
        return self.paths is not None and can_follow(system, self.system)

    def simulator(
        self, system: System, tolerances: tuple[float, float] = PRECISE, seed: int = 0
    ) -> Simulator:
        """Its runs go on from the paths, if the fit has any that suit the system."""
        if self.paths and self.follows_paths(system):
            return PathSimulator(system, self.system, self.paths, tolerances, seed)
        return Simulator(system, tolerances, seed)

    def as_fitted(self, system: System, tolerances: tuple[float, float] = PRECISE) -> Simulator:
        """The same, with chance only if the fit allowed for it, as predicted counts need."""
        chosen = system if self.paths else system.without_chance()
        return self.simulator(chosen, tolerances, self.settings.seed)

    @cached_property
    def system(self) -> System:
        return build_system(self.model)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "system"}

    def draws_for(self, model: Model, count: int, rng: Generator) -> Floats:
        """For a changed or longer model.

        Steps of a walk that were not fitted come from their prior.
        """
        known = self.model.unknowns
        if lacking := [name for name in model.named_unknowns if name not in known]:
            raise InputError(
                f"the fit has no draws of {listing(lacking)}; fit this model, or fix them with "
                "--set"
            )
        fixed = set(hyperparameters_of(self.model.priors)) - set(model.unknowns)
        for name, child in children_of(self.model.priors).items():
            if name in model.unknowns and (idle := [x for x in child.parents if x in fixed]):
                raise InputError(
                    f"fixing {listing(idle)} would not change {name}, which is drawn from the "
                    f"fit; set {name.partition('[')[0]} itself, or fit again with that value"
                )
        if self.paths:
            rows = self.paths.draws_for(count)
        else:
            rows = self.draws[np.resize(rng.permutation(len(self.draws)), count)]
        columns = [
            rows[:, known.index(name)] if name in known else prior.draw(rng, count)
            for name, prior in model.priors.items()
        ]
        return np.column_stack(columns) if columns else np.empty((count, 0))

    def table(self, level: float) -> Columns:
        summary = summarise(self.draws.T, level)
        return {
            "name": self.model.unknowns,
            **summary,
            "ess_bulk": self.diagnostics.ess_bulk,
            "rhat": self.diagnostics.rhat,
        }


def require_fittable(model: Model, *, unknowns: bool = True) -> None:
    name = model.source.name
    if not model.series:
        raise InputError(
            f"{name} has no data to fit; add a section like [data.cases], or simulate it"
        )
    if unknowns and not model.priors:
        raise InputError(
            f'{name} has no unknowns; give a parameter a prior, like b = "~ uniform(0, 3)"'
        )


def cannot_start(system: System, data: Data, values: Floats) -> InputError:
    reason = explain_impossible(system, data, values)
    return InputError(
        f"{system.model.source.name} cannot explain the data with any values tried: {reason}"
    )


@dataclass(frozen=True)
class Sample:
    """A posterior before its checks. For a random model, `density` is only an approximation."""

    density: Density
    chains: Chains
    by_filter: ParticleFit | None = None

    def reached(self, ess: int) -> bool:
        is_sound = self.by_filter is None or self.by_filter.filtering.is_sound
        return is_sound and self.chains.diagnostics.reached(ess)


def sample_posterior(
    system: System, data: Data, settings: Settings, progress: ProgressCallback
) -> Sample:
    rng, progress = stream(settings.seed, "sampling"), with_deadline(progress, settings.max_time)
    hidden = with_walks_hidden(system) if system.is_random else system
    density = (LinearNoise if system.is_random else Density)(hidden, data)
    name = settings.sampler
    has_steps = bool(system.model.walks) and not hidden_walks(hidden)
    if name == "auto" and (has_steps or density.dimension > _MOST_FOR_MIXTURE):
        name = "hmc"
    kernel_type = None if name == "auto" else SAMPLERS[name].load()
    context = SamplingContext(density, rng, progress)
    if not system.is_random:
        # A short fit has no search to be checked after, and would often have to be made twice.
        density.begin_roughly(cautiously=name == "auto" and settings.ess < WORTH_A_FULL_SEARCH)
    try:
        target: Target = density
        with sampling_arithmetic(), suppress(OutOfTimeError):
            centre_on_data(context, density.priors)
            if not system.is_random:
                target = with_phases_turned(context, density.possible_phases) or density
        if not system.is_random:
            spent = context.evaluations
            budget = max(settings.max_runs - spent, 1)
            chains = sample(
                target, kernel_type, rng, settings.ess, budget, progress, density.sharpen
            )
            return Sample(density, replace(chains, evaluations=chains.evaluations + spent))
        with sampling_arithmetic():
            fitted = ParticleFit(
                hidden, data, context, kernel_type, settings.ess, settings.max_runs
            )
        return Sample(density, fitted.chains, fitted)
    except InitialisationError as error:
        values = with_walks_at_rest(hidden, density.to_values(error.examples))
        raise cannot_start(system, data, values) from None


def fit_posterior(system: System, data: Data, settings: Settings) -> Posterior:
    with Progress("fitting") as progress:
        drawn = sample_posterior(system, data, settings, progress)
        progress("checking the fit")
        return checked(system, data, settings, drawn)


def checked(system: System, data: Data, settings: Settings, drawn: Sample) -> Posterior:
    chains, by_filter = drawn.chains, drawn.by_filter
    posterior = Posterior(
        model=system.model,
        data=data,
        settings=settings,
        sampler=chains.sampler,
        values=chains.values,
        log_density=chains.log_density,
        diagnostics=chains.diagnostics,
        model_runs=chains.evaluations,
        divergences=chains.divergences,
        notices=(),
        filtering=by_filter.filtering if by_filter else None,
        paths=by_filter.paths() if by_filter else None,
        statistics=chains.statistics,
    )
    doubts = list(by_filter.notices) if by_filter else check_chains(system, chains, settings.ess)
    if posterior.paths:
        doubts += check_change(system, posterior.paths)
    if system.inputs and posterior.has_draws:
        draws = posterior.draws_to_run(int(np.clip(settings.ess, *_CHECKED_DRAWS)))
        doubts += check_fit(
            posterior.as_fitted(system, QUICK),
            data,
            drawn.density,
            posterior.draws,
            draws,
            stream(settings.seed, "checks"),
        )
    if not by_filter:
        doubts += left_out_clumping(system)
    return replace(posterior, notices=(*doubts, *model_notices(system), *data.notices))
