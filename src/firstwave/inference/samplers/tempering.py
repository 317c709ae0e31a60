"""Finding where the posterior lies, with no starting values.

Several populations move from the prior to the posterior by tempering, each on its own. Tempering
can pass over a narrow peak beside a broad one, so climbers from the prior look for peaks too.
"""

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.inference.samplers.bfgs import Summits, climb
from firstwave.inference.samplers.target import Explorer, Points, joined

_POPULATIONS = 3
_CLIMBERS = 24
_MOST_PRIOR_BATCHES = 60
_MOST_STAGES = 400
_MOST_MOVES = 24
_ACCEPTED_MOVES_A_STAGE = 2.0
_KEPT_SHARE = 0.4


class NowhereToStartError(Exception):
    """Almost no draw from the prior has a likelihood."""

    def __init__(self, examples: Floats) -> None:
        super().__init__("the density is zero nearly everywhere")
        self.examples = examples


def search(explorer: Explorer) -> Points:
    """A rough sample that covers every region where the posterior was found to be high."""
    explorer.stage = "searching"
    size = max(160, 24 * explorer.target.dimension)
    start = from_prior(explorer, _POPULATIONS * size)
    peaks = _around_peaks(explorer, start, size)
    return joined([_temper(explorer, start, size), peaks])


def from_prior(explorer: Explorer, count: int) -> Points:
    parts: list[Points] = []
    for _ in range(_MOST_PRIOR_BATCHES):
        drawn = explorer.evaluate(explorer.target.draw_prior(explorer.rng, 2 * count))
        parts.append(drawn.take(np.isfinite(drawn.log_density)))
        if sum(map(len, parts)) >= count:
            break
    usable = joined(parts)
    if len(usable) < 4 * (explorer.target.dimension + 2):
        raise NowhereToStartError(drawn.positions[~np.isfinite(drawn.log_density)])
    return usable.take(np.arange(count) % len(usable))


def _temper(explorer: Explorer, points: Points, size: int) -> Points:
    rng, dimension = explorer.rng, explorer.target.dimension
    powers, scale = np.zeros(_POPULATIONS), 1.7 / np.sqrt(dimension)
    offsets = np.repeat(np.arange(_POPULATIONS) * size, size)
    for _ in range(_MOST_STAGES):
        log_likelihood = points.log_likelihood.reshape(_POPULATIONS, size)
        log_likelihood = log_likelihood - log_likelihood.max(axis=1, keepdims=True)
        rise = largest_rise(log_likelihood, 1 - powers)
        powers = np.minimum(powers + rise, 1.0)
        weights = np.exp(rise[:, None] * log_likelihood)
        points = points.take(np.concatenate([resample(explorer, w) for w in weights]) + offsets)
        accepted, archive = 0.0, points.positions.copy()
        for _ in range(_MOST_MOVES):
            # Differences between members have the population's own shape and size.
            a, b = rng.integers(size, size=(2, len(points))) + offsets
            lengths = scale * np.exp(rng.uniform(-1, 1, (len(points), 1)))
            jumps = lengths * (archive[a] - archive[b]) + 1e-9 * rng.standard_normal(archive.shape)
            rate = explorer.step(points, jumps, np.repeat(powers, size)).mean()
            scale *= np.exp(rate - 0.3)
            accepted += rate
            if accepted >= _ACCEPTED_MOVES_A_STAGE:
                break
        if (powers >= 1).all():
            break
    return points


def largest_rise(log_likelihood: Floats, room: Floats) -> Floats:
    """The rise in each population's power that leaves a set share of effective members."""

    def keeps_enough(rise: Floats) -> Floats:
        weights = np.exp(rise[:, None] * log_likelihood)
        return np.asarray(weights.mean(axis=1) ** 2 >= _KEPT_SHARE * (weights**2).mean(axis=1))

    low, high = np.full(len(room), -700.0), np.zeros(len(room))
    for _ in range(14):
        middle = (low + high) / 2
        enough = keeps_enough(room * np.exp(middle))
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    return np.where(keeps_enough(room), room, room * np.exp(low))


def resample(explorer: Explorer, weights: Floats) -> Integers:
    """Systematic resampling, which loses the fewest members."""
    marks = (explorer.rng.random() + np.arange(len(weights))) / len(weights)
    return np.minimum(np.searchsorted(np.cumsum(weights) / weights.sum(), marks), len(weights) - 1)


def find_summits(explorer: Explorer, start: Points, climbers: int) -> Summits:
    """Half the climbers set out from the highest points, and half from anywhere."""
    best = np.argsort(-start.log_density)[: climbers // 2]
    starts = start.positions[np.concatenate([best, np.arange(climbers // 2)])]
    rounds = 40 + 8 * explorer.target.dimension
    return climb(lambda x: explorer.evaluate(x).log_density, starts, rounds, 0.01)


def _around_peaks(explorer: Explorer, start: Points, size: int) -> Points:
    dimension = explorer.target.dimension
    summits = find_summits(explorer, start, _CLIMBERS)
    high = np.flatnonzero(summits.heights > summits.heights.max() - 10)
    chosen = high[np.arange(size) % len(high)]
    variances, axes = np.linalg.eigh(np.nan_to_num(summits.covariances[high]))
    roots = (axes * np.sqrt(np.clip(variances, 1e-18, 4))[:, None, :])[np.arange(size) % len(high)]
    points = explorer.evaluate(summits.positions[chosen])
    for length in (1.0, 0.5, 0.25) * 4:
        noise = explorer.rng.standard_normal((size, dimension))
        explorer.step(points, length * np.einsum("nij,nj->ni", roots, noise))
    return points
