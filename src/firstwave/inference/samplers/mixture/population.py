"""Warming up: a population spreads out from the peaks, and a mixture is fitted to it in turns.

A mixture that is too narrow leaves chains stuck, and one that is too wide only wastes proposals.
So points that it covers badly count for more and are copied, and a small component keeps more of
the population than its share.
"""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.mixture.components import Component
from firstwave.inference.samplers.mixture.distribution import Mixture
from firstwave.inference.samplers.mixture.fitting import DEFENSIVE_SHARE, WeightedSample, refitted
from firstwave.inference.samplers.target import Points, SamplingContext, concatenate_points
from firstwave.inference.samplers.weights import log_sum_exp, resample

_SHORTEST_STEP = 0.3
_POINTS_A_DIMENSION, _POINTS_A_PEAK, _FEWEST_POINTS, _MOST_POINTS = 70, 100, 900, 12_000
_MOVES_A_ROUND, _JUMPING_SHARE = 6, 0.75
# Powers of a component's share in the population and in the proposal, and of a point's weight.
_FLATNESS, _FINAL_FLATNESS, _EMPHASIS = 0.2, 0.8, 0.5
_HEAVIEST_QUANTILE = 0.98
# Many small components spread more slowly than a few large ones.
_ROUNDS_UNSPLIT = 3
_FEWEST_ROUNDS, _MOST_ROUNDS, _ROUNDS_TO_NARROW, _ROUNDS_TO_RETUNE = 9, 40, 2, 4
_NEW_COMPONENTS, _MOST_COMPONENTS = 8, 48
_SETTLED = 0.15


@dataclass
class Pilot(Points):
    """A rough sample of the posterior, and a mixture that covers it."""

    mixture: Mixture


class Population:
    def __init__(self, context: SamplingContext, shapes: list[Component], summits: Floats) -> None:
        self._context, self._mixture = context, Mixture(shapes)
        dimension, peaks = context.target.dimension, len(shapes)
        # The same widening in every direction costs more the more directions there are.
        self._power = 1 / (1 + 4 / dimension)
        size = max(_FEWEST_POINTS, _POINTS_A_DIMENSION * dimension, _POINTS_A_PEAK * peaks)
        self._points = context.evaluate(summits).take(np.arange(size) % peaks)
        self._history: list[Points] = []
        self._most_components = peaks + _NEW_COMPONENTS

    def settle(self) -> Pilot:
        """Go on until the population has stopped spreading, and the fit has stopped improving.

        Spreading along an arm is slow and drawing back is quick, so it spreads under a widened
        posterior.
        """
        self._context.stage = "warming up"
        signs = []
        for number in range(_MOST_ROUNDS):
            # A jump would empty a peak whose component has not yet been fitted.
            signs.append(self._round(may_jump=number > 0, may_split=number >= _ROUNDS_UNSPLIT))
            if len(signs) >= _FEWEST_ROUNDS and (signs[-1] - signs[-3] < _SETTLED).all():
                break
        self._power = 1 - 1 / (self._context.target.dimension + 4)
        for _ in range(_ROUNDS_TO_NARROW):
            self._round(may_jump=True, may_split=True)
        return self._pilot()

    def retune(self, draws: Points) -> Pilot:
        """With more points, for chains that made these `draws` and did not agree."""
        self._context.stage = "tuning again"
        size = min(3 * len(self._points) // 2, _MOST_POINTS)
        stuck = draws.take(resample(self._context.rng, self._emphasis(draws, 1.0), size // 4))
        others = self._points.take(np.arange(size - len(stuck)) % len(self._points))
        self._points, self._history = concatenate_points([stuck, others]), []
        self._most_components = min(2 * self._most_components, _MOST_COMPONENTS)
        for _ in range(_ROUNDS_TO_RETUNE):
            self._round(may_jump=True, may_split=True)
        return self._pilot()

    def _round(self, *, may_jump: bool, may_split: bool) -> Floats:
        """Returns two figures that rise while there is more to learn."""
        rng, points = self._context.rng, self._points
        parts, travelled = self._mixture.log_parts(points.positions), 0.0
        self._history = self._history[len(self._history) // 3 :] if may_split else []
        for move in range(_MOVES_A_ROUND):
            travelled += self._move(parts, _JUMPING_SHARE * may_jump)
            if move % 2:
                self._history.append(points.take(np.arange(len(points))))
        history = concatenate_points(self._history)
        self._context.keep(lambda: history)
        weights = self._emphasis(history, _HEAVIEST_QUANTILE)
        log_densities = self._power * history.log_density
        independence = min((1 + 2 * travelled) / len(self._history), 1)
        self._mixture = refitted(
            rng,
            self._mixture,
            WeightedSample(history.positions, log_densities, weights, independence),
            self._most_components * may_split,
            _FLATNESS,
        )
        self._points = points.take(resample(rng, weights[-len(points) :]))
        log_mixture = log_sum_exp(parts)
        errors = self._power * points.log_density - log_mixture
        return np.array([-log_mixture.mean(), -errors.var()])

    def _move(self, parts: Floats, jumping_share: float) -> float:
        """Proposals favour small components, and the weights do not make up for it."""
        context, rng, points = self._context, self._context.rng, self._points
        flat = self._mixture.flattened(_FLATNESS)
        is_local = rng.random(len(points)) >= jumping_share
        steps = np.where(is_local, _SHORTEST_STEP ** rng.random(len(points)), 1.0)
        flat_parts = parts[:, is_local] + np.log(flat.shares / self._mixture.shares)[:, None]
        positions = np.empty_like(points.positions)
        positions[is_local] = flat.draw_near(
            rng, points.positions[is_local], flat_parts, steps[is_local]
        )
        if jumping_share:
            positions[~is_local] = flat.draw(rng, int((~is_local).sum()))
        proposed = context.evaluate(positions)
        new_parts = self._mixture.log_parts(proposed.positions)
        gain = self._power * (proposed.log_density - points.log_density)
        accepted = context.accepts(gain - log_sum_exp(new_parts) + log_sum_exp(parts))
        points.move_to(proposed, accepted)
        np.copyto(parts, new_parts, where=accepted)
        return float((accepted * steps**2).mean())

    def _emphasis(self, points: Points, heaviest: float) -> Floats:
        errors = self._power * points.log_density - self._mixture.log_density(points.positions)
        return np.asarray(np.exp(_EMPHASIS * np.minimum(errors - np.quantile(errors, heaviest), 0)))

    def _pilot(self) -> Pilot:
        history, mixture = concatenate_points(self._history), self._mixture
        log_flat = mixture.flattened(_FLATNESS).log_density(history.positions)
        weights = np.exp(mixture.log_density(history.positions) - log_flat)
        sample = history.take(resample(self._context.rng, weights))
        proposal = mixture.flattened(_FINAL_FLATNESS)
        return Pilot(
            sample.positions,
            sample.log_prior,
            sample.log_likelihood,
            proposal.defended(history.positions, weights, DEFENSIVE_SHARE),
        )
