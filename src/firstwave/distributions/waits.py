"""Delays whose arguments are expressions, so that they can be fitted.

Each family gives the integral of its cdf from 0 to x. Its rise from day k to day k + 1 is the
chance that two dates, each with an unknown hour, are at most k days apart. `lags.py` gets the same
for fixed numbers by quadrature.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from firstwave.distributions.laws import LAWS
from firstwave.distributions.special import (
    log_gamma,
    log_gamma_cdf,
    log_normal_cdf,
)
from firstwave.expressions.tree import Expr, exp, ifelse, log, maximum, minimum


@dataclass(frozen=True)
class Wait:
    """A family in its standard parameters, which are NaN where the arguments are not allowed."""

    parameters: tuple[Expr, Expr]
    integral: Callable[[Expr, Expr, Expr], Expr]
    """Of the cdf, from the two parameters and an x above 0."""


def _gamma(shape: Expr, scale: Expr, x: Expr) -> Expr:
    scaled = x / scale
    density_term = exp(shape * log(scaled) - scaled - log_gamma(shape))
    return (x - shape * scale) * exp(log_gamma_cdf(shape, scaled)) + scale * density_term


def _exponential(_: Expr, scale: Expr, x: Expr) -> Expr:
    return x - scale * (1 - exp(-x / scale))


def _lognormal(meanlog: Expr, sdlog: Expr, x: Expr) -> Expr:
    score = (log(x) - meanlog) / sdlog
    partial_mean = exp(meanlog + sdlog * sdlog / 2 + log_normal_cdf(score - sdlog))
    return x * exp(log_normal_cdf(score)) - partial_mean


def _weibull(shape: Expr, scale: Expr, x: Expr) -> Expr:
    hazard = exp(maximum(minimum(shape * log(x / scale), 100), -300))
    order = 1 + 1 / shape
    partial_mean = scale * exp(log_gamma(order) + log_gamma_cdf(order, hazard))
    return x * ifelse(hazard < 1e-8, hazard, 1 - exp(-hazard)) - partial_mean


_INTEGRALS = {
    "gamma": _gamma,
    "lognormal": _lognormal,
    "weibull": _weibull,
    "exponential": _exponential,
}
FAMILIES = tuple(_INTEGRALS)


def make_wait(family: str, arguments: Mapping[str, Expr]) -> Wait | None:
    """None for another family, or for one with bounds."""
    standard = LAWS.get((family, *sorted(arguments)))
    if standard is None or family not in _INTEGRALS:
        return None
    law = standard(**arguments)
    first, second = law.first, law.second
    if family == "weibull":
        # An sd too large for any shape gives a negative one.
        second = ifelse(first > 0, second, math.nan)
    for name, value in arguments.items():
        if name != "meanlog":
            second = ifelse(value > 0, second, math.nan)
    return Wait((first, second), _INTEGRALS[family])
