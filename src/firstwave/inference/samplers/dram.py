"""Delayed-rejection adaptive Metropolis (Haario, Laine, Mira and Saksman 2006).

The covariance adapts to the chains' history between rounds. A rejected proposal is followed by
a second, shorter one. Where the posterior is a bent ridge, every other step is taken in
coordinates that straighten it.
"""

from typing import ClassVar

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.mixture.components import fit_bent, fit_straight
from firstwave.inference.samplers.mixture.distribution import Mixture
from firstwave.inference.samplers.target import Points, SamplingContext

_SECOND_STAGE_SCALE = 0.25


class DelayedRejection:
    uses_gradients: ClassVar[bool] = False

    def __init__(self, context: SamplingContext, sample: Points) -> None:
        self._context = context
        weights = np.ones(len(sample))
        self._shapes = [
            Mixture([fit_straight(sample.positions, weights)]),
            Mixture([fit_bent(sample.positions, weights, len(sample) / 2)]),
        ]
        self._scale = 2.38 / np.sqrt(context.target.dimension)

    def advance(self, chains: Points) -> None:
        for _ in range(self._context.target.dimension):
            for shape in self._shapes:
                self._step(chains, shape)

    def _step(self, chains: Points, shape: Mixture) -> None:
        """Scores keep volumes, so the target's density serves for them too."""
        context = self._context
        origin = shape.scores(chains.positions)[0].T
        first_noise, second_noise = context.rng.standard_normal((2, *origin.shape))
        second_noise = second_noise * _SECOND_STAGE_SCALE
        # Both proposals start from the same point, so one batch evaluates them.
        proposals = np.vstack([origin + self._scale * x for x in (first_noise, second_noise)])
        both = context.evaluate(shape.positions(np.zeros(len(proposals), int), proposals.T))
        first = both.take(np.arange(len(chains)))
        second = both.take(np.arange(len(chains)) + len(chains))
        log_current = chains.log_density
        log_first, log_second = both.log_density.reshape(2, -1)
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
