"""Quasi-Newton (BFGS) ascent from many starts in step, so that one batch serves them all."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats

_DIFFERENCE = 1e-5
_STRIDES = 4.0 ** np.arange(1, -7, -1)
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Summits:
    positions: Floats
    heights: Floats
    covariances: Floats
    """Estimates of the inverse curvature at each."""


def climb(height: Callable[[Floats], Floats], starts: Floats, rounds: int, gain: float) -> Summits:
    """Each start climbs until a step gains less than `gain` twice running."""
    positions, (count, dimension) = starts.copy(), starts.shape
    heights, slopes = height(positions), _slopes(height, positions)
    inverse = np.eye(dimension) / np.maximum(np.linalg.norm(slopes, axis=1), 1)[:, None, None]
    idle = np.zeros(count, np.int64)
    for _ in range(rounds):
        moving = np.flatnonzero(idle < 2)
        if not len(moving):
            break
        direction = np.einsum("nij,nj->ni", inverse[moving], slopes[moving])
        direction /= np.maximum(np.abs(direction).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trials = positions[moving, None] + _STRIDES[:, None] * direction[:, None]
        reached = height(trials.reshape(-1, dimension)).reshape(len(moving), -1)
        best = np.arange(len(moving)), reached.argmax(axis=1)
        gained = reached[best] - heights[moving]
        idle[moving] = np.where(gained > gain, 0, idle[moving] + 1)
        inverse[moving[~(gained > 0)]] *= _STRIDES[-1]
        moved, ends = moving[gained > 0], trials[best][gained > 0]
        new_slopes = _slopes(height, ends)
        inverse[moved] = _updated(
            inverse[moved], ends - positions[moved], slopes[moved] - new_slopes
        )
        positions[moved], heights[moved], slopes[moved] = (
            ends,
            reached[best][gained > 0],
            new_slopes,
        )
    return Summits(positions, heights, inverse)


def _slopes(height: Callable[[Floats], Floats], positions: Floats) -> Floats:
    count, dimension = positions.shape
    offsets = _DIFFERENCE * np.concatenate([np.eye(dimension), -np.eye(dimension)])
    around = height((positions[:, None] + offsets).reshape(-1, dimension))
    around = around.reshape(count, 2, dimension)
    slopes = (around[:, 0] - around[:, 1]) / (2 * _DIFFERENCE)
    return np.where(np.abs(slopes) < 1e100, slopes, 0.0)


def _updated(inverse: Floats, step: Floats, change: Floats) -> Floats:
    curvature = np.einsum("ni,ni->n", step, change)
    usable = curvature > 1e-10 * np.linalg.norm(step, axis=1) * np.linalg.norm(change, axis=1)
    scale = np.where(usable, 1 / curvature, 0.0)[:, None, None]
    shear = np.eye(step.shape[1]) - scale * step[:, :, None] * change[:, None, :]
    return np.asarray(shear @ inverse @ shear.mT + scale * step[:, :, None] * step[:, None, :])
