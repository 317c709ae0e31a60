"""Independence Metropolis-Hastings (Tierney 1994): a short cut for a unimodal posterior.

The proposal starts as a Laplace approximation, and is refined by adaptive importance
sampling. Such a sampler is only as good as its proposal's tails, so at any sign of a
missed mode or of a thin tail this gives way to the mixture sampler.
"""

import math

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.inference.samplers.diagnostics import diagnose
from firstwave.inference.samplers.mixture.components import fit_straight
from firstwave.inference.samplers.mixture.distribution import Mixture
from firstwave.inference.samplers.mixture.fitting import WeightedSample, fit_mixture
from firstwave.inference.samplers.search import Found
from firstwave.inference.samplers.target import Chains, Points, SamplingContext, concatenate_points
from firstwave.inference.samplers.weights import efficiency, flattened, log_mean, shares

_POINTS_A_DIMENSION = 160
_MOST_ROUNDS = 4
# Effective sample sizes of an importance sample, as shares of its size.
_GOOD_EFFICIENCY, _USABLE_EFFICIENCY, _LEAST_TO_LEARN_FROM = 0.45, 0.25, 0.1
# No point may weigh more than so many average ones, nor may any that the search found.
_MAX_WEIGHT_RATIO = 60
_DEFENSIVE_SHARE = 0.15
_FEWEST_CHAINS, _MOST_CHAINS = 4, 32
_FEWEST_DRAWS, _BURN_IN = 400, 30
_MOST_EXTENSIONS = 3
_PROPOSALS_A_BATCH = 8192


def sample_unimodal(context: SamplingContext, found: Found, ess: int, budget: int) -> Chains | None:
    if len(found.peaks) > 1:
        return None
    context.stage = "warming up"
    count = _POINTS_A_DIMENSION * max(context.target.dimension, 4)
    proposal = Mixture(found.peaks)
    points, log_weights = proposal.propose(context, count)
    for number in range(_MOST_ROUNDS):
        if not np.isfinite(log_weights.max()):
            break
        # Weights that are too uneven to learn from are flattened first.
        weights = shares(flattened(log_weights, _LEAST_TO_LEARN_FROM * len(points)))
        if number:
            sample = WeightedSample(points.positions, points.log_density, weights)
            proposal = fit_mixture(context.rng, sample)
        else:
            proposal = Mixture([fit_straight(points.positions, weights)])
            proposal = proposal.defended(points.positions, weights, _DEFENSIVE_SHARE)
        points, log_weights = proposal.propose(context, count * (3 if number else 1))
        reached = efficiency(log_weights)
        if reached < (_USABLE_EFFICIENCY if number > 1 else _GOOD_EFFICIENCY):
            continue
        heaviest = log_mean(log_weights) + math.log(_MAX_WEIGHT_RATIO)
        if (
            found.points.log_density - proposal.log_density(found.points.positions)
        ).max() > heaviest:
            continue
        if chains := _run_chains(context, proposal, math.ceil(1 / reached), heaviest, ess, budget):
            return chains
    return None


def _run_chains(
    context: SamplingContext,
    proposal: Mixture,
    thinning: int,
    max_log_weight: float,
    ess: int,
    budget: int,
) -> Chains | None:
    context.stage = "sampling"
    chain_count = int(np.clip(ess // 125, _FEWEST_CHAINS, _MOST_CHAINS))
    # Chains begin at the most remote of many proposals.
    points, log_weights = proposal.propose(context, 16 * chain_count)
    log_densities = np.where(np.isfinite(log_weights), points.log_density, np.inf)
    remote = np.argsort(log_densities)[:chain_count]
    current, current_log_weights = points.take(remote), log_weights[remote]
    parts: list[Points] = []
    length = 0
    wanted = _BURN_IN + max(_FEWEST_DRAWS, math.ceil(2 * ess / chain_count))
    for _ in range(_MOST_EXTENSIONS):
        if context.evaluations + (wanted - length) * thinning * chain_count > budget:
            return None
        context.expect((wanted - length) * thinning * chain_count)
        while length < wanted:
            draws = min(wanted - length, max(_PROPOSALS_A_BATCH // (thinning * chain_count), 1))
            points, log_weights = proposal.propose(context, draws * thinning * chain_count)
            if log_weights.max() > max_log_weight:
                return None
            points = concatenate_points([current, points])
            log_weights = np.append(current_log_weights, log_weights)
            visited = _visited(context, log_weights.reshape(-1, chain_count))[thinning::thinning]
            parts.append(points.take(visited.ravel()))
            current, current_log_weights = points.take(visited[-1]), log_weights[visited[-1]]
            length += draws
        by_chain = np.arange(length * chain_count).reshape(-1, chain_count)[_BURN_IN:].T
        kept = concatenate_points(parts).take(by_chain.ravel())
        values = context.target.to_values(kept.positions).reshape(*by_chain.shape, -1)
        diagnostics = diagnose(values)
        if diagnostics.reached(ess):
            return Chains(
                values=values,
                log_density=kept.log_density.reshape(chain_count, -1),
                diagnostics=diagnostics,
                evaluations=context.evaluations,
                divergences=0,
                sampler="independence",
            )
        wanted *= 2
    return None


def _visited(context: SamplingContext, log_weights: Floats) -> Integers:
    """By step and chain, the index of the point that it is at.

    The first row is where each began.
    """
    margins = log_weights + context.rng.standard_exponential(log_weights.shape)
    moved = np.ones(log_weights.shape, bool)
    current_log_weights = log_weights[0].copy()
    for step in range(1, len(log_weights)):
        np.greater(margins[step], current_log_weights, out=moved[step])
        np.copyto(current_log_weights, log_weights[step], where=moved[step])
    indices = np.arange(log_weights.size).reshape(log_weights.shape)
    return np.maximum.accumulate(np.where(moved, indices, 0))
