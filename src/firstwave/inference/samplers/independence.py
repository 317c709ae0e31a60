"""A short cut for a posterior with one plain peak: independence Metropolis-Hastings.

The proposal is refined by importance sampling. Such a sampler is only as good as its proposal's
tails, so at any sign of a missed peak or of a thin tail this gives way to the mixture sampler.
"""

import math
from contextlib import suppress

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.inference.samplers.bfgs import Summits
from firstwave.inference.samplers.diagnostics import diagnose
from firstwave.inference.samplers.proposal import Proposal, fit_proposals
from firstwave.inference.samplers.student_mixture import one_bell
from firstwave.inference.samplers.target import Chains, Explorer, Points, cholesky_of, joined
from firstwave.inference.samplers.tempering import find_summits, from_prior, largest_rise, resample
from firstwave.inference.samplers.transforms.reparameterisation import PLAIN

_CLIMBERS, _PRIOR_POINTS = 12, 256
_POINTS_A_DIMENSION, _BELL_ROUNDS, _MIXTURE_ROUNDS = 160, 2, 3
# Effective shares of an importance sample.
_GOOD, _USABLE = 0.45, 0.25
# No point may weigh more than so many average ones, nor any peak within this depth of the highest.
_HEAVIEST, _DEPTH = 60, 15
_FEWEST_CHAINS, _MOST_CHAINS, _SHORTEST, _BURN_IN = 4, 32, 400, 30
_MOST_EXTENSIONS, _PROPOSALS_A_BATCH = 3, 8192


def sample_one_peak(
    explorer: Explorer, rough: Points | None, ess: int, budget: int
) -> Chains | None:
    """`rough` is what a full search found. Without one, a few climbers look for the peak."""
    with suppress(np.linalg.LinAlgError):
        proposal, positions, heights = _first_guess(explorer, rough)
        for refine in (_refined, _bent):
            if (found := refine(explorer, proposal)) is None:
                break
            proposal, weights = found
            heaviest = _log_mean(weights) + math.log(_HEAVIEST)
            if not (heights - proposal.log_density(positions) <= heaviest).all():
                break
            thinning = math.ceil(1 / _efficiency(weights))
            if chains := _chains(explorer, proposal, thinning, heaviest, ess, budget):
                return chains
    return None


def _first_guess(explorer: Explorer, rough: Points | None) -> tuple[Proposal, Floats, Floats]:
    """A proposal, and the positions and heights of high points that it must come to cover."""
    if rough is None:
        explorer.stage = "searching"
        summits = find_summits(explorer, from_prior(explorer, _PRIOR_POINTS), _CLIMBERS)
        proposal, positions, heights = (
            _at_the_top(explorer, summits),
            summits.positions,
            summits.heights,
        )
    else:
        positions, heights = rough.positions, rough.log_density
        proposal = _bell_over(positions[heights > heights.max() - _DEPTH - positions.shape[1]])
    high = heights > heights.max() - _DEPTH
    return proposal, positions[high], heights[high]


def _bent(explorer: Explorer, proposal: Proposal) -> tuple[Proposal, Floats] | None:
    """After a heavy weight, which mostly means a curved tail: a mixture, from a larger sample."""
    count = _POINTS_A_DIMENSION * max(explorer.target.dimension, 4)
    points, weights = proposal.draw(explorer, 6 * count)
    positions = points.positions[resample(explorer, np.exp(weights - weights.max()))[::2]]
    proposal = fit_proposals(positions)[-1]
    weights = proposal.draw(explorer, count)[1]
    usable = np.isfinite(weights.max()) and _efficiency(weights) >= _USABLE
    return (proposal, weights) if usable else None


def _bell_over(positions: Floats) -> Proposal:
    if len(positions) <= positions.shape[1]:
        raise np.linalg.LinAlgError("too few points")
    return Proposal(PLAIN, one_bell(positions.mean(axis=0), cholesky_of(positions)))


