"""A delay's distribution, by maximum likelihood from censored and truncated dates.

The first event falls at an unknown moment within its day or days, and the second within its own.
If cases are seen only once the second event has happened, each row's likelihood is divided by the
chance that it would have been seen (Charniga et al. 2024).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, special

from firstwave.arrays import Flags, Floats, Integers
from firstwave.distributions.censoring import censored
from firstwave.distributions.continuous import Distribution, from_moments
from firstwave.distributions.families import Family, Gamma, Lognormal, Normal, Weibull
from firstwave.distributions.normal_scores import even_scores

FAMILIES = ("gamma", "lognormal", "weibull", "normal")
FEWEST_ROWS = 3
# Bounds of the search: in days, and as a multiple of the observed mean plus sd.
_SMALLEST, _LARGEST_FOLD = 0.02, 30.0


def distinct_values(values: Floats | Integers) -> tuple[Floats | Integers, Integers]:
    """As `np.unique` with its inverse. Whole days are counted, which is quicker than sorting."""
    if len(values) and float(values.max()) - float(least := values.min()) < len(values):
        steps = (values - least).astype(np.int64, copy=False)
        if np.array_equal(steps + least, values):
            present = np.bincount(steps) > 0
            return np.flatnonzero(present) + least, (np.cumsum(present) - 1)[steps]
    distinct, places = np.unique(values, return_inverse=True)
    return np.asarray(distinct), places


@dataclass(frozen=True)
class Pairs:
    """Days count from the start of the first event's earliest day."""

    width: Integers
    """Days in which the first event may lie, or 0 if `low` and `high` bound the delay itself."""
    low: Floats
    high: Floats
    limit: Floats
    """When observation stopped; infinite if it did not."""
    weight: Floats

    def take(self, rows: Flags | Integers) -> "Pairs":
        return Pairs(*(column[rows] for column in vars(self).values()))

    @property
    def negative(self) -> Flags:
        return self.high <= 0

    @property
    def middle(self) -> Floats:
        return (self.low + self.high - self.width) / 2

    def merged(self) -> "Pairs":
        """Rows that are alike as one, so that five million cost no more than five hundred."""
        keys = np.zeros(len(self.low), np.int64)
        for column in (self.width, self.low, self.high, self.limit):
            if (column != column[:1]).any():
                distinct, codes = distinct_values(column)
                keys = distinct_values(keys * len(distinct) + codes)[1] if keys.any() else codes
        examples = np.zeros(keys.max(initial=-1) + 1, np.int64)
        examples[keys] = np.arange(len(keys))
        rows = self.take(examples)
        return Pairs(
            rows.width,
            rows.low,
            rows.high,
            rows.limit,
            np.bincount(keys, self.weight).astype(float),
        )


def tail(family: Family, x: Floats, *, upper: bool) -> Floats:
    """The cdf, or 1 less it. SciPy's frozen distributions would take 50 times as long."""
    sign = -1 if upper else 1
    positive = np.maximum(x, 1e-300)
    match family:
        case Normal(mean, sd):
            return special.ndtr(sign * (x - mean) / sd)
        case Lognormal(meanlog, sdlog):
            return special.ndtr(sign * (np.log(positive) - meanlog) / sdlog)
        case Gamma(shape, scale):
            return (special.gammaincc if upper else special.gammainc)(shape, x.clip(0) / scale)
    assert isinstance(family, Weibull)
    with np.errstate(over="ignore"):
        hazard = (x.clip(0) / family.scale) ** family.shape
    return np.exp(-hazard) if upper else -np.expm1(-hazard)


class Likelihood:
    def __init__(self, pairs: Pairs, growth_rate: float = 0.0) -> None:
        self.pairs, self._growth_rate = pairs, growth_rate
        parts = np.maximum(pairs.width, 1)
        self._row = np.repeat(np.arange(len(parts)), parts)
        day = np.arange(len(self._row)) - (np.cumsum(parts) - parts)[self._row]
        weights = np.exp(growth_rate * day)
        self._weights = weights / np.bincount(self._row, weights)[self._row]
        edges = np.array([pairs.low, pairs.high, np.minimum(pairs.limit, 1e9)])[:, self._row] - day
        self._points, inverse = np.unique(edges, return_inverse=True)
        self._places = inverse.reshape(edges.shape)

    def chances(self, family: Family) -> Floats:
        """Of each row, given that it is seen."""
        tails = [partial(tail, family, upper=upper) for upper in (False, True)]
        if self.pairs.width.any():
            tails = [
                partial(censored, function, growth_rate=self._growth_rate) for function in tails
            ]
        low, high, seen = tails[0](self._points)[self._places]
        # Most points are limits, far beyond any delay, and the upper tail is not needed there.
        ends = self._places[:2]
        beyond_low, beyond_high = tails[1](self._points[: ends.max() + 1])[ends]
        within = np.where(low < 0.5, high - low, beyond_low - beyond_high)
        inside, seen = (np.bincount(self._row, x * self._weights) for x in (within, seen))
        return np.maximum(inside, 1e-300) / np.maximum(seen, 1e-200)

    def __call__(self, family: Family) -> float:
        return float(self.pairs.weight @ np.log(self.chances(family)))


