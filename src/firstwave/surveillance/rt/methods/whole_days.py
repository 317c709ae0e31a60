"""How far counting in whole days moves R, by the Euler-Lotka equation (Wallinga and Lipsitch 2007).

At a growth rate r, R is 1 / E[exp(-r T)] over the serial interval T. In very fast growth much of
that mean comes from the first hours, which whole days leave out.
"""

import numpy as np
from scipy import special

from firstwave.arrays import Floats

_RATES = np.linspace(0, 4, 401)


def growth_rate(r_number: float, shares: Floats) -> float:
    """Per day, for an R of 1 or more and a serial interval in whole days."""
    days = np.arange(min(len(shares), 60))
    log_r = -special.logsumexp(-_RATES[:, None] * days, b=shares[: len(days)] + 1e-300, axis=1)
    return float(np.interp(np.log(r_number), log_r, _RATES))


def continuous_r(rate: float, intervals: Floats) -> float:
    """`intervals` are evenly spaced quantiles of the serial interval."""
    return float(1 / np.exp(-rate * intervals[intervals > 0]).mean())
