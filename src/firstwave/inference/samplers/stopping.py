"""Stopping at a set time, with the best sample that there is."""

import time

from firstwave.inference.samplers.diagnostics import diagnose, undiagnosed
from firstwave.inference.samplers.target import (
    Chains,
    Draws,
    OutOfTimeError,
    ProgressCallback,
    SamplingContext,
    count_divergences,
)
from firstwave.inference.samplers.tempering import from_prior

UNFINISHED_SEARCH = "search"
"""In place of the sampler's name, for points that are no draws from the posterior."""
_CHAINS, _FEWEST_DRAWS = 4, 20


def with_deadline(progress: ProgressCallback, seconds: float | None) -> ProgressCallback:
    if seconds is None:
        return progress
    deadline = time.monotonic() + seconds

    def timed(state: str) -> None:
        if time.monotonic() > deadline:
            raise OutOfTimeError
        progress(state)

    return timed


def what_there_is(context: SamplingContext, sampler: str) -> Chains:
    context.progress = lambda _: None
    points = context.so_far() if context.so_far else from_prior(context, _CHAINS * _FEWEST_DRAWS)
    are_draws = 0 < context.chains_so_far * _FEWEST_DRAWS <= len(points)
    chains = context.chains_so_far if are_draws else _CHAINS
    length, dimension = len(points) // chains, context.target.dimension
    values = context.target.to_values(points.positions[: chains * length])
    values = values.reshape(chains, length, dimension)
    statistics = points.statistics if are_draws and isinstance(points, Draws) else {}
    return Chains(
        values=values,
        log_density=points.log_density[: chains * length].reshape(chains, length),
        diagnostics=diagnose(values) if are_draws else undiagnosed(dimension),
        evaluations=context.evaluations,
        divergences=count_divergences(statistics),
        sampler=sampler if are_draws else UNFINISHED_SEARCH,
        out_of_time=True,
        statistics=statistics,
    )
