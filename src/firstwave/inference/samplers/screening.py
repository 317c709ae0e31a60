"""Proposals that a cheap posterior screens before a costly likelihood sees them.

Most that it finds unlikely are dropped, and the rest weigh more to make up for it: the rejection
control of Liu, Chen and Wong (1998). So the weights are right however poor the cheap posterior is.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.mixture.distribution import Mixture
from firstwave.inference.samplers.target import Points, SamplingContext, concatenate_points
from firstwave.inference.samplers.tilt import Tilt
from firstwave.inference.samplers.weights import (
    efficiency,
    flattened,
    log_mean,
    log_sum_exp,
    shares,
)

# About this share of the proposals that are kept takes no notice of the cheap posterior.
_UNGUIDED_SHARE = 0.1
_WIDENING, _UNSCREENED = 0.8, 0.15


@dataclass(frozen=True, eq=False)
class Screen:
    """One fixed way of proposing. Without unknowns there is no `proposal`."""

    proposal: Mixture | None
    tilts: tuple[Tilt, ...] = ()
    cutoff: float = -math.inf
    kept_share: float = 1.0

    def log_likelihood(self, points: Points) -> Floats:
        """The cheap one, with all that has been learnt about its error."""
        return np.asarray(sum((tilt(points) for tilt in self.tilts), points.log_likelihood))

    def unscreened(self, context: SamplingContext, count: int) -> Points:
        if self.proposal is None:
            return Points(np.empty((count, 0)), *np.zeros((2, count)))
        points = context.evaluate(self.proposal.draw(context.rng, count))
        return points.take(np.isfinite(points.log_prior))

    def draw(self, context: SamplingContext, count: int) -> "Proposed":
        """Those of `count` that are kept."""
        points = self.unscreened(context, count)
        kept = context.rng.random(len(points)) < self._chance_of_keeping(self.log_weights(points))
        return Proposed(points.take(kept), Counter({self: count}))

    def log_weights(self, points: Points) -> Floats:
        """Before screening, under a widened posterior: the true one may have heavier tails."""
        return self.log_target(points) - self._log_drawn(points)

    def log_target(self, points: Points) -> Floats:
        # The same widening in every direction costs more the more directions there are.
        power = 1 - _WIDENING / max(points.positions.shape[1], 4) ** 0.5
        return power * (points.log_prior + self.log_likelihood(points))

    def log_density(self, points: Points) -> Floats:
        """Of being drawn and kept."""
        return self._log_drawn(points) + np.log(self._chance_of_keeping(self.log_weights(points)))

    def tuned(self, log_weights: Floats) -> "Screen":
        """Only the heaviest proposals, with a set share of the posterior, are sure to be kept."""
        if not np.isfinite(log_weights.max()):
            return self
        ordered = np.sort(log_weights)
        even = shares(flattened(ordered, len(ordered) / 100))
        cutoff = float(ordered[np.searchsorted(np.cumsum(even), 1 - _UNSCREENED)])
        kept_share = float(np.exp(np.minimum(log_weights - cutoff, 0)).mean())
        return replace(self, cutoff=cutoff, kept_share=kept_share)

    def _log_drawn(self, points: Points) -> Floats:
        if self.proposal is None:
            return np.zeros(len(points))
        log_density = self.proposal.log_density(points.positions)
        return np.nan_to_num(log_density, nan=-np.inf)

    def _chance_of_keeping(self, log_weights: Floats) -> Floats:
        guided = np.exp(np.minimum(log_weights - self.cutoff, 0))
        return np.asarray(np.fmax(guided, _UNGUIDED_SHARE * self.kept_share))


@dataclass(frozen=True)
class Proposed:
    """They are weighted as draws from the mixture of their screens (Cornuet and others 2012)."""

    points: Points
    """With the cheap likelihood."""
    drawn: Counter[Screen]
    """How many each screen drew before any was dropped."""

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def _log_proposal(self) -> Floats:
        parts = [
            screen.log_density(self.points) + math.log(count / self.drawn.total())
            for screen, count in self.drawn.items()
        ]
        return log_sum_exp(np.array(parts))

    def log_weights(self, log_likelihood: Floats) -> Floats:
        return self.points.log_prior + log_likelihood - self._log_proposal

    def log_evidence(self, log_likelihood: Floats) -> tuple[float, float]:
        """The log of the mean weight, and its standard error."""
        log_weights, drawn = self.log_weights(log_likelihood), self.drawn.total()
        ess = efficiency(log_weights) * len(self)
        error = math.sqrt(max(1 / ess - 1 / drawn, 0)) if ess else math.inf
        return log_mean(log_weights) + math.log(len(self) / drawn), error

    def joined(self, other: "Proposed") -> "Proposed":
        return Proposed(concatenate_points([self.points, other.points]), self.drawn + other.drawn)
