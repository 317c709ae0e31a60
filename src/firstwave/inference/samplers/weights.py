"""Importance weights: their mean, what they are worth, and how heavy their tail is."""

import math

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats, Integers

RELIABLE_PARETO_K = 0.7
_FEWEST_IN_TAIL = 5


def log_mean(log_weights: Floats) -> float:
    if (highest := float(log_weights.max())) == -math.inf:
        return highest
    return highest + math.log(np.exp(log_weights - highest).mean())


def efficiency(log_weights: Floats) -> float:
    """Kish's effective sample size, as a share of the sample."""
    if not np.isfinite(log_weights.max()):
        return 0.0
    return math.exp(2 * log_mean(log_weights) - log_mean(2 * log_weights))


def shares(log_weights: Floats) -> Floats:
    return np.asarray(np.exp(log_weights - log_mean(log_weights)) / len(log_weights))


def flattened(log_weights: Floats, ess: float, others: Floats | float = 0.0) -> Floats:
    """Raised to a power that leaves them, times the `others`, worth `ess` draws, if any does."""
    relative = np.maximum(log_weights - log_weights.max(), -1e12)
    for _ in range(100):
        if efficiency(relative + others) * len(relative) >= ess:
            break
        relative = relative * 0.75
    return np.asarray(relative)


def pareto_smoothed(log_weights: Floats) -> tuple[Floats, float]:
    """Shares whose largest are moved to the quantiles of a Pareto tail, and that tail's shape k.

    The method is that of Vehtari and others (2024), with the fit of Zhang and Stephens (2009).
    Tests hold it equal to arviz-stats, which is slow to import.
    """
    weights = shares(log_weights)
    size = math.ceil(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    edge, *tail = np.argsort(weights)[-size - 1 :]
    excess = weights[tail] - weights[edge]
    if size < _FEWEST_IN_TAIL or not (quartile := excess[int(size / 4 + 0.5) - 1]) > 0:
        return weights, 0.0 if efficiency(log_weights) > 0.5 else math.inf
    count = 30 + int(math.sqrt(size))
    slopes = (1 - np.sqrt(count / (np.arange(count) + 0.5))) / (3 * quartile) + 1 / excess[-1]
    shapes = np.log1p(-slopes[:, None] * excess).mean(axis=1)
    slope = shares(size * (np.log(-slopes / shapes) - shapes - 1)) @ slopes
    fitted = float(np.log1p(-slope * excess).mean())
    # A weak prior draws it towards 0.5.
    k = (size * fitted + 5) / (size + 10)
    quantiles = -fitted / slope * np.expm1(-k * np.log1p(-(np.arange(size) + 0.5) / size)) / k
    weights[tail] = weights[edge] + np.minimum(quantiles, excess[-1])
    return weights / weights.sum(), k


def log_sum_exp(logs: Floats) -> Floats:
    """Over the first axis."""
    top = np.maximum(logs.max(axis=0), -1e300)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


def resample(rng: Generator, weights: Floats, count: int = 0) -> Integers:
    """Systematic resampling, which loses the fewest particles."""
    count = count or len(weights)
    marks = (rng.random() + np.arange(count)) / count
    return np.minimum(np.searchsorted(np.cumsum(weights) / weights.sum(), marks), len(weights) - 1)
