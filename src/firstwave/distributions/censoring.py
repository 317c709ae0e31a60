"""Primary censoring: averaging over the unknown hour of a first event (Charniga et al. 2024).

The average is by Gauss-Legendre quadrature, and is tilted towards late hours if cases are growing.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from firstwave.arrays import Floats


@cache
def _times_of_day(growth_rate: float = 0.0, nodes: int = 24) -> tuple[Floats, Floats]:
    """Times and weights to average over an unknown hour.

    They crowd at the ends, where kinks are.
    """
    x, weights = np.polynomial.legendre.leggauss(nodes)
    times = 0.5 + 0.75 * x - 0.25 * x**3
    weights = weights * (1 - x**2) * np.exp(growth_rate * times)
    return times, weights / weights.sum()


def censored(
    function: Callable[[Floats], Floats], days: Floats, growth_rate: float = 0.0, nodes: int = 24
) -> Floats:
    """A cdf or survival function of the time since the start of the first event's day."""
    times, weights = _times_of_day(growth_rate, nodes)
    return function(days[:, None] - times) @ weights
