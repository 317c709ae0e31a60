"""Leave-one-out log densities by Pareto-smoothed importance sampling.

The method is that of Vehtari, Gelman and Gabry (2017). It needs only each row's log-likelihood
under draws from the full posterior.
"""

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.pointwise import tie_breakers
from firstwave.inference.samplers.weights import log_sum_exp


def psis_loo(log_likelihoods: Floats, row_weights: Floats, ess: float) -> tuple[Floats, Floats]:
    """Each row's log density when left out, and its Pareto k. The input is by row and draw."""
    from arviz_stats.base import array_stats

    rows, draws = log_likelihoods.shape
    log_weights = np.full((rows, draws), -np.log(draws))
    pareto_k = np.zeros(rows)
    # A row that no unknown touches needs no weights, and has no tail to fit them to.
    touched = np.ptp(log_likelihoods, axis=1) > 1e-9
    untied = log_likelihoods + tie_breakers(draws)
    if touched.any():
        log_weights[touched], pareto_k[touched] = array_stats.psislw(
            (untied * row_weights[:, None])[touched], r_eff=min(ess / draws, 1.0)
        )
    return log_sum_exp((log_weights + log_likelihoods).T), pareto_k
