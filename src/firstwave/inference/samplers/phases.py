"""Unknowns whose two bounds are the same point, such as the day of a seasonal peak.

A posterior that lies across that point would be cut in two, with each half at an end of the logit
scale. The cut is moved to the far side of the circle. This only changes coordinates, and so cannot
bias a sampler.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats, Integers
from firstwave.inference.samplers.search import climb, far_apart
from firstwave.inference.samplers.target import SamplingContext, Target
from firstwave.inference.samplers.tempering import from_prior

_PRIOR_POINTS, _TRIALS, _BFGS_STARTS = 256, 16, 8
_AT_BOUND = 20.0
# The likelihood may differ between the bounds by this share of what it does along the way.
_NEARLY_JOINED = 0.05


def with_phases_turned(context: SamplingContext, candidates: Sequence[int]) -> "Turned | None":
    """`candidates` are on the logit scale."""
    if not candidates:
        return None
    context.stage = "searching"
    drawn = from_prior(context, _PRIOR_POINTS)
    phases = [x for x in candidates if _ends_meet(context, drawn.positions[:_TRIALS], x)]
    if not phases:
        return None
    modes = climb(context, far_apart(drawn, _BFGS_STARTS))
    best = modes.positions[modes.values.argmax(), phases]
    return Turned(context.target, np.array(phases), _share(best) - 0.5)


def _ends_meet(context: SamplingContext, positions: Floats, index: int) -> bool:
    moved = np.tile(positions, (4, 1, 1))
    moved[:, :, index] = np.array([-_AT_BOUND, _AT_BOUND, -0.7, 0.2])[:, None]
    found = context.evaluate(moved.reshape(-1, positions.shape[1])).log_likelihood.reshape(4, -1)
    across, *along = np.abs(found[1:] - found[0])
    return bool((across < _NEARLY_JOINED * np.max(along, axis=0)).mean() > 0.5)


class Turned:
    """A target whose `phases` have gone round by some shares of their range."""

    def __init__(self, target: Target, phases: Integers, turns: Floats) -> None:
        self._target, self._phases, self._turns = target, phases, turns
        self.dimension, self.noncentred_groups = target.dimension, target.noncentred_groups

    def _unturned(self, positions: Floats) -> Floats:
        return self._moved(positions, self._turns)

    def _moved(self, positions: Floats, turns: Floats) -> Floats:
        share = (_share(positions[..., self._phases]) + turns) % 1
        moved = positions.copy()
        moved[..., self._phases] = np.log(share / (1 - share))
        return moved

    def _log_stretch(self, positions: Floats, unturned: Floats) -> Floats:
        """By phase, of the slope of the one in the other."""
        return _log_slope(positions[:, self._phases]) - _log_slope(unturned[:, self._phases])

    def evaluate(self, positions: Floats) -> tuple[Floats, Floats]:
        unturned = self._unturned(positions)
        log_prior, log_likelihood = self._target.evaluate(unturned)
        log_prior = log_prior + self._log_stretch(positions, unturned).sum(axis=1)
        return np.where(np.isfinite(log_prior), log_prior, -np.inf), log_likelihood

    def with_gradient(self, positions: Floats, power: float) -> tuple[Floats, Floats, Floats]:
        unturned, phases = self._unturned(positions), self._phases
        log_prior, log_likelihood, gradients = self._target.with_gradient(unturned, power)
        log_stretch = self._log_stretch(positions, unturned)
        inner = gradients[:, phases] + np.tanh(unturned[:, phases] / 2)
        gradients[:, phases] = inner * np.exp(log_stretch) - np.tanh(positions[:, phases] / 2)
        return log_prior + log_stretch.sum(axis=1), log_likelihood, np.nan_to_num(gradients)

    def draw_prior(self, rng: Generator, count: int) -> Floats:
        return self._moved(self._target.draw_prior(rng, count), -self._turns)

    def to_values(self, positions: Floats) -> Floats:
        return self._target.to_values(self._unturned(positions))

    def to_positions(self, values: Floats) -> Floats:
        return self._moved(self._target.to_positions(values), -self._turns)


def _share(logits: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-logits)))


def _log_slope(logits: Floats) -> Floats:
    return np.asarray(-np.abs(logits) - 2 * np.log1p(np.exp(-np.abs(logits))))