def _at_the_top(explorer: Explorer, summits: Summits) -> Proposal:
    """Curvature by differences about one sd long, which an ODE's own error cannot disturb."""
    best, dimension = summits.heights.argmax(), explorer.target.dimension
    centre, root = summits.positions[best], np.linalg.cholesky(summits.covariances[best])
    pairs = 0.35 * (root.T[:, None] + np.array([1, -1])[:, None, None, None] * root.T)
    heights = explorer.evaluate(
        centre + np.stack([pairs, -pairs]).reshape(-1, dimension)
    ).log_density
    together, opposed = heights.reshape(2, 2, dimension, dimension).sum(axis=0)
    curvature = (opposed - together) / 0.7**2
    if np.isfinite(curvature).all():
        values, axes = np.linalg.eigh(curvature)
        root = root @ axes / np.sqrt(values.clip(0.02))
    return Proposal(PLAIN, one_bell(centre, np.linalg.cholesky(root @ root.T)))


def _refined(explorer: Explorer, proposal: Proposal) -> tuple[Proposal, Floats] | None:
    """The proposal, and the log weights of a fresh sample from it."""
    explorer.stage, count = "warming up", _POINTS_A_DIMENSION * max(explorer.target.dimension, 4)
    for done in range(_BELL_ROUNDS + _MIXTURE_ROUNDS + 1):
        points, weights = proposal.draw(explorer, count * (1 if done < _BELL_ROUNDS else 3))
        if not np.isfinite(weights.max()):
            return None
        enough = _GOOD if done <= _BELL_ROUNDS + 1 else _USABLE
        if done and _efficiency(weights) >= enough:
            return proposal, weights
        # Weights that are too uneven to learn from are flattened first.
        finite = np.maximum(weights - weights.max(), -1e6)
        power = (
            min(2 * largest_rise(finite[None], np.ones(1))[0], 1)
            if _efficiency(weights) < 0.1
            else 1
        )
        positions = points.positions[resample(explorer, np.exp(power * (weights - weights.max())))]
        proposal = _bell_over(positions) if done < _BELL_ROUNDS else fit_proposals(positions)[-1]
    return None


def _log_mean(weights: Floats) -> float:
    return float(weights.max() + np.log(np.exp(weights - weights.max()).mean()))


def _efficiency(weights: Floats) -> float:
    return math.exp(2 * _log_mean(weights) - _log_mean(2 * weights))


def _chains(
    explorer: Explorer, proposal: Proposal, thinning: int, heaviest: float, ess: int, budget: int
) -> Chains | None:
    explorer.stage = "sampling"
    count = int(np.clip(ess // 125, _FEWEST_CHAINS, _MOST_CHAINS))
    # Chains begin at the most remote of many proposals.
    points, weights = proposal.draw(explorer, 16 * count)
    remote = np.argsort(np.where(np.isfinite(weights), points.log_density, np.inf))[:count]
    here, held, parts = points.take(remote), weights[remote], list[Points]()
    length, wanted = 0, _BURN_IN + max(_SHORTEST, math.ceil(2 * ess / count))
    for _ in range(_MOST_EXTENSIONS):
        if explorer.evaluations + (wanted - length) * thinning * count > budget:
            return None
        while length < wanted:
            draws = min(wanted - length, max(_PROPOSALS_A_BATCH // (thinning * count), 1))
            points, weights = proposal.draw(explorer, draws * thinning * count)
            if weights.max() > heaviest:
                return None
            points, weights = joined([here, points]), np.append(held, weights)
            visited = _visited(explorer, weights.reshape(-1, count))[thinning::thinning]
            parts.append(points.take(visited.ravel()))
            here, held, length = points.take(visited[-1]), weights[visited[-1]], length + draws
        kept = joined(parts).take(np.arange(length * count).reshape(-1, count)[_BURN_IN:].T.ravel())
        values = explorer.target.to_values(kept.positions).reshape(count, length - _BURN_IN, -1)
        if (found := diagnose(values)).reached(ess):
            return Chains(
                values,
                kept.log_density.reshape(count, -1),
                found,
                explorer.evaluations,
                0,
                "independence",
            )
        wanted *= 2
    return None


def _visited(explorer: Explorer, weights: Floats) -> Integers:
    """By step and chain, the index of the point that it is at.

    The first row is where each began.
    """
    margins = weights + explorer.rng.standard_exponential(weights.shape)
    moved, held = np.ones(weights.shape, bool), weights[0].copy()
    for step in range(1, len(weights)):
        np.greater(margins[step], held, out=moved[step])
        np.copyto(held, weights[step], where=moved[step])
    return np.maximum.accumulate(np.where(moved, np.arange(weights.size).reshape(weights.shape), 0))
