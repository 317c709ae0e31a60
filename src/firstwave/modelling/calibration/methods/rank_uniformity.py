"""A test that the ranks of true values among posterior draws are uniform.

The statistic is the largest standardised gap between their cumulative counts and uniform ones
(Säilynoja et al. 2022). Its distribution under uniformity is simulated.
"""

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats, Integers

_BINS, _NULL_DRAWS = 40, 100_000


def uniformity_p_values(ranks: Floats, rng: Generator) -> Floats:
    """One for each unknown. `ranks` is by refit and unknown, from 0 to 1."""
    null_gaps = _largest_gap(rng.multinomial(len(ranks), np.full(_BINS, 1 / _BINS), _NULL_DRAWS))
    gaps = [_largest_gap(np.histogram(column, _BINS, (0, 1))[0]) for column in ranks.T]
    return np.array([(1 + (null_gaps >= gap).sum()) / (1 + _NULL_DRAWS) for gap in gaps])


def central_coverage(ranks: Floats, percent: int) -> float:
    """The share of refits whose central interval held the true value."""
    return (np.abs(ranks - 0.5) <= percent / 200).mean()


def shift_and_spread(ranks: Floats) -> tuple[float, float]:
    """How far the ranks' centre and spread lie from uniform ones, in sds of a single rank's."""
    shift = (ranks.mean() - 0.5) * 12**0.5
    spread = (np.abs(ranks - 0.5).mean() - 0.25) * 48**0.5
    return shift, spread


def _largest_gap(counts: Integers) -> Floats:
    """Of the ranks' cumulative counts from uniform ones, in sds."""
    shares = np.arange(1, _BINS) / _BINS
    total = counts.sum(axis=-1, keepdims=True)
    gaps = np.cumsum(counts, axis=-1)[..., :-1] - total * shares
    return np.abs(gaps / np.sqrt(total * shares * (1 - shares))).max(axis=-1)
