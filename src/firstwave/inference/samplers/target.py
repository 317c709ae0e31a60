"""The interfaces of a target density and of a sampler, and the points that pass between them."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from firstwave.arrays import Flags, Floats, Integers
from firstwave.inference.samplers.diagnostics import Diagnostics
from firstwave.progress import rough_time

_RUNS_A_GRADIENT = 2
_USUAL_RUNS, _MORE_A_DIMENSION, _RUNS_TO_TIME = 70_000, 3000, 2000

Statistics = Mapping[str, NDArray[Any]]
"""What a sampler says of its draws, under ArviZ's names: `diverging` and `energy`."""


class OutOfTimeError(Exception):
    """A progress callback may raise it, to have sampling stop with what there is."""


@dataclass(frozen=True)
class NonCentredGroup:
    """Standard normal unknowns that matter only when multiplied by a bounded unknown, the scale."""

    scale_index: int
    lower: float
    upper: float
    members: Integers

    def scale(self, positions: Floats) -> tuple[Floats, Floats]:
        """Its value, and the derivative of its logarithm, as columns."""
        z = positions[:, [self.scale_index]].clip(-100, 100)
        if np.isfinite(self.upper):
            complement, width = 1 / (1 + np.exp(z)), self.upper - self.lower
        else:
            complement, width = 1.0, 1.0
        above = np.exp(z) * complement * width
        return self.lower + above, above * complement / (self.lower + above)


class Target(Protocol):
    """A density over unbounded positions, as a prior times a likelihood."""

    dimension: int
    noncentred_groups: list[NonCentredGroup]

    def evaluate(self, positions: Floats) -> tuple[Floats, Floats]:
        """Log prior and log likelihood of each row; minus infinity where there is none."""

    def with_gradient(self, positions: Floats, power: float) -> tuple[Floats, Floats, Floats]:
        """Roughly the same, and the gradient of log prior + `power` × log likelihood."""

    def draw_prior(self, rng: Generator, count: int) -> Floats: ...

    def to_values(self, positions: Floats) -> Floats:
        """Positions on the scale in which results are reported."""

    def to_positions(self, values: Floats) -> Floats: ...


@dataclass
class Points:
    positions: Floats
    log_prior: Floats
    log_likelihood: Floats

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def log_density(self) -> Floats:
        return self.log_prior + self.log_likelihood

    def tempered(self, power: Floats | float) -> Floats:
        return self.log_prior + power * self.log_likelihood

    def take(self, rows: Integers | Flags) -> "Points":
        return Points(self.positions[rows], self.log_prior[rows], self.log_likelihood[rows])

    def move_to(self, other: "Points", rows: Flags) -> None:
        np.copyto(self.positions, other.positions, where=rows[:, None])
        np.copyto(self.log_prior, other.log_prior, where=rows)
        np.copyto(self.log_likelihood, other.log_likelihood, where=rows)


@dataclass
class Draws(Points):
    """Points to keep."""

    statistics: Statistics
    """By chain and draw."""


def count_divergences(statistics: Statistics) -> int:
    return int(np.sum(statistics.get("diverging", 0)))


def concatenate_points(parts: Sequence[Points]) -> Points:
    return Points(
        np.concatenate([part.positions for part in parts]),
        np.concatenate([part.log_prior for part in parts]),
        np.concatenate([part.log_likelihood for part in parts]),
    )


@dataclass(frozen=True)
class Chains:
    values: Floats
    """By chain, draw and unknown."""
    log_density: Floats
    diagnostics: Diagnostics
    evaluations: int
    divergences: int
    sampler: str
    out_of_time: bool = False
    other_peak: Floats | None = None
    """The values at a peak that the draws do not reach."""
    statistics: Statistics = field(default_factory=dict)
    """By chain and draw."""


class SamplingContext:
    """A target with a source of randomness, a count of the work done and a way to report it."""

    def __init__(self, target: Target, rng: Generator, progress: "ProgressCallback") -> None:
        self.target = target
        self.rng = rng
        self.progress = progress
        self.evaluations = 0
        self.stage = ""
        self.so_far: Callable[[], Points] | None = None
        """Gives the best sample that there is, should time run out."""
        self.chains_so_far = 0
        """If that is of draws to keep, by chain, how many chains."""
        self._began = time.monotonic()
        self._expected = _USUAL_RUNS + _MORE_A_DIMENSION * target.dimension

    def keep(self, sample: Callable[[], Points], chains: int = 0) -> None:
        self.so_far, self.chains_so_far = sample, chains

    def expect(self, more_runs: float) -> None:
        self._expected = self.evaluations + math.ceil(more_runs)

    def count(self, runs: int) -> None:
        done = self.evaluations
        self.evaluations += runs
        state = f"{self.stage}, {self.evaluations:,} runs"
        if done > _RUNS_TO_TIME:
            # Work that has outrun what was expected of it seldom ends at once.
            left = self._expected - done if self._expected > done else done / 2
            state += f", roughly {rough_time(left / done * (time.monotonic() - self._began))} left"
        self.progress(state)

    def evaluate(self, positions: Floats) -> Points:
        self.count(len(positions))
        return Points(positions, *self.target.evaluate(positions))

    def log_density(self, positions: Floats) -> Floats:
        return self.evaluate(positions).log_density

    def evaluate_with_gradient(self, positions: Floats, power: float) -> tuple[Points, Floats]:
        self.count(_RUNS_A_GRADIENT * len(positions))
        log_prior, log_likelihood, gradients = self.target.with_gradient(positions, power)
        return Points(positions, log_prior, log_likelihood), gradients

    def accepts(self, log_ratio: Floats) -> Flags:
        return np.asarray(log_ratio > -self.rng.standard_exponential(log_ratio.shape))

    def metropolis_step(self, points: Points, jumps: Floats, power: Floats | float = 1.0) -> Flags:
        """One Metropolis step of every point, by jumps from a symmetric proposal."""
        proposed = self.evaluate(points.positions + jumps)
        accepted = self.accepts(proposed.tempered(power) - points.tempered(power))
        points.move_to(proposed, accepted)
        return accepted


class ProgressCallback(Protocol):
    def __call__(self, state: str, /) -> None: ...


class Sampler(Protocol):
    """A Markov kernel. It is tuned between rounds, and stays fixed while draws are kept."""

    uses_gradients: ClassVar[bool]
    """If so, it is warmed up by Hamiltonian moves, and its own draws serve to tune it again."""

    def __init__(self, context: SamplingContext, sample: Points) -> None:
        """Tune to a rough sample of the target."""

    def advance(self, chains: Points) -> Statistics | None:
        """Move all chains far enough for one more draw. Any statistics are by chain."""


def cholesky_of(positions: Floats) -> Floats:
    """The covariance's Cholesky factor, usable even when the points are few or repeated."""
    covariance = np.atleast_2d(np.cov(positions, rowvar=False))
    return np.linalg.cholesky(covariance + np.diag(1e-10 * np.diag(covariance) + 1e-24))
