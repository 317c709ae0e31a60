"""Exponential growth by Poisson regression, and the reproduction number that it implies."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from firstwave.arrays import Floats, Integers
from firstwave.distributions.lags import Lag
from firstwave.messages import InputError, Notice, figure, note, warning

_FASTEST = 5.0


@dataclass(frozen=True)
class Growth:
    rate: Floats
    """Estimate, lower and upper bound, per day."""
    expected: Floats
    """By row."""
    notices: tuple[Notice, ...]


def reporting_rate(days: Floats, first: int, last: int, fold: float) -> Floats:
    """Han et al. (2020): reporting rises in a straight line, to 1 + `fold` times what it was."""
    return (1 + np.interp(days, [first, last], [0, fold])) / (1 + fold)


def fit_growth(
    first: Integers,
    last: Integers,
    counts: Floats,
    reported: Floats,
    level: float,
    *,
    poisson: bool = False,
) -> Growth:
    """`reported` is each row's reporting rate, by which its count is divided."""
    if len(counts) < (2 if poisson else 3) or (counts > 0).sum() < 2:
        raise InputError(
            "a growth rate needs at least three rows, two of them with cases; widen the dates"
        )
    y, lengths = counts / reported, last - first + 1
    middles = (first + last) / 2 - (first[0] + last[-1]) / 2

    def log_shares(rate: float) -> Floats:
        half = max(abs(rate), 1e-12) / 2
        logs = rate * middles + half * lengths + np.log(-np.expm1(-2 * half * lengths))
        return logs - special.logsumexp(logs)

    def deviance(rate: float) -> float:
        return float(-2 * y @ log_shares(rate))

    best = optimize.minimize_scalar(
        deviance, bounds=(-_FASTEST, _FASTEST), method="bounded", options={"xatol": 1e-11}
    ).x
    expected = np.maximum(y.sum() * np.exp(log_shares(best)), 1e-300)
    spread = (middles - np.average(middles, weights=expected)) ** 2 * expected
    freedom = len(y) - 2
    pearson = float(((y - expected) ** 2 * reported / np.maximum(expected, 0.1)).sum())
    noisy = freedom > 0 and special.chdtrc(freedom, pearson) < 0.1
    dispersion = pearson / freedom if noisy else 1.0
    # Dividing a count by its reporting rate adds no information, so it must not narrow the
    # interval.
    scale = (spread / reported).sum() / spread.sum()
    quantile = float(special.ndtri((1 + level) / 2))
    if noisy and not poisson:
        scale, quantile = scale * dispersion, float(special.stdtrit(freedom, (1 + level) / 2))

    def excess(rate: float) -> float:
        return deviance(rate) - deviance(best) - scale * quantile**2

    bounds = [
        optimize.brentq(excess, best, end, xtol=1e-12)
        if excess(end) > 0
        else math.copysign(math.inf, end)
        for end in (-_FASTEST, _FASTEST)
    ]
    notices = _bend(y, expected, middles, reported, dispersion)
    if dispersion > 1.5:
        text = (
            f"The counts vary {figure(dispersion)} times as much about the trend as Poisson "
            "counts would"
        )
        notices.append(
            warning("overdispersion", f"{text}, so the intervals are too narrow; drop --poisson.")
            if poisson
            else note("overdispersion", f"{text}; the intervals allow for that.")
        )
    return Growth(np.array([best, *bounds]), expected, tuple(notices))


def _bend(
    y: Floats, expected: Floats, middles: Floats, reported: Floats, dispersion: float
) -> list[Notice]:
    """A score test of a square term, against the scatter that is left once it is allowed for."""
    if len(y) < 6:
        return []
    root = np.sqrt(expected)
    square = np.linalg.qr(np.column_stack([root, root * middles, root * middles**2]))[0][:, 2]
    score = (square @ ((y - expected) / root)) ** 2 / (square**2 / reported).sum()
    left = max((dispersion * (len(y) - 2) - score) / (len(y) - 3), 1.0)
    if special.fdtrc(1, len(y) - 3, score / left) > 0.005:
        return []
    return [
        warning(
            "misfit",
            "The counts bend away from steady exponential growth, so one rate does not describe "
            "them. Choose a shorter stretch with --from and --until.",
        )
    ]


def reproduction_number(rate: Floats, serial: Lag, level: float) -> Floats:
    """Wallinga and Lipsitch (2007): R = 1 / Σ w(k) exp(-rk). Doubt about w widens the bounds."""
    days = np.arange(len(serial.shares))
    rates = rate.clip(-_FASTEST, _FASTEST)
    logs = -special.logsumexp(-rates[:, None] * days, b=serial.shares, axis=1)
    doubt = special.logsumexp(-rates[0] * days, b=serial.alternatives, axis=1).std()
    reach = np.hypot(logs[1:] - logs[0], special.ndtri((1 + level) / 2) * doubt)
    found = np.exp(logs[0] + np.array([0, -reach[0], reach[1]]))
    return np.where(np.isfinite(rate), found, np.maximum(rate, 0))
