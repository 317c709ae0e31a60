"""Fitting a model: from a system and its data to checked posterior draws."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Floats
from firstwave.catalogue import SAMPLER_CHOICES, SAMPLERS
from firstwave.inference.checks.fit import check_fit
from firstwave.inference.checks.zero_likelihood import explain_impossible
from firstwave.inference.density import Density
from firstwave.inference.observations import Data
from firstwave.inference.samplers.diagnostics import Diagnostics
from firstwave.inference.samplers.driver import sample
from firstwave.inference.samplers.target import Chains
from firstwave.inference.samplers.tempering import InitialisationError
from firstwave.messages import InputError, Notice, listing, suggest, warning
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.progress import Progress
from firstwave.seeds import choose_seed, stream
from firstwave.summary import summarise
from firstwave.version import VERSION

_MOST_FOR_MIXTURE = 20
_ESS_RANGE = range(1, 1_000_001)


@dataclass(frozen=True)
class Settings:
    seed: int
    ess: int
    sampler: str
    max_runs: int

    @classmethod
    def chosen(
        cls, model: Model, seed: int | None, ess: int | None, sampler: str | None, max_runs: int
    ) -> "Settings":
        """What the caller leaves open comes from the file's [fit]."""
        ess = model.fitting.ess if ess is None else ess
        return cls(choose_seed(seed), ess, sampler or model.fitting.sampler, max_runs)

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

    @property
    def converged(self) -> bool:
        return self.diagnostics.reached(self.settings.ess)

    @property
    def draws(self) -> Floats:
        return self.values.reshape(-1, self.values.shape[2])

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


def sample_posterior(system: System, data: Data, settings: Settings) -> tuple[Density, Chains]:
    density = Density(system, data)
    rng = stream(settings.seed, "sampling")
    name = _sampler_for(system.model, settings)
    kernel_type = None if name == "auto" else SAMPLERS[name].load()
    try:
        with Progress("fitting") as progress:
            return density, sample(
                density, kernel_type, rng, settings.ess, settings.max_runs, progress
            )
    except InitialisationError as error:
        raise cannot_start(system, data, density.to_values(error.examples)) from None


def _sampler_for(model: Model, settings: Settings) -> str:
    if settings.sampler != "auto":
        return settings.sampler
    return "hmc" if model.walks or len(model.priors) > _MOST_FOR_MIXTURE else "auto"


def fit_posterior(system: System, data: Data, settings: Settings) -> Posterior:
    density, chains = sample_posterior(system, data, settings)
    doubts = check_fit(system, data, density, chains, settings.ess, stream(settings.seed, "checks"))
    if system.is_random:
        text = (
            f"The fit used {system.without_chance().engine}, which {system.engine} follows on "
            "average. It leaves out chance in transmission, so its intervals are too narrow. That "
            "holds also for a large outbreak that began with few cases."
        )
        doubts.append(warning("engine", text))
    if clumped := [f"'{flow.name}'" for flow in system.model.flows if flow.clumping or flow.noise]:
        text = (
            f"The fit leaves out the clumping or noise of {listing(clumped)}. It learns nothing "
            "about them, and its intervals may be far too narrow."
        )
        doubts.append(warning("clumping", text))
    return Posterior(
        model=system.model,
        data=data,
        settings=settings,
        sampler=chains.sampler,
        values=chains.values,
        log_density=chains.log_density,
        diagnostics=chains.diagnostics,
        model_runs=chains.evaluations,
        divergences=chains.divergences,
        notices=(*doubts, *system.notices, *data.notices),
    )
