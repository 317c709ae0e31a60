"""Runs any sampler until its chains agree and hold enough draws, or the budget is spent."""

import math
from functools import cache

import numpy as np
from numpy.random import Generator
from threadpoolctl import ThreadpoolController

from firstwave.arrays import Floats
from firstwave.catalogue import SAMPLERS
from firstwave.inference.samplers.diagnostics import RHAT_LIMIT, diagnose
from firstwave.inference.samplers.hamiltonian import Hamiltonian, warm_up
from firstwave.inference.samplers.independence import sample_one_peak
from firstwave.inference.samplers.metropolis import Metropolis
from firstwave.inference.samplers.multiple_try import MixtureSampler
from firstwave.inference.samplers.target import (
    Chains,
    Explorer,
    Points,
    Report,
    Sampler,
    Target,
    joined,
)
from firstwave.inference.samplers.tempering import search

CHAINS = 32
# Tempering finds narrow second peaks that climbers miss, but costs more than a short fit does.
_WORTH_A_FULL_SEARCH = 1000
_FIRST_LENGTH = 200
_BURN_IN = 40
_MOST_SETTLING_ROUNDS = 30
_LONGEST_EXTENSION = 4
# Chains start from the posterior with its likelihood to this power: about twice as wide.
_STARTING_POWER = 0.25
_WIDENING_POINTS, _WIDENING_ROUNDS = 1500, 6


def sample(
    target: Target,
    kind: type[Sampler] | None,
    rng: Generator,
    ess: int,
    budget: int,
    report: Report,
) -> Chains:
    """All kept draws come from one fixed kernel: tuning again discards those made so far.

    With no `kind`, a posterior with one plain peak takes a short cut, and others the mixture.
    """
    # The matrices are small, so threads in BLAS would only compete with the model's.
    with np.errstate(all="ignore"), _libraries().limit(limits=1):
        explorer = Explorer(target, rng, report)
        searched = search(explorer) if kind is None and ess >= _WORTH_A_FULL_SEARCH else None
        if kind is None and (found := sample_one_peak(explorer, searched, ess, budget)):
            return found
        kind = kind or MixtureSampler
        by_gradient = kind is Hamiltonian
        rough = (
            warm_up(explorer) if by_gradient else _settled(explorer, searched or search(explorer))
        )
        chains = _overdispersed(explorer, rough)
        thinning = 1
        while True:
            result, draws = _one_round(
                explorer, kind(explorer, rough), chains, thinning, ess, budget
            )
            if result.diagnostics.reached(ess) or explorer.evaluations >= budget:
                return result
            rough, thinning = draws if by_gradient else _widened(explorer, draws), thinning * 2


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _settled(explorer: Explorer, points: Points) -> Points:
    """Move the search's points under the posterior itself, until they stop drifting."""
    explorer.stage = "warming up"
    points = points.take(explorer.rng.permutation(len(points)))
    history = points
    for _ in range(_MOST_SETTLING_ROUNDS):
        before = _profile(points)
        history = _by_chain(_draws(MixtureSampler(explorer, history), points, 4, 1))
        after = _profile(points)
        drift = np.abs(after.mean(axis=0) - before.mean(axis=0)) / after.std(axis=0)
        growth = np.abs(np.log(after.std(axis=0) / before.std(axis=0)))
        if max(drift.max(), growth.max()) < 5 / math.sqrt(len(points)):
            break
    return history


def _widened(explorer: Explorer, draws: Points) -> Points:
    """Draws to tune on again. Chains stick in thin tails, so these are made to reach past them."""
    explorer.stage = "tuning again"
    # The same widening in every direction costs more the more directions there are.
    history, power = draws, 1 / (1 + 4 / explorer.target.dimension)
    points = draws.take(np.linspace(0, len(draws) - 1, _WIDENING_POINTS).astype(int))
    for _ in range(_WIDENING_ROUNDS):
        history = _by_chain(_draws(MixtureSampler(explorer, history, power), points, 4, 1))
    # Widening can also abandon a narrow region, so half of the points are the draws themselves.
    kept = draws.take(np.linspace(0, len(draws) - 1, len(history)).astype(int))
    return _by_chain([kept, history])


def _profile(points: Points) -> Floats:
    return np.column_stack([points.positions, points.log_density])


def _overdispersed(explorer: Explorer, rough: Points) -> Points:
    chains = rough.take(explorer.rng.choice(len(rough), CHAINS, replace=False))
    walker = Metropolis(explorer, rough)
    for _ in range(10):
        walker.advance(chains, _STARTING_POWER)
    return chains


def _one_round(
    explorer: Explorer, sampler: Sampler, chains: Points, thinning: int, ess: int, budget: int
) -> tuple[Chains, Points]:
    """Extend the chains for as long as the goal looks near."""
    began = explorer.evaluations
    _draws(sampler, chains, _BURN_IN, thinning)
    cost_a_draw = (explorer.evaluations - began) / _BURN_IN
    draws: list[Points] = []
    explorer.divergences = 0
    wanted = max(_FIRST_LENGTH, math.ceil(1.5 * ess / CHAINS))
    longest = _LONGEST_EXTENSION * wanted
    explorer.stage = "sampling"
    while True:
        affordable = math.ceil((budget - explorer.evaluations) / cost_a_draw)
        draws += _draws(sampler, chains, max(min(wanted - len(draws), affordable), 20), thinning)
        kept = _by_chain(draws)
        values = explorer.target.to_values(kept.positions).reshape(CHAINS, len(draws), -1)
        found = diagnose(values)
        explorer.stage = (
            f"sampling, R-hat {found.rhat.max():.3f}, ESS {found.ess.min():,.0f} of {ess:,}"
        )
        shortfall = max(ess / found.ess.min(), (found.rhat.max() - 1) / (RHAT_LIMIT - 1))
        wanted = math.ceil(len(draws) * 1.25 * min(shortfall, 1e3))
        # Starting afresh pays only if the budget allows a round that is longer than this one.
        can_restart = budget - explorer.evaluations > 3 * (explorer.evaluations - began)
        if (
            found.reached(ess)
            or explorer.evaluations >= budget
            or (wanted > longest and can_restart)
        ):
            log_density = kept.log_density.reshape(CHAINS, -1)
            return Chains(
                values,
                log_density,
                found,
                explorer.evaluations,
                explorer.divergences,
                _name_of(sampler),
            ), kept


def _draws(sampler: Sampler, chains: Points, count: int, thinning: int) -> list[Points]:
    draws, everyone = [], np.arange(len(chains))
    for _ in range(count):
        for _ in range(thinning):
            sampler.advance(chains)
        draws.append(chains.take(everyone))
    return draws


def _by_chain(draws: list[Points]) -> Points:
    order = np.arange(len(draws) * len(draws[0])).reshape(len(draws), -1).T
    return joined(draws).take(order.ravel())


def _name_of(sampler: Sampler) -> str:
    return next(name for name, entry in SAMPLERS.items() if isinstance(sampler, entry.load()))
