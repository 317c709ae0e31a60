"""Runs any sampler until its chains agree and hold enough draws, or the budget is spent."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.blas import one_blas_thread
from firstwave.catalogue import SAMPLERS
from firstwave.inference.samplers.diagnostics import RHAT_LIMIT, diagnose
from firstwave.inference.samplers.hamiltonian import warm_up
from firstwave.inference.samplers.independence import sample_unimodal
from firstwave.inference.samplers.metropolis import Metropolis
from firstwave.inference.samplers.mixture.population import Population
from firstwave.inference.samplers.mixture.sampler import MixtureSampler
from firstwave.inference.samplers.other_peaks import other_peak
from firstwave.inference.samplers.search import search
from firstwave.inference.samplers.stopping import UNFINISHED_SEARCH, what_there_is
from firstwave.inference.samplers.target import (
    Chains,
    Draws,
    OutOfTimeError,
    Points,
    ProgressCallback,
    Sampler,
    SamplingContext,
    Statistics,
    Target,
    concatenate_points,
    count_divergences,
)

_MOST_CHAINS = 32
# A full search finds narrow second modes that a quick one misses, but costs more than a short fit.
WORTH_A_FULL_SEARCH = 1000
_FIRST_LENGTH = 200
_BURN_IN, _FEWEST_DRAWS = 40, 20
_LONGEST_EXTENSION, _MOST_PATIENCE = 4, 4
# Chains start from the posterior with its likelihood to this power: about twice as wide.
_STARTING_POWER = 0.25


def sample(
    target: Target,
    kernel_type: type[Sampler] | None,
    rng: Generator,
    ess: int,
    budget: int,
    progress: ProgressCallback,
    sharpen: Callable[[Floats], bool] = lambda _: False,
) -> Chains:
    """All kept draws come from one fixed kernel: tuning again discards those made so far.

    With no `kernel_type`, independence sampling is tried first, and then the mixture sampler.
    `sharpen` lets a rough target become accurate near some values, and says if it changed.
    """
    with sampling_arithmetic():
        context = SamplingContext(target, rng, progress)

        def searched(points: Points) -> Points:
            high = points.positions[points.log_density >= np.median(points.log_density)]
            if sharpen(target.to_values(high)):
                points = context.evaluate(points.positions)
                points = points.take(np.isfinite(points.log_density))
            return points

        while True:
            try:
                result = _sampled(context, kernel_type, ess, budget, searched)
            except OutOfTimeError:
                result = what_there_is(context, _name_of(kernel_type or MixtureSampler))
            if result.sampler == UNFINISHED_SEARCH:
                return result
            if not sharpen(result.values.reshape(-1, target.dimension)):
                return result
            # Those draws were of too rough a target, and serve only as a search's points.
            context.chains_so_far, context.progress = 0, progress


def _sampled(
    context: SamplingContext,
    kernel_type: type[Sampler] | None,
    ess: int,
    budget: int,
    searched: Callable[[Points], Points],
) -> Chains:
    """What a search finds goes through `searched`."""
    population = None
    if kernel_type and kernel_type.uses_gradients:
        pilot = searched(warm_up(context))
        high = pilot.take(np.arange(len(pilot)))
    else:
        found = search(context, thoroughly=bool(kernel_type) or ess >= WORTH_A_FULL_SEARCH)
        found = replace(found, points=searched(found.points))
        if kernel_type is None and (result := sample_unimodal(context, found, ess, budget)):
            return result
        high = found.large_peaks(context)
        population = Population(context, found.peaks, found.summits)
        pilot = population.settle()
    context.keep(partial(copy, pilot))
    chains = _overdispersed(context, pilot, _chain_count(ess))
    effort = 1
    while True:
        sampler = (kernel_type or MixtureSampler)(context, pilot)
        # A sampler that tuning can mend is given longer; any other must take more steps a draw.
        is_tunable = isinstance(sampler, MixtureSampler)
        patience = min(effort, _MOST_PATIENCE) if is_tunable else 1
        result, draws = _one_round(
            context, sampler, chains, patience, effort // patience, ess, budget
        )
        if result.diagnostics.reached(ess) or context.evaluations >= budget:
            return replace(result, other_peak=other_peak(context.target, high, result))
        pilot = population.retune(draws) if population else draws
        if is_tunable:
            # A chain can be stuck where there is too little of the posterior to earn a component.
            chains = _overdispersed(context, pilot, len(chains))
        effort *= 2


def _chain_count(ess: int) -> int:
    """Chains agree only once each has about 100 effective draws, so a small goal takes fewer."""
    return _MOST_CHAINS if ess > 1500 else _MOST_CHAINS // 2


@contextmanager
def sampling_arithmetic() -> Iterator[None]:
    """The matrices are small, so threads in BLAS would only compete with the model's."""
    with np.errstate(all="ignore"), one_blas_thread():
        yield


