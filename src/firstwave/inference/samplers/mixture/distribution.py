"""A mixture whose components each have Student-t scores, to propose from."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats, Integers
from firstwave.inference.samplers.mixture.components import Component, fit_straight, terms_for
from firstwave.inference.samplers.target import Points, SamplingContext
from firstwave.inference.samplers.weights import log_sum_exp

_FREEDOM = 10
# Work on so many points at a time stays within the processor's cache.
_POINTS_AT_ONCE = 1024
_DEFENSIVE_WIDTH = 2.0


class Mixture:
    def __init__(self, components: Sequence[Component], shares: Floats | None = None) -> None:
        self.components = tuple(components)
        self.shares = np.ones(len(self)) / len(self) if shares is None else shares / shares.sum()
        self._centres = np.array([x.centre for x in components])
        self._to_axes = np.array([x.to_axes for x in components])
        self._to_scores = np.array([x.to_scores for x in components])
        self._from_axes = np.linalg.inv(self._to_axes)
        self.dimension = dimension = self._centres.shape[1]
        self._terms = terms_for(dimension)
        self._diagonal = self._to_scores[:, np.arange(dimension), self._terms.of_axes]
        self._log_heights = (
            np.linalg.slogdet(self._to_axes)[1]
            + np.log(self._diagonal).sum(axis=1)
            + math.lgamma((_FREEDOM + dimension) / 2)
            - math.lgamma(_FREEDOM / 2)
            - dimension / 2 * math.log(_FREEDOM * math.pi)
        )
        self._origin = self._centres[self.shares.argmax()]
        self._pairs = np.nonzero(np.tri(dimension + 1))
        self._from_products = self._multiplied_out()

    def __len__(self) -> int:
        return len(self.components)

    def _multiplied_out(self) -> Floats:
        """Scores are quadratic in the position, so one matrix product gives every component's."""
        size = self.dimension + 1
        affine = np.zeros((len(self), 1, size, size))
        affine[:, 0, 0, 0] = 1
        affine[:, 0, 1:, 1:] = self._to_axes
        affine[:, 0, 1:, :1] = self._to_axes @ (self._origin - self._centres)[:, :, None]
        forms = np.zeros((len(self), self.dimension, size, size))
        forms[:, :, self._terms.first, self._terms.second] = self._to_scores
        forms = affine.mT @ forms @ affine
        rows, columns = self._pairs
        folded = (forms + forms.mT)[:, :, rows, columns] / (1 + (rows == columns))
        return folded.reshape(-1, len(rows))

    def flattened(self, power: float) -> "Mixture":
        """With its shares raised to a power."""
        flatter = copy(self)
        flatter.shares = self.shares**power / (self.shares**power).sum()
        return flatter

    def defended(self, positions: Floats, weights: Floats, share: float) -> "Mixture":
        """With a wide, straight component, which keeps its tails above a sample's."""
        fitted = fit_straight(positions, weights)
        wide = Component.straight(fitted.centre, fitted.to_axes / _DEFENSIVE_WIDTH)
        return Mixture([*self.components, wide], np.append(self.shares * (1 - share), share))

    def scores(self, positions: Floats) -> Floats:
        """By component, axis and point."""
        padded = np.ones((self.dimension + 1, len(positions)))
        np.subtract(positions.T, self._origin[:, None], out=padded[1:])
        products = padded[self._pairs[0]] * padded[self._pairs[1]]
        return (self._from_products @ products).reshape(len(self), self.dimension, -1)

    def positions(self, chosen: Integers, scores: Floats) -> Floats:
        """The points that have these scores, by axis and point, each in its `chosen` component."""
        count, places = len(chosen), self._terms.of_axes.tolist()
        own = chosen * count + np.arange(count)
        terms = np.ones((len(self._terms.first), count))
        axes = np.empty((self.dimension, count))
        diagonal = self._diagonal.T[:, chosen]
        for axis, (place, end) in enumerate(zip(places, [*places[1:], len(terms)], strict=True)):
            predicted = (self._to_scores[:, axis, :place] @ terms[:place]).take(own)
            terms[place] = axes[axis] = (scores[axis] - predicted) / diagonal[axis]
            np.multiply(axes[: end - place - 1], axes[axis], out=terms[place + 1 : end])
        offsets = (axes.T @ self._from_axes.mT).reshape(-1, self.dimension)
        return np.asarray(self._centres[chosen] + offsets[own])

    def log_parts(self, positions: Floats) -> Floats:
        """By component and point, the log of its share times its density."""
        distances = np.empty((len(self), len(positions)))
        for part in _batches(len(positions)):
            scores = self.scores(positions[part])
            np.einsum("kdn,kdn->kn", scores, scores, out=distances[:, part])
        decay = (_FREEDOM + self.dimension) / 2 * np.log(1 + distances * (1 / _FREEDOM))
        return (np.log(self.shares) + self._log_heights)[:, None] - decay

    def log_density(self, positions: Floats) -> Floats:
        return log_sum_exp(self.log_parts(positions))

    def draw(self, rng: Generator, count: int) -> Floats:
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], rng.random(count))
        scores = rng.standard_normal((self.dimension, count))
        scores *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, count))
        return np.vstack([self.positions(chosen[x], scores[:, x]) for x in _batches(count)])

    def propose(self, context: SamplingContext, count: int) -> tuple[Points, Floats]:
        """Points, and the log of each one's importance weight."""
        points = context.evaluate(self.draw(context.rng, count))
        return points, points.log_density - self.log_density(points.positions)

    def draw_near(self, rng: Generator, positions: Floats, parts: Floats, steps: Floats) -> Floats:
        """A Crank-Nicolson step (Cotter and others 2013) in one of the components at each point.

        `parts` are the points' `log_parts`. Steps run from 0, which stays, to 1, which forgets.
        The mixture is left unchanged by it, so it is accepted as an independent draw would be.
        """
        chosen = choose(rng, parts)
        scores = self.scores(positions)[chosen, :, np.arange(len(chosen))].T
        # A Student-t is a normal of random scale, which is drawn given the point.
        scales = (_FREEDOM + (scores**2).sum(axis=0)) / rng.chisquare(
            _FREEDOM + self.dimension, len(chosen)
        )
        noise = steps * np.sqrt(scales) * rng.standard_normal(scores.shape)
        return self.positions(chosen, np.sqrt(1 - steps**2) * scores + noise)


def choose(rng: Generator, log_chances: Floats) -> Integers:
    """A row for each column."""
    sums = np.exp(log_chances - log_chances.max(axis=0)).cumsum(axis=0)
    return np.asarray((sums < sums[-1] * rng.random(sums.shape[1])).sum(axis=0))


def _batches(count: int) -> list[slice]:
    return [slice(first, first + _POINTS_AT_ONCE) for first in range(0, count, _POINTS_AT_ONCE)]
