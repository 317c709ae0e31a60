"""Hamiltonian Monte Carlo, for many unknowns (Neal 2011).

All chains take the same random number of steps, so that one batch of gradients serves them. The
metric is dense, and is fitted to gradients as well as positions, which for a normal posterior is
exact from few points, as in the nutpie sampler.
"""

import itertools
import math

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.metropolis import Metropolis
from firstwave.inference.samplers.target import Explorer, Points, joined
from firstwave.inference.samplers.tempering import from_prior, largest_rise, resample
from firstwave.inference.samplers.transforms.partial_centring import Centring, fit_centring

_AIMED_ACCEPTANCE = 0.88
_DIVERGENT_ERROR = 1000.0
_MOST_STEPS = 128
# Shorter steps now and then let a chain through a stiff region, where it would else stick.
_FINENESSES = (1, 1, 0.4)
_WALKERS = 64
_TUNING_MOVES, _TUNING_POINTS = 12, 1500
_WARMING_ROUNDS, _MOVES_A_ROUND, _MOST_STAGES = 3, 8, 300


class Hamiltonian:
    def __init__(self, explorer: Explorer, sample: Points) -> None:
        spread = sample.take(
            np.linspace(0, len(sample) - 1, min(len(sample), _TUNING_POINTS)).astype(int)
        )
        self._mover = _Mover(explorer)
        self._mover.tune(spread.positions, 1.0, settled=True)
        self._finenesses = itertools.cycle(_FINENESSES)
        self._walker = Metropolis(explorer, spread)
        trial = sample.take(explorer.rng.integers(len(sample), size=_WALKERS // 2))
        self._mover.find_step(trial)
        for done in range(_TUNING_MOVES):
            self._mover.move(trial, learning=2 / math.sqrt(1 + done))

    def advance(self, chains: Points) -> None:
        self._mover.move(chains, fineness=next(self._finenesses))
        # Frees a chain from which every trajectory hits a wall.
        self._walker.step(chains)


class _Mover:
    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._root, self._length = np.eye(explorer.target.dimension), math.pi
        self.step, self.most_steps, self._centring = 0.5, _MOST_STEPS, Centring()

    def tune(self, positions: Floats, power: float, *, settled: bool = False) -> None:
        explorer = self._explorer
        slopes = explorer.evaluate_with_gradient(positions, power)[1]
        self._centring = fit_centring(explorer.target.scaled, positions, slopes)
        positions, slopes = (
            self._centring.apply(positions),
            self._centring.slopes(positions, slopes),
        )
        if settled:
            # A smooth density's slopes vary by at least 1 / sd. Less means a wall, which has none.
            lacking = (0.5 / (positions.var(axis=0) + 1e-24) - slopes.var(axis=0)).clip(0)
            slopes += np.sqrt(lacking) * explorer.rng.standard_normal(slopes.shape)
        self._fit_metric(positions, slopes)

    def _evaluate(self, positions: Floats, power: float) -> tuple[Points, Floats]:
        points, slopes = self._explorer.evaluate_with_gradient(positions, power)
        return points, self._centring.slopes(positions, slopes)

    def _energy(self, points: Points, momenta: Floats, power: float) -> Floats:
        log_density = points.tempered(power) + self._centring.log_volume(points.positions)
        return np.asarray(0.5 * (momenta**2).sum(axis=1) - log_density)

    def _fit_metric(self, positions: Floats, slopes: Floats) -> None:
        """The geometric mean of the positions' covariance and the slopes' inverse covariance."""
        # A few points in a wild place must not decide it.
        sizes = np.linalg.norm(slopes / (np.median(np.abs(slopes), axis=0) + 1e-300), axis=1)
        slopes = slopes * np.minimum(1, 3 * np.median(sizes) / np.maximum(sizes, 1e-300))[:, None]
        scales = np.sqrt((positions.std(axis=0) + 1e-12) / (slopes.std(axis=0) + 1e-3))
        spread, stiffness = (
            np.atleast_2d(np.cov(x, rowvar=False)) for x in (positions / scales, slopes * scales)
        )
        ridge = np.eye(len(scales)) * (1e-9 + 0.3 * (len(scales) / len(positions)) ** 2)
        inverse_half = _power(stiffness + ridge, -0.5)
        half = _power(stiffness + ridge, 0.5)
        metric = inverse_half @ _power(half @ (spread + ridge) @ half, 0.5) @ inverse_half
        self._root = scales[:, None] * _power(metric, 0.5)
        whitened = np.atleast_2d(np.cov(np.linalg.solve(self._root, positions.T)))
        self._length = math.pi * math.sqrt(max(np.linalg.eigvalsh(whitened)[-1], 0.25))

    def find_step(self, points: Points) -> None:
        self.most_steps = 3
        for _ in range(12):
            if self.move(points, learning=2.0) > 0.7:
                break
        self.most_steps = _MOST_STEPS

    def move(
        self, points: Points, power: float = 1.0, learning: float = 0.0, fineness: float = 1.0
    ) -> float:
        """One trajectory from each point. Returns the mean chance of acceptance."""
        explorer, rng = self._explorer, self._explorer.rng
        count = min(
            math.ceil(rng.uniform(0.15, 0.85) * self._length / (self.step * fineness)),
            self.most_steps,
        )
        steps = self.step * fineness * rng.uniform(0.8, 1.2, (len(points), 1))
        momenta = rng.standard_normal(points.positions.shape)
        energy = self._energy(points, momenta, power)
        reached, slopes = self._evaluate(points.positions, power)
        here = start = self._centring.apply(points.positions)
        broken = np.zeros(len(points), bool)
        for done in range(count):
            momenta += steps * (slopes @ self._root) * (1 if done else 0.5)
            # A lost chain waits at its start, since wild values can make a model very slow.
            broken |= ~((momenta**2).sum(axis=1) < 20 * _DIVERGENT_ERROR + 10 * momenta.shape[1])
            here = np.where(broken[:, None], start, here + steps * momenta @ self._root.T)
            reached, slopes = self._evaluate(self._centring.undo(here), power)
            broken |= ~np.isfinite(reached.log_density)
        momenta += 0.5 * steps * (slopes @ self._root)
        reached = explorer.evaluate(reached.positions)
        error = self._energy(reached, momenta, power) - energy
        error = np.where(broken | np.isnan(error), np.inf, error)
        points.adopt(reached, explorer.accepts(-error))
        explorer.divergences += int((error > _DIVERGENT_ERROR).sum())
        chances = np.exp(-np.maximum(error, 0))
        # No step is short enough to get past a wall, so walls have no say in it.
        chance = float(
            chances[np.isfinite(reached.log_density) & ~broken].sum()
            / max(len(points) - 0.7 * broken.sum(), 1)
        )
        self.step = min(
            max(self.step * math.exp(learning * (chance - _AIMED_ACCEPTANCE)), 1e-6), 1.5
        )
        return chance


def _power(matrix: Floats, exponent: float) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return (axes * values.clip(1e-14 * values[-1]) ** exponent) @ axes.T


def warm_up(explorer: Explorer) -> Points:
    """A rough sample of the posterior: one population, tempered from the prior with such moves."""
    explorer.stage = "searching"
    points, mover, power = from_prior(explorer, 8 * _WALKERS), _Mover(explorer), 0.0
    mover.most_steps, recent = 6, [points]
    for _ in range(_MOST_STAGES):
        log_likelihood = points.log_likelihood - points.log_likelihood.max()
        rise = float(largest_rise(log_likelihood[None], np.array([1 - power]))[0])
        power = min(power + rise, 1.0)
        chosen = resample(explorer, np.exp(rise * log_likelihood))
        points = points.take(chosen[np.linspace(0, len(chosen) - 1, _WALKERS).astype(int)])
        pooled = joined([*recent[-1:], points]).positions[-2 * _WALKERS :]
        mover.tune(pooled, power)
        for _ in range(6):
            if mover.move(points, power, learning=2.0) > 0.6:
                break
        recent = [points.take(np.arange(_WALKERS))]
        if power >= 1:
            break
    explorer.stage, mover.most_steps = "warming up", _MOST_STEPS // 4
    for _ in range(_WARMING_ROUNDS):
        recent = recent[-1:]
        for _ in range(_MOVES_A_ROUND):
            mover.move(points, learning=1.5)
            recent.append(points.take(np.arange(_WALKERS)))
        mover.tune(joined(recent).positions, 1.0)
    return joined(recent)
