"""The exponential growth rate of counts, by Poisson regression, and the R that it implies.

Each row's expected count is exp(rt) integrated over its days. The interval is from the profile
likelihood, and is quasi-Poisson if the counts are overdispersed. The adjustment for a rise in
reporting is from Han et al. (2020), and R from Wallinga and Lipsitch (2007).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from firstwave.arrays import Floats, Integers
from firstwave.distributions.lags import Lag

_MAX_RATE = 5.0


@dataclass(frozen=True)
class Growth:
    rate: Floats
    """Estimate, lower and upper bound, per day."""
    expected: Floats
    """By row."""
    dispersion: float
    """The variance about the trend over Poisson's; 1 unless the excess is beyond chance."""
    curved: bool
    """Whether the log of the counts clearly departs from a straight line."""


def reporting_rate(days: Floats, first: int, last: int, fold: float) -> Floats:
    """Han et al. (2020): reporting rises in a straight line, to 1 + `fold` times what it was."""
    return (1 + np.interp(days, [first, last], [0, fold])) / (1 + fold)


def has_enough_cases(counts: Floats, *, poisson: bool = False) -> bool:
    """A rate takes two rows with cases, and its dispersion takes a third row."""
    return len(counts) >= (2 if poisson else 3) and bool((counts > 0).sum() >= 2)


def fit_growth(
    first: Integers,
    last: Integers,
    counts: Floats,
    reported: Floats,
    level: float,
    *,
    poisson: bool = False,
) -> Growth:
    """Rows span days `first` to `last`, and must pass `has_enough_cases`.

    `reported` is each row's reporting rate, by which its count is divided.
    """
    adjusted = counts / reported
    lengths = last - first + 1
    middles = (first + last) / 2 - (first[0] + last[-1]) / 2

    def log_shares(rate: float) -> Floats:
        half = max(abs(rate), 1e-12) / 2
        logs = rate * middles + half * lengths + np.log(-np.expm1(-2 * half * lengths))
        return logs - special.logsumexp(logs)

    def deviance(rate: float) -> float:
        return float(-2 * adjusted @ log_shares(rate))

    best = optimize.minimize_scalar(
        deviance, bounds=(-_MAX_RATE, _MAX_RATE), method="bounded", options={"xatol": 1e-11}
    ).x
    expected = np.maximum(adjusted.sum() * np.exp(log_shares(best)), 1e-300)
    spread = (middles - np.average(middles, weights=expected)) ** 2 * expected
    degrees_of_freedom = len(adjusted) - 2
    pearson = float(((adjusted - expected) ** 2 * reported / np.maximum(expected, 0.1)).sum())
    overdispersed = degrees_of_freedom > 0 and special.chdtrc(degrees_of_freedom, pearson) < 0.1
    dispersion = pearson / degrees_of_freedom if overdispersed else 1.0
    # Dividing a count by its reporting rate adds no information, so it must not narrow the
    # interval.
    scale = (spread / reported).sum() / spread.sum()
    quantile = float(special.ndtri((1 + level) / 2))
    if overdispersed and not poisson:
        scale = scale * dispersion
        quantile = float(special.stdtrit(degrees_of_freedom, (1 + level) / 2))

    def excess(rate: float) -> float:
        return deviance(rate) - deviance(best) - scale * quantile**2

    bounds = [
        optimize.brentq(excess, best, end, xtol=1e-12)
        if excess(end) > 0
        else math.copysign(math.inf, end)
        for end in (-_MAX_RATE, _MAX_RATE)
    ]
    curved = _is_curved(adjusted, expected, middles, reported, dispersion)
    return Growth(np.array([best, *bounds]), expected, dispersion, curved)


def _is_curved(
    adjusted: Floats, expected: Floats, middles: Floats, reported: Floats, dispersion: float
) -> bool:
    """A score test of a square term, against the scatter that is left once it is allowed for."""
    if len(adjusted) < 6:
        return False
    root = np.sqrt(expected)
    square = np.linalg.qr(np.column_stack([root, root * middles, root * middles**2]))[0][:, 2]
    score = (square @ ((adjusted - expected) / root)) ** 2 / (square**2 / reported).sum()
    residual_dispersion = max((dispersion * (len(adjusted) - 2) - score) / (len(adjusted) - 3), 1.0)
    p_value = special.fdtrc(1, len(adjusted) - 3, score / residual_dispersion)
    return not p_value > 0.005


def reproduction_number(rate: Floats, serial: Lag, level: float) -> Floats:
    """Wallinga and Lipsitch (2007): R = 1 / Σ w(k) exp(-rk). Error in w widens the bounds."""
    days = np.arange(len(serial.shares))
    rates = rate.clip(-_MAX_RATE, _MAX_RATE)
    logs = -special.logsumexp(-rates[:, None] * days, b=serial.shares, axis=1)
    sd_from_serial = special.logsumexp(-rates[0] * days, b=serial.alternatives, axis=1).std()
    half_widths = np.hypot(logs[1:] - logs[0], special.ndtri((1 + level) / 2) * sd_from_serial)
    bounds = np.exp(logs[0] + np.array([0, -half_widths[0], half_widths[1]]))
    return np.where(np.isfinite(rate), bounds, np.maximum(rate, 0))
