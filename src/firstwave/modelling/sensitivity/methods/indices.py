"""Partial rank correlations and Sobol indices."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.modelling.scenarios.measures import NEVER, Outcome
from firstwave.summary import quantile_levels

_RESAMPLES = 200


def _varies(values: Floats) -> bool:
    low, high = values.min(), values.max()
    return bool(low < high and (high == NEVER or high - low > 1e-7 * abs(high)))


def partial_rank_correlations(draws: Floats, values: Floats, level: float) -> dict[str, Floats]:
    """Marino et al. (2008), with intervals by Fisher's transformation. "Never" ranks last."""
    from scipy.stats import norm, rankdata

    if not _varies(values):
        return {}
    ranks = rankdata(np.column_stack([draws, values]), axis=0)
    # The small ridge settles 0 / 0 for the other inputs where one decides the measure alone.
    precision = np.linalg.inv(np.corrcoef(ranks.T) + 1e-10 * np.eye(ranks.shape[1]))
    partial = -precision[-1, :-1] / np.sqrt(precision[-1, -1] * np.diag(precision)[:-1])
    reach = norm.ppf((1 + level) / 2) / math.sqrt(max(len(values) - draws.shape[1] - 2, 1))
    return {
        "prcc": np.tanh(
            np.arctanh(partial.clip(-1 + 1e-15, 1 - 1e-15)) + np.array([[0], [-reach], [reach]])
        )
    }


def sobol_indices_of(group: tuple[Outcome, ...], level: float, rng: Generator) -> dict[str, Floats]:
    """Saltelli et al. (2010), with bootstrap intervals."""
    from scipy.stats import sobol_indices

    values = np.array([outcome.values for outcome in group])
    if (values == NEVER).any():
        values = np.where(np.isnan(values), np.nan, 1.0 * (values != NEVER))
    if not _varies(values[:2]) or np.isnan(values).any():
        return {}
    runs = values.shape[1]

    def indices(rows: Any) -> Floats:
        x = values[:, None, rows]
        found = sobol_indices(func={"f_A": x[0], "f_B": x[1], "f_AB": x[2:]}, n=runs)
        return np.reshape([found.first_order, found.total_order], (2, -1))

    again = [indices(rng.integers(runs, size=runs)) for _ in range(_RESAMPLES)]
    lower, _, upper = np.quantile(again, quantile_levels(level), axis=0)
    first, total = np.stack([indices(np.arange(runs)), lower, upper], axis=1)
    return {"first_order": first, "total": total}