def _overdispersed(context: SamplingContext, pilot: Points, count: int) -> Points:
    chains = pilot.take(context.rng.choice(len(pilot), count, replace=False))
    random_walk = Metropolis(context, pilot)
    for _ in range(10):
        random_walk.advance(chains, _STARTING_POWER)
    return chains


def _one_round(
    context: SamplingContext,
    sampler: Sampler,
    chains: Points,
    patience: int,
    thinning: int,
    ess: int,
    budget: int,
) -> tuple[Chains, Points]:
    """Extend the chains for as long as the goal looks near."""
    evaluations_before = context.evaluations
    for _ in range(_BURN_IN):
        _draw(sampler, chains, thinning)
    cost_a_draw = (context.evaluations - evaluations_before) / _BURN_IN
    draws: list[tuple[Points, Statistics]] = []
    wanted = max(_FIRST_LENGTH, math.ceil(1.5 * ess / len(chains)))
    longest = _LONGEST_EXTENSION * patience * wanted
    context.stage = "sampling"
    while True:
        affordable = math.ceil((budget - context.evaluations) / cost_a_draw)
        context.expect(min(wanted - len(draws), affordable) * cost_a_draw)
        # How far off the goal is can be known only roughly, so it is looked at again on the way.
        next_look = min(wanted, len(draws) * 3 // 2) if draws else wanted
        count = max(min(next_look - len(draws), affordable), _FEWEST_DRAWS)
        for _ in range(count):
            draws.append(_draw(sampler, chains, thinning))
            if len(draws) == _FEWEST_DRAWS:
                context.keep(partial(_by_chain, draws), len(chains))
        kept = _by_chain(draws)
        values = context.target.to_values(kept.positions).reshape(len(chains), len(draws), -1)
        diagnostics = diagnose(values)
        worst_rhat, lowest_ess = diagnostics.rhat.max(), diagnostics.ess.min()
        context.stage = f"sampling, R-hat {worst_rhat:.3f}, ESS {lowest_ess:,.0f} of {ess:,}"
        shortfall = max(ess / lowest_ess, (worst_rhat - 1) / (RHAT_LIMIT - 1))
        wanted = math.ceil(len(draws) * 1.15 * min(shortfall, 1e3))
        # Starting afresh pays only if the budget allows a round that is longer than this one.
        can_restart = budget - context.evaluations > 3 * (context.evaluations - evaluations_before)
        if (
            diagnostics.reached(ess)
            or context.evaluations >= budget
            or (wanted > longest and can_restart)
        ):
            log_density = kept.log_density.reshape(len(chains), -1)
            result = Chains(
                values=values,
                log_density=log_density,
                diagnostics=diagnostics,
                evaluations=context.evaluations,
                divergences=count_divergences(kept.statistics),
                sampler=_name_of(type(sampler)),
                statistics=kept.statistics,
            )
            return result, kept


def _draw(sampler: Sampler, chains: Points, thinning: int) -> tuple[Points, Statistics]:
    """A draw is diverging if any of the moves that led to it was."""
    moves = [sampler.advance(chains) or {} for _ in range(thinning)]
    statistics = dict(moves[-1])
    if "diverging" in statistics:
        statistics["diverging"] = np.any([move["diverging"] for move in moves], axis=0)
    return chains.take(np.arange(len(chains))), statistics


def _by_chain(draws: list[tuple[Points, Statistics]]) -> Draws:
    points, statistics = zip(*draws, strict=True)
    order = np.arange(len(points) * len(points[0])).reshape(len(points), -1).T
    return Draws(
        **vars(concatenate_points(points).take(order.ravel())),
        statistics={key: np.column_stack([x[key] for x in statistics]) for key in statistics[0]},
    )


def _name_of(kind: type[Sampler]) -> str:
    declared = (name for name, entry in SAMPLERS.items() if kind is entry.load())
    return next(declared, kind.__name__)
