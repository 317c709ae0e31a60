"""Delayed-rejection adaptive Metropolis (Haario, Laine, Mira and Saksman 2006).

The covariance adapts to the chains' history between rounds. A rejected proposal is followed by
a second, shorter one. Where the posterior is a bent ridge, every other step is taken in
coordinates that straighten it.
"""

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.target import Explorer, Points, cholesky_of
from firstwave.inference.samplers.transforms.reparameterisation import (
    PLAIN,
    Chart,
    chart_for_walking,
)

_SECOND_LENGTH = 0.25


class DelayedRejection:
    def __init__(self, explorer: Explorer, sample: Points) -> None:
        self._explorer = explorer
        chart, length = (
            chart_for_walking(sample.positions),
            2.38 / np.sqrt(explorer.target.dimension),
        )
        self._walks = [(x, length * cholesky_of(x.apply(sample.positions))) for x in (PLAIN, chart)]

    def advance(self, chains: Points) -> None:
        for _ in range(self._explorer.target.dimension):
            for chart, root in self._walks:
                self._step(chains, chart, root)

    def _step(self, chains: Points, chart: Chart, root: Floats) -> None:
        explorer, origin = self._explorer, chart.apply(chains.positions)
        long, short = explorer.rng.standard_normal((2, *origin.shape))
        short = short * _SECOND_LENGTH
        # Both proposals start from the same point, so one batch evaluates them.
        both = explorer.evaluate(
            chart.undo(np.vstack([origin + x @ root.T for x in (long, short)]))
        )
        first, second = (both.take(np.arange(len(chains)) + at) for at in (0, len(chains)))
        here, (there, nearer) = chart.log_density(chains), chart.log_density(both).reshape(2, -1)
        took_first = explorer.accepts(there - here)
        # The way back must make the same first proposal, and reject it too.
        back = nearer + _log_rejection(there - nearer) - 0.5 * ((long - short) ** 2).sum(axis=1)
        out = here + _log_rejection(there - here) - 0.5 * (long**2).sum(axis=1)
        took_second = ~took_first & explorer.accepts(back - out)
        chains.adopt(first, took_first)
        chains.adopt(second, took_second)


def _log_rejection(log_ratio: Floats) -> Floats:
    return np.asarray(np.log(-np.expm1(np.minimum(log_ratio, 0))))
