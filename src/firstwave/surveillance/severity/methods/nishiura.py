"""The case fatality risk, naive and adjusted for deaths still to come (Nishiura et al. 2009).

The adjusted risk is deaths over the cases whose outcome should be known by now: each day's cases
times the chance that a death would already have followed.
"""

import numpy as np
from scipy import special

from firstwave.arrays import Floats
from firstwave.distributions.convolution import convolved, share_seen
from firstwave.distributions.lags import Lag


def known_outcomes(new_cases: Floats, shares: Floats) -> Floats:
    return np.cumsum(convolved(new_cases, shares), axis=-1)


def adjusted_risk(new_cases: Floats, deaths: Floats, delay: Lag, level: float) -> Floats:
    """Estimate, lower and upper bound, each by day, from running totals of `deaths`.

    The bounds are from the binomial likelihood ratio. Uncertainty in the delay widens them.
    """
    known = known_outcomes(new_cases, delay.shares * delay.stated_total)
    trials = np.maximum(np.maximum(known, deaths), 1e-300)
    risk = deaths / trials
    allowed_drop = special.chdtri(1, 1 - level) / 2

    def log_likelihood(p: Floats) -> Floats:
        return special.xlogy(deaths, p) + special.xlog1py(trials - deaths, -p)

    # Bisect for both bounds of every day at once.
    inside = np.tile(risk, (2, 1))
    outside = np.broadcast_to([[0.0], [1.0]], (2, len(risk)))
    for _ in range(50):
        middle = (inside + outside) / 2
        allowed = log_likelihood(middle) >= log_likelihood(risk) - allowed_drop
        inside = np.where(allowed, middle, inside)
        outside = np.where(allowed, outside, middle)
    if len(delay.alternatives) > 1:
        sd_from_delay = np.log(known_outcomes(new_cases, delay.alternatives).clip(1e-300)).std(
            axis=0
        )
        with np.errstate(all="ignore"):
            half_widths = np.hypot(np.log(inside / risk), np.sqrt(2 * allowed_drop) * sd_from_delay)
            inside = np.where(
                deaths > 0,
                risk * np.exp([[-1], [1]] * half_widths),
                inside * np.exp(np.minimum(sd_from_delay**2, 50)),
            ).clip(0, 1)
    return np.where((known > 1e-9) | (deaths > 0), [risk, *inside], np.nan)


def understated_variance(new_cases: Floats, delay: Lag, risk: float) -> float:
    """The binomial leaves out chance in when deaths occur, which matters at a high risk."""
    due = share_seen(delay.shares, len(new_cases))
    true = new_cases @ (due * (1 - risk * due))
    assumed = new_cases @ due * (1 - risk)
    return float(true / assumed) if assumed > 0 else 1.0
