"""Partial rank correlations of a measure with each input (Marino et al. 2008).

They are read from the inverse of the ranks' correlation matrix, with intervals by Fisher's
transformation. An infinite value, for "never", ranks last.
"""

import math

import numpy as np

from firstwave.arrays import Floats
from firstwave.modelling.sensitivity.methods.variation import varies


def partial_rank_correlations(draws: Floats, values: Floats, level: float) -> dict[str, Floats]:
    """`draws` is by run and input. The result has rows of estimates, lower and upper bounds."""
    from scipy.stats import norm, rankdata

    if not varies(values):
        return {}
    ranks = rankdata(np.column_stack([draws, values]), axis=0)
    # The small ridge settles 0 / 0 for the other inputs where one decides the measure alone.
    precision = np.linalg.inv(np.corrcoef(ranks.T) + 1e-10 * np.eye(ranks.shape[1]))
    partial = -precision[-1, :-1] / np.sqrt(precision[-1, -1] * np.diag(precision)[:-1])
    half_width = norm.ppf((1 + level) / 2) / math.sqrt(max(len(values) - draws.shape[1] - 2, 1))
    fisher_z = np.arctanh(partial.clip(-1 + 1e-15, 1 - 1e-15))
    return {"prcc": np.tanh(fisher_z + np.array([[0], [-half_width], [half_width]]))}
