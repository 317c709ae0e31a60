"""Maximum likelihood, by BFGS from many starts.

The priors only bound the unknowns and say where to begin looking. So a hierarchy pools nothing
here, and an unknown that only priors use has no estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Floats
from firstwave.catalogue import DEFAULT_MAX_RUNS
from firstwave.distributions.hierarchy import hyperparameters_of
from firstwave.engines.days import PRECISE
from firstwave.inference.density import Density
from firstwave.inference.observations import Data
from firstwave.inference.particles.maximum import filter_maximum
from firstwave.inference.posterior import Sample, Settings, cannot_start, sample_posterior
from firstwave.inference.priors import Priors
from firstwave.inference.samplers.bfgs import maximise_bfgs
from firstwave.inference.samplers.driver import sampling_arithmetic
from firstwave.inference.samplers.search import search
from firstwave.inference.samplers.target import SamplingContext
from firstwave.inference.samplers.tempering import InitialisationError
from firstwave.inference.samplers.weights import log_mean
from firstwave.messages import Notice, listing, warning
from firstwave.model.lowering.system import System
from firstwave.progress import Progress
from firstwave.seeds import stream

_BFGS_STARTS = 16
_AGREEMENT = 0.01
_PUSH_TO_BOUND = 30.0
_ESS_TO_MAXIMISE = 500


@dataclass(frozen=True)
class Maximum:
    values: dict[str, float]
    """NaN for the hyperparameters."""
    log_likelihood: float
    converged: bool
    at_bounds: tuple[str, ...]
    notices: tuple[Notice, ...]
    hyperparameters: tuple[str, ...] = ()

    @property
    def unknowns(self) -> int:
        return len(self.values) - len(self.hyperparameters)

    @property
    def aic(self) -> float:
        return 2 * self.unknowns - 2 * self.log_likelihood


def maximise(system: System, data: Data, seed: int) -> Maximum:
    if system.is_random:
        settings = Settings.chosen(system.model, seed, _ESS_TO_MAXIMISE, None, DEFAULT_MAX_RUNS)
        with Progress("maximising") as progress:
            return maximum_by_filter(sample_posterior(system, data, settings, progress))
    precise = Density(system, data, PRECISE)
    if not system.inputs:
        maximum = float(precise.evaluate(np.empty((1, 0)))[1][0])
        if not np.isfinite(maximum):
            raise cannot_start(system, data, np.empty((1, 0)))
        return Maximum({}, maximum, True, (), ())

    priors = precise.priors

    # The search moves links, so that a parent does not drag its children with it.
    def to_positions(links: Floats) -> Floats:
        return priors.from_links(links) if priors.children else links

    def log_likelihood(links: Floats) -> Floats:
        log_prior, found = precise.evaluate(to_positions(links))
        return np.where(np.isfinite(log_prior), found, -np.inf) if priors.children else found

    with sampling_arithmetic(), Progress("maximising") as progress:
        context = SamplingContext(Density(system, data), stream(seed, "maximising"), progress)
        try:
            pilot = search(context).points
        except InitialisationError as error:
            raise cannot_start(system, data, precise.to_values(error.examples)) from None
        ranked = np.argsort(-pilot.log_likelihood)
        starts = pilot.positions[ranked[np.linspace(0, len(ranked) // 2, _BFGS_STARTS).astype(int)]]
        starts = priors.to_links(starts) if priors.children else starts
        # Starting again from where BFGS stopped clears its memory of the curvature.
        for _ in range(3):
            optima = maximise_bfgs(log_likelihood, starts, 200 + 30 * len(system.inputs), 1e-9)
            starts = optima.positions
        best = starts[optima.values.argmax()]
        maximum = float(optima.values.max())
        at_bounds = _at_bounds(log_likelihood, system, best, maximum)
    converged = bool((optima.values > maximum - _AGREEMENT).sum() > 1)
    values = dict(zip(system.inputs, precise.to_values(to_positions(best)).tolist(), strict=True))
    found = Maximum(values, maximum, converged, at_bounds, _doubts(converged, at_bounds))
    return _unpooled(found, priors)


def _unpooled(found: Maximum, priors: Priors) -> Maximum:
    if not (idle := priors.hyperparameters):
        return found
    text = (
        f"Only priors use {listing(idle)}, so the maximum likelihood and the AIC are those of a "
        "model with no pooling, and misjudge this one. Go by the evidence or --loo."
    )
    return replace(
        found,
        values=found.values | dict.fromkeys(idle, np.nan),
        notices=(*found.notices, warning("hierarchy", text)),
        hyperparameters=tuple(idle),
    )


def maximum_by_filter(drawn: Sample) -> Maximum:
    """The steps of a walk are part of the chance, and so no unknowns here."""
    fitted, priors = drawn.by_filter, drawn.density.priors
    assert fitted
    if not fitted.sampled:
        return Maximum(dict.fromkeys(priors.names, np.nan), np.nan, False, (), ())
    if not priors.names:
        weighted = fitted.sampled.weighted
        return Maximum({}, log_mean(weighted.log_weights), True, (), ())
    with sampling_arithmetic():
        position, log_likelihood = filter_maximum(fitted)
    # The fit may have changed to another approximation, with positions of its own.
    found = fitted.guide.context.target.to_values(position)
    values = dict(zip(priors.names, found.tolist(), strict=True))
    return _unpooled(Maximum(values, log_likelihood, fitted.filtering.is_sound, (), ()), priors)


def _at_bounds(
    log_likelihood: Callable[[Floats], Floats], system: System, best: Floats, maximum: float
) -> tuple[str, ...]:
    """The unknowns that lose nothing by being pushed to an end of their range."""
    pushes = _PUSH_TO_BOUND * np.eye(len(best))
    at_lower, at_upper = (log_likelihood(best + sign * pushes) for sign in (-1, 1))
    flat = np.array(system.inputs)[np.maximum(at_lower, at_upper) > maximum - 1e-4].tolist()
    return tuple(name for name in flat if name not in hyperparameters_of(system.model.priors))


def _doubts(converged: bool, at_bounds: tuple[str, ...]) -> tuple[Notice, ...]:
    doubts = []
    if not converged:
        text = (
            "No two searches reached the same maximum, so a higher one may exist and the AIC is "
            "not to be trusted. Fix an unknown or narrow a prior."
        )
        doubts.append(warning("convergence", text))
    if at_bounds:
        text = (
            f"The likelihood is as high at the edge of the range of {listing(at_bounds)} as "
            "anywhere inside it. AIC and likelihood-ratio tests are only approximate there."
        )
        doubts.append(warning("bound", text))
    return tuple(doubts)
