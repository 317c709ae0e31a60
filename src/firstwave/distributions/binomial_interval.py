"""The exact interval of a binomial proportion (Clopper and Pearson 1934)."""

import numpy as np
from scipy import special

from firstwave.arrays import Floats


def clopper_pearson(cases: Floats, deaths: Floats, level: float) -> Floats:
    """Estimate, lower and upper bound, each by day, from running totals (Clopper and Pearson)."""
    tail, deaths = (1 - level) / 2, np.minimum(deaths, cases)
    lower = np.where(
        deaths > 0, special.betaincinv(np.maximum(deaths, 1e-9), cases - deaths + 1, tail), 0
    )
    upper = np.where(
        deaths < cases,
        special.betaincinv(deaths + 1, np.maximum(cases - deaths, 1e-9), 1 - tail),
        1,
    )
    return np.where(cases > 0, [deaths / np.maximum(cases, 1e-300), lower, upper], np.nan)
