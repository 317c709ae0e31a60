"""The posterior of a random model, by importance sampling with a filter's likelihood.

The weights are noisy but unbiased, so the draws are from the exact posterior, and their mean is the
evidence (Tran, Scharth, Pitt and Kohn 2013). There is no chain that could stick.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.engines.paths import Paths
from firstwave.engines.trajectories import by_leaf
from firstwave.inference.particles.filter import BLOCK, Filtered, joined
from firstwave.inference.particles.tuning import POSITIONS, Filters, Noise
from firstwave.inference.particles.walks import every_unknown
from firstwave.inference.samplers.diagnostics import diagnose
from firstwave.inference.samplers.guide import Guide
from firstwave.inference.samplers.screening import Proposed
from firstwave.inference.samplers.target import Chains, OutOfTimeError
from firstwave.inference.samplers.weights import (
    RELIABLE_PARETO_K,
    pareto_smoothed,
    resample,
)

SAMPLER = "particle"
_CHAINS, _DRAWS_AN_ESS, _FEWEST_DRAWS = 4, 5, 400
_FIRST_FILTERS, _FILTERS_A_DIMENSION = 300, 30
_FEWEST_LESSONS, _MOST_LOOKS = 2, 10
# The proposals favour the tails, so each unknown's own ESS may pass that of the weights.
_FIRST_LOOK = 0.8
# Particles are limited so that the budget pays for this many filters, as a usual fit needs.
_FEWEST_FILTERS = 4000
FILTERS_AN_ESS = 4
_HOPELESS_VARIANCE = 10
# For a tiny model the budget would pay for more filters than can be weighed in hours.
_MOST_FILTERS_AN_ESS = 200
_MOST_RECORDED, _FEWEST_RECORDS = 12_000_000, 500


@dataclass(frozen=True)
class Weighted:
    """Proposals, each with the filter that weighs it."""

    proposed: Proposed
    filtered: Filtered
    recorded: Proposed
    """The first ones, which kept a path."""

    def __len__(self) -> int:
        return len(self.proposed)

    @property
    def log_weights(self) -> Floats:
        return self.proposed.log_weights(self.filtered.log_likelihood)

    @cached_property
    def smoothed(self) -> tuple[Floats, float]:
        """Each one's share of the posterior, and the Pareto k of their tail."""
        if not np.isfinite(self.log_weights.max()):
            return np.eye(1, len(self))[0], math.inf
        return pareto_smoothed(self.log_weights)

    @property
    def ess(self) -> float:
        return float(1 / (self.smoothed[0] ** 2).sum())


@dataclass(frozen=True)
class Sampled:
    weighted: Weighted
    noise: Noise
    chains: Chains
    runs_needed: float
    """What reaching the ESS was expected to cost in all."""


def sample_by_filter(filters: Filters, guide: Guide, ess: int, budget: int) -> Sampled:
    """It stops as soon as the ESS is out of the budget's reach, and not when that is spent."""
    context = filters.context
    most = filters.most_particles(_FEWEST_FILTERS, budget)
    noise = filters.tuned(guide.typical(POSITIONS), min(2 * BLOCK, most), most)
    size = _FIRST_FILTERS + _FILTERS_A_DIMENSION * context.target.dimension
    if noise.variance > _HOPELESS_VARIANCE:
        runs_needed = noise.variance * filters.cost(FILTERS_AN_ESS * ess, noise.particles)
        return _as_chains(filters, _weigh(filters, guide, noise, BLOCK, None), noise, runs_needed)
    context.stage = f"filtering with {noise.particles:,} particles"
    weighted = _weigh(filters, guide, noise, size, None)
    goal, looks, lessons, learnt_from = _FIRST_LOOK * ess, 0, 0, 0
    most_filters = _MOST_FILTERS_AN_ESS * max(ess, size)
    while True:
        if weighted.ess >= goal:
            sampled, looks = _as_chains(filters, weighted, noise, context.evaluations), looks + 1
            diagnostics = sampled.chains.diagnostics
            is_sound = weighted.smoothed[1] <= RELIABLE_PARETO_K
            if (is_sound and diagnostics.reached(ess)) or looks == _MOST_LOOKS:
                return sampled
            shortfall = 1.05 * ess / diagnostics.ess.min(initial=math.inf) if is_sound else 2
            goal = weighted.ess * min(max(shortfall, 1.15), 1.5)
        more = len(weighted) * (goal / weighted.ess - 1)
        runs_needed = context.evaluations + filters.cost(more, noise.particles)
        is_too_far = runs_needed > budget or len(weighted) + more > most_filters
        if context.evaluations >= budget or (is_too_far and lessons >= _FEWEST_LESSONS):
            return _as_chains(filters, weighted, noise, runs_needed)
        context.expect(runs_needed - context.evaluations)
        try:
            if len(weighted) >= 1.5 * learnt_from and more > len(weighted) / 3:
                context.stage = "improving the proposals"
                guide.learn(weighted.proposed, weighted.filtered.log_likelihood)
                noise = filters.retuned(guide.typical(POSITIONS), noise, most)
                lessons, learnt_from = lessons + 1, len(weighted)
            context.stage = (
                f"filtering with {noise.particles:,} particles, ESS {weighted.ess:,.0f} of {ess:,}"
            )
            # A sample that is out of reach grows slowly, so that giving up is quick.
            longest = size if is_too_far else 2 * len(weighted)
            count = math.ceil(min(max(1.03 * more, len(weighted) / 20), longest))
            weighted = _weigh(filters, guide, noise, count, weighted)
        except OutOfTimeError:
            sampled = _as_chains(filters, weighted, noise, runs_needed)
            return replace(sampled, chains=replace(sampled.chains, out_of_time=True))


