"""Tempered sequential Monte Carlo, as a search that needs no slopes.

Each population of particles moves from the prior to the posterior on its own (Del Moral, Doucet and
Jasra 2006), with differential-evolution moves (ter Braak 2006).
"""

from copy import copy
from functools import partial

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.target import Points, SamplingContext, concatenate_points
from firstwave.inference.samplers.weights import resample

_FEWEST_PARTICLES, _PARTICLES_A_DIMENSION = 160, 20
_MOST_PRIOR_BATCHES = 60
_MOST_STAGES = 400
_MOST_MOVES = 24
_ACCEPTED_MOVES_A_STAGE = 2.0
_ESS_SHARE = 0.4


class InitialisationError(Exception):
    """Almost no draw from the prior has a likelihood."""

    def __init__(self, examples: Floats) -> None:
        super().__init__("the density is zero nearly everywhere")
        self.examples = examples


def from_prior(context: SamplingContext, count: int) -> Points:
    parts: list[Points] = []
    for _ in range(_MOST_PRIOR_BATCHES):
        drawn = context.evaluate(context.target.draw_prior(context.rng, 2 * count))
        parts.append(drawn.take(np.isfinite(drawn.log_density)))
        if sum(map(len, parts)) >= count:
            break
    usable = concatenate_points(parts)
    if len(usable) < min(4 * (context.target.dimension + 2), count):
        raise InitialisationError(drawn.positions[~np.isfinite(drawn.log_density)])
    return usable.take(np.arange(count) % len(usable))


def temper(context: SamplingContext, populations: int) -> list[Points]:
    rng, dimension = context.rng, context.target.dimension
    size = max(_FEWEST_PARTICLES, _PARTICLES_A_DIMENSION * dimension)
    points = from_prior(context, populations * size)
    powers = np.zeros(populations)
    scale = 1.7 / np.sqrt(dimension)
    offsets = np.repeat(np.arange(populations) * size, size)
    for _ in range(_MOST_STAGES):
        log_likelihood = points.log_likelihood.reshape(populations, size)
        log_likelihood = log_likelihood - log_likelihood.max(axis=1, keepdims=True)
        increment = tempering_increment(log_likelihood, 1 - powers)
        powers = np.minimum(powers + increment, 1.0)
        weights = np.exp(increment[:, None] * log_likelihood)
        ancestors = np.concatenate([resample(rng, population) for population in weights])
        points = points.take(ancestors + offsets)
        context.keep(partial(copy, points))
        accepted = 0.0
        archive = points.positions.copy()
        for _ in range(_MOST_MOVES):
            # Differences between particles have the population's own shape and size.
            first, second = rng.integers(size, size=(2, len(points))) + offsets
            lengths = scale * np.exp(rng.uniform(-1, 1, (len(points), 1)))
            jumps = lengths * (archive[first] - archive[second]) + 1e-9 * rng.standard_normal(
                archive.shape
            )
            acceptance_rate = context.metropolis_step(points, jumps, np.repeat(powers, size)).mean()
            scale *= np.exp(acceptance_rate - 0.3)
            accepted += acceptance_rate
            if accepted >= _ACCEPTED_MOVES_A_STAGE:
                break
        if (powers >= 1).all():
            break
    return [points.take(rows) for rows in np.arange(len(points)).reshape(populations, size)]


def tempering_increment(log_likelihood: Floats, headroom: Floats) -> Floats:
    """The rise in each population's power that leaves a set effective sample size, by bisection."""

    def keeps_enough(increment: Floats) -> Floats:
        weights = np.exp(increment[:, None] * log_likelihood)
        return np.asarray(weights.mean(axis=1) ** 2 >= _ESS_SHARE * (weights**2).mean(axis=1))

    low, high = np.full(len(headroom), -700.0), np.zeros(len(headroom))
    for _ in range(14):
        middle = (low + high) / 2
        enough = keeps_enough(headroom * np.exp(middle))
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    return np.where(keeps_enough(headroom), headroom, headroom * np.exp(low))
