"""Hamiltonian Monte Carlo, for many unknowns (Neal 2011).

All chains take the same random number of steps, so that one batch of gradients serves them. The
metric is dense, and is fitted to gradients as well as positions, which for a normal posterior is
exact from few points, as in the nutpie sampler.
"""

import itertools
import math
from copy import copy
from functools import partial
from typing import ClassVar

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.metropolis import Metropolis
from firstwave.inference.samplers.partial_centring import (
    PartialCentring,
    fit_partial_centring,
)
from firstwave.inference.samplers.target import (
    Points,
    SamplingContext,
    Statistics,
    concatenate_points,
)
from firstwave.inference.samplers.tempering import from_prior, tempering_increment
from firstwave.inference.samplers.weights import resample

_TARGET_ACCEPTANCE = 0.88
_DIVERGENT_ERROR = 1000.0
_MOST_STEPS, _EASY_STEPS = 128, 14
# Shorter steps now and then let a chain through a stiff region, where it would else stick.
_STEP_FACTORS = (1, 1, 0.4)
_PARTICLES = 64
_TUNING_MOVES, _TUNING_POINTS = 12, 1500
# The first metric is rough, and asks for longer paths than are needed.
_WARMING_STEPS, _MOVES_A_ROUND = (6, 16, 32), 8
_MOST_STAGES = 300


