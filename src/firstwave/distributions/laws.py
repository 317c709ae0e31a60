"""The families again, with expressions for their arguments.

Each is written on the scale that frees it from its bounds (the log, the logit or its own) as
`location + scale × score`. The density of the score stays exact as the scale shrinks to nothing,
where that of the value would be lost to rounding and could trap a sampler.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.distributions import families
from firstwave.distributions.special import LOG_ROOT_TWO_PI, log1p, log_gamma, log_normal_cdf
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    apply,
    exp,
    ifelse,
    leaf,
    log,
    minimum,
    number,
)

LOWEST, HIGHEST = number(-math.inf), number(math.inf)
_LOGISTIC_SD = math.pi / math.sqrt(3)
_SMALL, _LARGE = 0.05, 1000
_WEIBULL_DEGREE, _LEAST_WEIBULL_SHAPE = 20, 0.05
_NEWTON_STEPS = 8


@dataclass(frozen=True)
class Law(ABC):
    """`first` and `second` are the arguments of `family`. Arrays hold their values, by draw."""

    first: Expr
    second: Expr
    family: ClassVar[type]

    @property
    def support(self) -> tuple[Expr, Expr]:
        return ZERO, HIGHEST

    @abstractmethod
    def location_and_scale(self) -> tuple[Expr, Expr]: ...

    @abstractmethod
    def log_density(self, score: Expr) -> Expr: ...

    @abstractmethod
    def draw(self, rng: Generator, first: Floats, second: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, levels: Floats, first: Floats, second: Floats) -> Floats: ...


class Uniform(Law):
    family = families.Uniform

    @property
    def support(self) -> tuple[Expr, Expr]:
        return self.first, self.second

    def location_and_scale(self) -> tuple[Expr, Expr]:
        return ZERO, number(_LOGISTIC_SD)

    def log_density(self, score: Expr) -> Expr:
        depth = apply("abs", score) * -_LOGISTIC_SD
        return depth - 2 * log(1 + exp(depth)) + math.log(_LOGISTIC_SD)

    def draw(self, rng: Generator, first: Floats, second: Floats) -> Floats:
        return self.quantile(rng.random(len(first)), first, second)

    def quantile(self, levels: Floats, first: Floats, second: Floats) -> Floats:
        return first + levels * (second - first)


class Gamma(Law):
    family = families.Gamma

    def location_and_scale(self) -> tuple[Expr, Expr]:
        return log(self.first * self.second), apply("sqrt", _log_variance(self.first))

    def log_density(self, score: Expr) -> Expr:
        scale = self.location_and_scale()[1]
        return _log_peak(self.first) - self.first * _bend(scale * score) + log(scale)

    def draw(self, rng: Generator, first: Floats, second: Floats) -> Floats:
        return rng.gamma(first, second)

    def quantile(self, levels: Floats, first: Floats, second: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(gammaincinv(first, levels) * second)


class Beta(Law):
    family = families.Beta

    @property
    def support(self) -> tuple[Expr, Expr]:
        return ZERO, ONE

    def location_and_scale(self) -> tuple[Expr, Expr]:
        a, b = self.first, self.second
        return log(a / b), apply("sqrt", _log_variance(a) + _log_variance(b))

    def log_density(self, score: Expr) -> Expr:
        a, b, scale = self.first, self.second, self.location_and_scale()[1]
        shift = scale * score
        depth = -apply("abs", shift)
        # The logarithms of x and of 1 - x, each over its mean: one has risen and one has fallen.
        risen = -log1p(ifelse(shift < 0, a, b) / (a + b) * _expm1(depth))
        lost = ifelse(shift < 0, b, a) * _bend(risen)
        lost += ifelse(shift < 0, a, b) * _bend(risen + depth)
        return _log_peak(a) + _log_peak(b) - _log_peak(a + b) - lost + log(scale)

    def draw(self, rng: Generator, first: Floats, second: Floats) -> Floats:
        return rng.beta(first, second)

    def quantile(self, levels: Floats, first: Floats, second: Floats) -> Floats:
        from scipy.special import betaincinv

        return np.asarray(betaincinv(first, second, levels))


class CuttableLaw(Law):
    """One whose distribution function can be compiled, as a cut needs."""

    is_logged: ClassVar[bool] = True

    def score(self, x: Expr) -> Expr:
        location, scale = self.location_and_scale()
        return ((log(x) if self.is_logged else x) - location) / scale

    @abstractmethod
    def log_mass(self, low: Expr, high: Expr) -> Expr:
        """Between two scores, of which one may be LOWEST or HIGHEST."""

    @abstractmethod
    def value(self, scores: Floats, first: Floats, second: Floats) -> Floats: ...

    @abstractmethod
    def scores_between(self, levels: Floats, low: Floats, high: Floats) -> Floats:
        """The quantiles of the score, once it is cut."""

    def quantile(self, levels: Floats, first: Floats, second: Floats) -> Floats:
        everywhere = np.full(len(levels), np.inf)
        return self.value(self.scores_between(levels, -everywhere, everywhere), first, second)


class Normal(CuttableLaw):
    family: ClassVar[type] = families.Normal
    is_logged = False

    @property
    def support(self) -> tuple[Expr, Expr]:
        return ZERO if self.is_logged else LOWEST, HIGHEST

    def location_and_scale(self) -> tuple[Expr, Expr]:
        return self.first, self.second

    def log_density(self, score: Expr) -> Expr:
        return -0.5 * score * score - LOG_ROOT_TWO_PI

    def log_mass(self, low: Expr, high: Expr) -> Expr:
        if low is LOWEST or high is HIGHEST:
            return log_normal_cdf(high if low is LOWEST else -low)
        # Mirrored into the lower tail, where the distribution function keeps its digits.
        less, more = log_normal_cdf(minimum(low, -high)), log_normal_cdf(minimum(high, -low))
        return more + log(-_expm1(less - more))

    def value(self, scores: Floats, first: Floats, second: Floats) -> Floats:
        return np.exp(first + second * scores) if self.is_logged else first + second * scores

    def draw(self, rng: Generator, first: Floats, second: Floats) -> Floats:
        return self.value(rng.standard_normal(len(first)), first, second)

    def scores_between(self, levels: Floats, low: Floats, high: Floats) -> Floats:
        below, above = (
            np.logaddexp(
                np.log1p(-levels) + _log_cdf(sign * low), np.log(levels) + _log_cdf(sign * high)
            )
            for sign in (1, -1)
        )
        wanted = np.minimum(below, above)
        # The logarithm is concave and this start lies below the root, so Newton's method is safe.
        score = -np.sqrt(-2 * wanted)
        for _ in range(_NEWTON_STEPS):
            reached = _log_cdf(score)
            score += (wanted - reached) * np.exp(reached + score**2 / 2 + LOG_ROOT_TWO_PI)
        return np.where(below < above, score, -score)


class Lognormal(Normal):
    family = families.Lognormal
    is_logged = True

    @classmethod
    def from_moments(cls, mean: Expr, sd: Expr) -> "Lognormal":
        variance = log1p((sd / mean) ** 2)
        return cls(log(mean) - variance / 2, apply("sqrt", variance))


class Weibull(CuttableLaw):
    family = families.Weibull

    @classmethod
    def from_moments(cls, mean: Expr, sd: Expr) -> "Weibull":
        """The shape has no closed form, so it is a polynomial that is good to about 9 digits."""
        spread = apply("sqrt", log1p((sd / mean) ** 2))
        reach, coefficients = _weibull_polynomial()
        argument, ratio = spread / (1 + spread) * (2 / reach) - 1, ZERO
        for coefficient in reversed(coefficients):
            ratio = ratio * argument + coefficient
        inverse_shape = ifelse(argument <= 1, ratio * spread, -1)
        return cls(1 / inverse_shape, mean * exp(-log_gamma(1 + inverse_shape)))

    def location_and_scale(self) -> tuple[Expr, Expr]:
        return log(self.second), 1 / self.first

    def log_density(self, score: Expr) -> Expr:
        return score - exp(score)

    def log_mass(self, low: Expr, high: Expr) -> Expr:
        before = ZERO if low is LOWEST else exp(low)
        if high is HIGHEST:
            return -before
        return log(-_expm1(before - exp(minimum(high, 300)))) - before

    def value(self, scores: Floats, first: Floats, second: Floats) -> Floats:
        return second * np.exp(scores / first)

    def draw(self, rng: Generator, first: Floats, second: Floats) -> Floats:
        return second * rng.weibull(first)

    def scores_between(self, levels: Floats, low: Floats, high: Floats) -> Floats:
        before = np.exp(low)
        return np.asarray(np.log(before - np.log1p(levels * np.expm1(before - np.exp(high)))))


def _log_cdf(scores: Floats) -> Floats:
    return evaluate(_log_cdf_tree(), {leaf("score", "normal"): scores})


@cache
def _log_cdf_tree() -> Expr:
    return log_normal_cdf(leaf("score", "normal"))


LAWS: dict[tuple[str, ...], Callable[..., Law]] = {
    ("uniform", "a", "b"): lambda a, b: Uniform(a, b),
    ("normal", "mean", "sd"): lambda mean, sd: Normal(mean, sd),
    ("beta", "a", "b"): lambda a, b: Beta(a, b),
    ("gamma", "mean", "sd"): lambda mean, sd: Gamma((mean / sd) ** 2, sd * sd / mean),
    ("gamma", "scale", "shape"): lambda shape, scale: Gamma(shape, scale),
    ("gamma", "rate", "shape"): lambda shape, rate: Gamma(shape, 1 / rate),
    ("lognormal", "meanlog", "sdlog"): lambda meanlog, sdlog: Lognormal(meanlog, sdlog),
    ("lognormal", "mean", "sd"): Lognormal.from_moments,
    ("weibull", "scale", "shape"): lambda shape, scale: Weibull(shape, scale),
    ("weibull", "mean", "sd"): Weibull.from_moments,
    ("exponential", "rate"): lambda rate: Weibull(ONE, 1 / rate),
    ("exponential", "mean"): lambda mean: Weibull(ONE, mean),
}
"""By a family and the names of its arguments, in alphabetical order."""


@cache
def _weibull_polynomial() -> tuple[float, list[float]]:
    """1 / shape over r, in r / (1 + r) up to the number given first. r² is log(1 + (sd/mean)²)."""
    inverse_shapes = np.geomspace(1e-3, 1 / _LEAST_WEIBULL_SHAPE, 400)
    spreads = np.sqrt([math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x) for x in inverse_shapes])
    places = spreads / (1 + spreads)
    series = np.polynomial.chebyshev.chebfit(
        2 * places / places[-1] - 1, inverse_shapes / spreads, _WEIBULL_DEGREE
    )
    return float(places[-1]), list(map(float, np.polynomial.chebyshev.cheb2poly(series)))


def _log_variance(shape: Expr) -> Expr:
    """Roughly the variance of the logarithm of a gamma number."""
    return 1 / (shape * shape) + 1 / (shape + 0.5)


def _log_peak(shape: Expr) -> Expr:
    """The highest log density of the logarithm of a gamma number."""
    stirling = 0.5 * log(shape) - LOG_ROOT_TWO_PI - 1 / (12 * shape)
    return ifelse(shape < _LARGE, shape * (log(shape) - 1) - log_gamma(shape), stirling)


def _bend(x: Expr) -> Expr:
    """exp(x) - 1 - x, without cancellation."""
    series = ONE
    for order in range(8, 2, -1):
        series = 1 + x * (1 / order) * series
    return ifelse(apply("abs", x) < _SMALL, 0.5 * x * x * series, exp(x) - 1 - x)


def _expm1(x: Expr) -> Expr:
    return ifelse(apply("abs", x) < _SMALL, x + _bend(x), exp(x) - 1)