@dataclass(frozen=True)
class FittedDelay:
    name: str
    point: Floats
    """The mean, on the log scale unless the family is normal, and the log of the sd."""
    log_likelihood: float
    loss: Callable[[Floats], float]
    box: Floats
    """The lower and upper limit of the search for each part of `point`."""

    @property
    def distribution(self) -> Distribution:
        return distribution_at(self.name, self.point)

    def interval(self, which: int, level: float) -> Floats:
        """Of the mean (0) or the sd (1), by profile likelihood. An open end is infinite."""
        limit = -self.log_likelihood + special.chdtri(1, 1 - level) / 2

        def excess(value: float) -> float:
            def loss(other: float) -> float:
                return self.loss(np.array([value, other] if which == 0 else [other, value]))

            profile = optimize.minimize_scalar(
                loss, bounds=self.box[1 - which], method="bounded", options={"xatol": 1e-5}
            )
            return float(profile.fun - limit)

        centre = self.point[which]

        def end_towards(edge: float) -> float:
            if excess(centre) < 0:
                for share in (0.03, 0.1, 0.3, 1):
                    beyond = centre + (edge - centre) * share
                    if excess(beyond) > 0:
                        return optimize.brentq(excess, centre, beyond, xtol=1e-6)
            return math.copysign(math.inf, edge - self.box[which].mean())

        ends = [end_towards(edge) for edge in self.box[which]]
        bounds = np.array([centre, *ends])
        return bounds if which == 0 and self.name == "normal" else np.exp(bounds)

    def alternatives(self) -> Floats:
        """Equally likely means and sds, from the curvature of the likelihood."""
        curvatures, axes = np.linalg.eigh(self._hessian())
        offsets = even_scores() @ (axes / np.sqrt(curvatures.clip(1e-2))).T
        points = (self.point + offsets).clip(*self.box.T)
        return np.array([distribution_at(self.name, point).family.moments() for point in points])

    def _hessian(self) -> Floats:
        """Of the loss at the estimate, by central differences."""

        def difference(step: Floats, other_step: Floats) -> float:
            return sum(
                sign * other_sign * self.loss(self.point + sign * step + other_sign * other_step)
                for sign in (1, -1)
                for other_sign in (1, -1)
            )

        steps = 1e-3 * np.eye(2)
        return np.array([[difference(column, row) for column in steps] for row in steps]) / 4e-6


def distribution_at(name: str, point: Floats) -> Distribution:
    sd = math.exp(point[1])
    if name == "normal":
        return from_moments(name, float(point[0]), sd)
    mean = math.exp(point[0])
    return from_moments(name, mean, min(max(sd, mean / 1000), 100 * mean))


def _loss(likelihood: Likelihood, name: str, point: Floats) -> float:
    return -likelihood(distribution_at(name, point).family)


def fit_delay(pairs: Pairs, name: str, growth_rate: float = 0.0) -> FittedDelay:
    """Fit the family called `name` to pairs whose weights add up to at least FEWEST_ROWS."""
    likelihood = Likelihood(pairs, growth_rate)
    mean = float(np.average(pairs.middle, weights=pairs.weight))
    sd = max(math.sqrt(np.average((pairs.middle - mean) ** 2, weights=pairs.weight)), 0.5)
    largest = _LARGEST_FOLD * (abs(mean) + sd)
    box = np.log([[_SMALLEST, largest]] * 2)
    start = np.log([max(mean, 0.3), sd])
    if name == "normal":
        box[0], start[0] = (-largest, largest), mean
    loss = partial(_loss, likelihood, name)
    for _ in range(2):
        options = {
            "xatol": 1e-7,
            "fatol": 1e-9 * pairs.weight.sum(),
            "initial_simplex": start + np.array([[0, 0], [-0.2, 0], [0, -0.2]]),
        }
        optimum = optimize.minimize(loss, start, method="Nelder-Mead", bounds=box, options=options)  # type: ignore[call-overload]
        start = optimum.x
    return FittedDelay(name, start, -float(optimum.fun), loss, box)
