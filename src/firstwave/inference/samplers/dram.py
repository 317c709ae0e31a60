"""Delayed-rejection adaptive Metropolis (Haario, Laine, Mira and Saksman 2006).

The covariance adapts to the chains' history between rounds. A rejected proposal is followed by
a second, shorter one. Where the posterior is a bent ridge, every other step is taken in
coordinates that straighten it.
"""

from typing import ClassVar

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.target import Points, SamplingContext, cholesky_of
from firstwave.inference.samplers.transforms.reparameterisation import (
    IDENTITY,
    Reparameterisation,
    reparameterise_if_worthwhile,
)

_SECOND_STAGE_SCALE = 0.25


class DelayedRejection:
    uses_gradients: ClassVar[bool] = False

    def __init__(self, context: SamplingContext, sample: Points) -> None:
        self._context = context
        fitted = reparameterise_if_worthwhile(sample.positions)
        scale = 2.38 / np.sqrt(context.target.dimension)
        self._proposals = [
            (transform, scale * cholesky_of(transform.apply(sample.positions)))
            for transform in (IDENTITY, fitted)
        ]

    def advance(self, chains: Points) -> None:
        for _ in range(self._context.target.dimension):
            for transform, cholesky in self._proposals:
                self._step(chains, transform, cholesky)

    def _step(self, chains: Points, transform: Reparameterisation, cholesky: Floats) -> None:
        context = self._context
        origin = transform.apply(chains.positions)
        first_noise, second_noise = context.rng.standard_normal((2, *origin.shape))
        second_noise = second_noise * _SECOND_STAGE_SCALE
        # Both proposals start from the same point, so one batch evaluates them.
        proposals = np.vstack(
            [origin + noise @ cholesky.T for noise in (first_noise, second_noise)]
        )
        both = context.evaluate(transform.invert(proposals))
        first = both.take(np.arange(len(chains)))
        second = both.take(np.arange(len(chains)) + len(chains))
        log_current = transform.log_density(chains)
        log_first, log_second = transform.log_density(both).reshape(2, -1)
        took_first = context.accepts(log_first - log_current)
        # The way back must make the same first proposal, and reject it too.
        log_reverse = (
            log_second
            + _log_rejection(log_first - log_second)
            - 0.5 * ((first_noise - second_noise) ** 2).sum(axis=1)
        )
        log_forward = (
            log_current
            + _log_rejection(log_first - log_current)
            - 0.5 * (first_noise**2).sum(axis=1)
        )
        took_second = ~took_first & context.accepts(log_reverse - log_forward)
        chains.move_to(first, took_first)
        chains.move_to(second, took_second)


def _log_rejection(log_ratio: Floats) -> Floats:
    return np.asarray(np.log(-np.expm1(np.minimum(log_ratio, 0))))