def _weigh(
    filters: Filters, guide: Guide, noise: Noise, count: int, so_far: Weighted | None
) -> Weighted:
    """Add up to about `count` proposals. Each keeps a path, for as long as there is room."""
    numbers = filters.filter.system.record_rows * filters.filter.days
    room = max(_MOST_RECORDED // numbers, _FEWEST_RECORDS) - (len(so_far) if so_far else 0)
    record = room >= BLOCK
    proposed = guide.draw(min(count, room) if record else count)
    filtered = filters.run(proposed.points.positions, noise.particles, record=record)
    if so_far is None:
        return Weighted(proposed, filtered, proposed)
    proposed = so_far.proposed.joined(proposed)
    recorded = proposed if record else so_far.recorded
    return Weighted(proposed, joined([so_far.filtered, filtered]), recorded)


def _as_chains(filters: Filters, weighted: Weighted, noise: Noise, runs_needed: float) -> Sampled:
    """Each proposal is repeated in proportion to its weight.

    Repeats stay side by side, as in a chain that stood still, so that the usual ESS and R-hat allow
    for them (Andral, Douc, Marival and Robert 2024).
    """
    context = filters.context
    length = max(math.ceil(_DRAWS_AN_ESS * weighted.ess), _FEWEST_DRAWS) // _CHAINS
    # Proposals change as the guide learns, and no chain should have more than its share of any.
    order = context.rng.permutation(len(weighted))
    rows = order[resample(context.rng, weighted.smoothed[0][order], _CHAINS * length)]
    points = weighted.proposed.points.take(rows)
    values = _values(filters, weighted, rows).reshape(_CHAINS, length, -1)
    log_density = points.log_prior + weighted.filtered.log_likelihood[rows]
    chains = Chains(
        values=values,
        log_density=log_density.reshape(_CHAINS, length),
        diagnostics=diagnose(values),
        evaluations=context.evaluations,
        divergences=0,
        sampler=SAMPLER,
    )
    return Sampled(weighted, noise, chains, runs_needed)


def draw_paths(filters: Filters, weighted: Weighted, count: int) -> Paths:
    records, context = weighted.filtered.record, filters.context
    log_likelihood = weighted.filtered.log_likelihood[: len(records)]
    weights = pareto_smoothed(weighted.recorded.log_weights(log_likelihood))[0]
    rows = context.rng.permutation(resample(context.rng, weights, min(count, len(records))))
    leaves = by_leaf(filters.filter.system, np.moveaxis(records[rows], 0, -1))
    return Paths(_values(filters, weighted, rows), leaves)


def _values(filters: Filters, weighted: Weighted, rows: Integers) -> Floats:
    context = filters.context
    values = context.target.to_values(weighted.proposed.points.positions[rows])
    return every_unknown(filters.filter.system, values, weighted.filtered.walks[rows], context.rng)