class Hamiltonian:
    uses_gradients: ClassVar[bool] = True

    def __init__(self, context: SamplingContext, sample: Points) -> None:
        subsample = sample.take(
            np.linspace(0, len(sample) - 1, min(len(sample), _TUNING_POINTS)).astype(int)
        )
        self._leapfrog = _Leapfrog(context)
        self._leapfrog.tune(subsample.positions, 1.0, settled=True)
        self._step_factors = itertools.cycle(_STEP_FACTORS)
        self._random_walk = Metropolis(context, subsample)
        trial = sample.take(context.rng.integers(len(sample), size=_PARTICLES // 2))
        self._leapfrog.find_step_size(trial)
        for iteration in range(_TUNING_MOVES):
            self._leapfrog.transition(trial, adaptation_rate=2 / math.sqrt(1 + iteration))

    def advance(self, chains: Points) -> Statistics:
        self._leapfrog.transition(chains, step_factor=next(self._step_factors))
        # Frees a chain from which every trajectory hits a wall.
        self._random_walk.step(chains)
        return self._leapfrog.statistics(chains)


class _Leapfrog:
    """Leapfrog trajectories, with the metric, step size and path length that they need."""

    def __init__(self, context: SamplingContext) -> None:
        self._context = context
        self._metric_root = np.eye(context.target.dimension)
        self._path_length = math.pi
        self._centring = PartialCentring()
        self._momenta, self._diverging = np.empty((0, 0)), np.empty(0, bool)
        self.step_size = 0.5
        self.most_steps = _MOST_STEPS

    @property
    def is_easy(self) -> bool:
        """Whether a few steps cross the posterior, so that there is little left to tune."""
        return self._path_length < _EASY_STEPS * self.step_size

    def tune(self, positions: Floats, power: float, *, settled: bool = False) -> None:
        context = self._context
        gradients = context.evaluate_with_gradient(positions, power)[1]
        self._centring = fit_partial_centring(
            context.target.noncentred_groups, positions, gradients
        )
        gradients = self._centring.gradients(positions, gradients)
        positions = self._centring.apply(positions)
        if settled:
            # A smooth density's gradient varies by at least 1 / sd. Less means a hard bound.
            lacking = (0.5 / (positions.var(axis=0) + 1e-24) - gradients.var(axis=0)).clip(0)
            gradients += np.sqrt(lacking) * context.rng.standard_normal(gradients.shape)
        self._fit_metric(positions, gradients)

    def _evaluate(self, positions: Floats, power: float) -> tuple[Points, Floats]:
        points, gradients = self._context.evaluate_with_gradient(positions, power)
        return points, self._centring.gradients(positions, gradients)

    def _energy(self, points: Points, momenta: Floats, power: float) -> Floats:
        log_density = points.tempered(power) + self._centring.log_jacobian(points.positions)
        return np.asarray(0.5 * (momenta**2).sum(axis=1) - log_density)

    def statistics(self, points: Points) -> Statistics:
        """Of the last transition. The energy is that of the points where they now are.

        A Metropolis step since then has left the momenta alone, so the pair is still a draw from
        the joint distribution.
        """
        return {"diverging": self._diverging, "energy": self._energy(points, self._momenta, 1.0)}

    def _fit_metric(self, positions: Floats, gradients: Floats) -> None:
        """The geometric mean of the positions' covariance and the gradients' inverse covariance."""
        # A few points in a wild place must not decide it.
        norms = np.linalg.norm(gradients / (np.median(np.abs(gradients), axis=0) + 1e-300), axis=1)
        gradients = (
            gradients * np.minimum(1, 3 * np.median(norms) / np.maximum(norms, 1e-300))[:, None]
        )
        scales = np.sqrt((positions.std(axis=0) + 1e-12) / (gradients.std(axis=0) + 1e-3))
        position_covariance = np.atleast_2d(np.cov(positions / scales, rowvar=False))
        gradient_covariance = np.atleast_2d(np.cov(gradients * scales, rowvar=False))
        ridge = np.eye(len(scales)) * (1e-9 + 0.3 * (len(scales) / len(positions)) ** 2)
        inverse_half = _matrix_power(gradient_covariance + ridge, -0.5)
        half = _matrix_power(gradient_covariance + ridge, 0.5)
        metric = (
            inverse_half
            @ _matrix_power(half @ (position_covariance + ridge) @ half, 0.5)
            @ inverse_half
        )
        self._metric_root = scales[:, None] * _matrix_power(metric, 0.5)
        whitened = np.atleast_2d(np.cov(np.linalg.solve(self._metric_root, positions.T)))
        self._path_length = math.pi * math.sqrt(max(np.linalg.eigvalsh(whitened)[-1], 0.25))

    def find_step_size(self, points: Points) -> None:
        self.most_steps = 3
        for _ in range(12):
            if self.transition(points, adaptation_rate=2.0) > 0.7:
                break
        self.most_steps = _MOST_STEPS

    def transition(
        self,
        points: Points,
        power: float = 1.0,
        adaptation_rate: float = 0.0,
        step_factor: float = 1.0,
    ) -> float:
        """One trajectory from each point. Returns the mean acceptance probability."""
        context, rng = self._context, self._context.rng
        length = rng.uniform(0.15, 0.85) * self._path_length
        step_count = min(math.ceil(length / (self.step_size * step_factor)), self.most_steps)
        step_sizes = self.step_size * step_factor * rng.uniform(0.8, 1.2, (len(points), 1))
        first_momenta = rng.standard_normal(points.positions.shape)
        momenta = first_momenta.copy()
        energy = self._energy(points, momenta, power)
        proposed, gradients = self._evaluate(points.positions, power)
        positions = start = self._centring.apply(points.positions)
        diverged = np.zeros(len(points), bool)
        for iteration in range(step_count):
            kick = 0.5 if iteration == 0 else 1
            momenta += step_sizes * (gradients @ self._metric_root) * kick
            # A divergent chain waits at its start, since wild values can make a model very slow.
            diverged |= ~((momenta**2).sum(axis=1) < 20 * _DIVERGENT_ERROR + 10 * momenta.shape[1])
            positions = np.where(
                diverged[:, None], start, positions + step_sizes * momenta @ self._metric_root.T
            )
            proposed, gradients = self._evaluate(self._centring.invert(positions), power)
            diverged |= ~np.isfinite(proposed.log_density)
        momenta += 0.5 * step_sizes * (gradients @ self._metric_root)
        proposed = context.evaluate(proposed.positions)
        energy_error = self._energy(proposed, momenta, power) - energy
        energy_error = np.where(diverged | np.isnan(energy_error), np.inf, energy_error)
        accepted = context.accepts(-energy_error)
        points.move_to(proposed, accepted)
        self._momenta = np.where(accepted[:, None], momenta, first_momenta)
        self._diverging = energy_error > _DIVERGENT_ERROR
        probabilities = np.exp(-np.maximum(energy_error, 0))
        # No step is short enough to get past a wall, so walls have no say in it.
        acceptance = float(
            probabilities[np.isfinite(proposed.log_density) & ~diverged].sum()
            / max(len(points) - 0.7 * diverged.sum(), 1)
        )
        adapted = self.step_size * math.exp(adaptation_rate * (acceptance - _TARGET_ACCEPTANCE))
        self.step_size = min(max(adapted, 1e-6), 1.5)
        return acceptance


def _matrix_power(matrix: Floats, exponent: float) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return (axes * values.clip(1e-14 * values[-1]) ** exponent) @ axes.T


def warm_up(context: SamplingContext) -> Points:
    """A rough sample of the posterior: one population, tempered from the prior with such moves."""
    context.stage = "searching"
    points = from_prior(context, 8 * _PARTICLES)
    leapfrog = _Leapfrog(context)
    leapfrog.most_steps = 6
    power = 0.0
    recent = [points]
    for _ in range(_MOST_STAGES):
        log_likelihood = points.log_likelihood - points.log_likelihood.max()
        increment = float(tempering_increment(log_likelihood[None], np.array([1 - power]))[0])
        power = min(power + increment, 1.0)
        chosen = resample(context.rng, np.exp(increment * log_likelihood))
        points = points.take(chosen[np.linspace(0, len(chosen) - 1, _PARTICLES).astype(int)])
        context.keep(partial(copy, points))
        pooled = concatenate_points([*recent[-1:], points]).positions[-2 * _PARTICLES :]
        leapfrog.tune(pooled, power)
        for _ in range(6):
            if leapfrog.transition(points, power, adaptation_rate=2.0) > 0.6:
                break
        recent = [points.take(np.arange(_PARTICLES))]
        if power >= 1:
            break
    context.stage = "warming up"
    for most_steps in _WARMING_STEPS:
        leapfrog.most_steps = most_steps
        recent = recent[-1:]
        for _ in range(_MOVES_A_ROUND):
            leapfrog.transition(points, adaptation_rate=1.5)
            recent.append(points.take(np.arange(_PARTICLES)))
        leapfrog.tune(concatenate_points(recent).positions, 1.0)
        if leapfrog.is_easy and most_steps > _WARMING_STEPS[0]:
            break
    return concatenate_points(recent)
