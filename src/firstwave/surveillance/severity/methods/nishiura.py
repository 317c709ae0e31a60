"""The case fatality risk, naive and adjusted for deaths still to come (Nishiura et al. 2009).

The adjusted risk is deaths over the cases whose outcome should be known by now: each day's cases
times the chance that a death would already have followed.
"""

import numpy as np
from scipy import special

from firstwave.arrays import Floats
from firstwave.distributions.lags import Lag, convolved


def known_outcomes(new_cases: Floats, shares: Floats) -> Floats:
    return np.cumsum(convolved(new_cases, shares), axis=-1)


def adjusted_risk(new_cases: Floats, deaths: Floats, delay: Lag, level: float) -> Floats:
    """The same, with bounds from the binomial likelihood ratio.

    Doubt about the delay widens them.
    """
    known = known_outcomes(new_cases, delay.shares * delay.stated_total)
    trials = np.maximum(np.maximum(known, deaths), 1e-300)
    risk, limit = deaths / trials, special.chdtri(1, 1 - level) / 2

    def height(p: Floats) -> Floats:
        return special.xlogy(deaths, p) + special.xlog1py(trials - deaths, -p)

    inside, outside = np.tile(risk, (2, 1)), np.broadcast_to([[0.0], [1.0]], (2, len(risk)))
    for _ in range(50):
        middle = (inside + outside) / 2
        allowed = height(middle) >= height(risk) - limit
        inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
    if len(delay.alternatives) > 1:
        doubt = np.log(known_outcomes(new_cases, delay.alternatives).clip(1e-300)).std(axis=0)
        with np.errstate(all="ignore"):
            reach = np.hypot(np.log(inside / risk), np.sqrt(2 * limit) * doubt)
            inside = np.where(
                deaths > 0,
                risk * np.exp([[-1], [1]] * reach),
                inside * np.exp(np.minimum(doubt**2, 50)),
            ).clip(0, 1)
    return np.where((known > 1e-9) | (deaths > 0), [risk, *inside], np.nan)


def understated_variance(new_cases: Floats, delay: Lag, risk: float) -> float:
    """The binomial leaves out chance in when deaths occur, which matters at a high risk."""
    due = np.cumsum(delay.shares)[
        np.minimum(np.arange(len(new_cases))[::-1], len(delay.shares) - 1)
    ].clip(0, 1)
    true, assumed = new_cases @ (due * (1 - risk * due)), new_cases @ due * (1 - risk)
    return float(true / assumed) if assumed > 0 else 1.0
