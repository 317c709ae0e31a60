"""The exact interval of a binomial proportion (Clopper and Pearson 1934)."""

import numpy as np
from scipy import special

from firstwave.arrays import Floats


def clopper_pearson(trials: Floats, successes: Floats, level: float) -> Floats:
    """Rows of estimates, lower and upper bounds; NaN where there is no trial."""
    tail = (1 - level) / 2
    successes = np.minimum(successes, trials)
    failures = trials - successes
    lower = special.betaincinv(np.maximum(successes, 1e-9), failures + 1, tail)
    upper = special.betaincinv(successes + 1, np.maximum(failures, 1e-9), 1 - tail)
    rows = [
        successes / np.maximum(trials, 1e-300),
        np.where(successes > 0, lower, 0),
        np.where(successes < trials, upper, 1),
    ]
    return np.where(trials > 0, rows, np.nan)
