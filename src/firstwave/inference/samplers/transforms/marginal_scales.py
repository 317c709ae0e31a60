"""A change of scale, coordinate by coordinate, that makes a sample look more normal.

A log or logit scale frees an unknown from its bounds, but bends the ridges that reach them: where
only a + b is known, a straight line becomes an L. Undoing it for those unknowns unbends the ridge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firstwave.arrays import Floats

# A sample that has not yet reached into the L looks better on the log scale than it should.
_TOLERATED_LOSS = 0.2


class _Scale(NamedTuple):
    apply: Callable[[Floats], Floats]
    undo: Callable[[Floats], Floats]
    log_slope: Callable[[Floats], Floats]


_SCALES = (
    _Scale(
        lambda z: 1 / (1 + np.exp(-z)),
        lambda u: np.log(u / (1 - u)),
        lambda z: -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z))),
    ),
    _Scale(np.exp, np.log, lambda z: z),
    _Scale(lambda z: -np.exp(-z), lambda u: -np.log(-u), lambda z: -z),
)


@dataclass(frozen=True)
class Rescaling:
    scales: tuple[tuple[int, _Scale], ...]

    def apply(self, positions: Floats) -> Floats:
        result = positions.copy()
        for at, scale in self.scales:
            result[:, at] = scale.apply(positions[:, at])
        return result

    def undo(self, rescaled: Floats) -> Floats:
        """Points beyond a scale's range come back as NaN, where no target has any density."""
        result = rescaled.copy()
        for at, scale in self.scales:
            result[:, at] = scale.undo(rescaled[:, at])
        return result

    def log_slope(self, positions: Floats) -> Floats:
        slopes = (scale.log_slope(positions[:, at]) for at, scale in self.scales)
        return sum(slopes, np.zeros(len(positions)))


def fit_rescaling(positions: Floats) -> Rescaling:
    """As in Box and Cox (1964), scales are judged by how well a normal then fits the sample."""
    chosen = []
    for at, z in enumerate(positions.T):
        gains = [
            scale.log_slope(z).mean() - np.log(scale.apply(z).std() / z.std()) for scale in _SCALES
        ]
        best = int(np.argmax(np.nan_to_num(gains, nan=-np.inf, posinf=-np.inf)))
        if -_TOLERATED_LOSS < gains[best] < np.inf:
            chosen.append((at, _SCALES[best]))
    return Rescaling(tuple(chosen))
