"""How well a fit predicts each row from the rest, by PSIS-LOO (Vehtari, Gelman and Gabry 2017)."""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.pointwise import arguments_in_batches, in_pairing_order
from firstwave.inference.posterior import Posterior
from firstwave.inference.scoring import row_log_likelihoods
from firstwave.messages import Notice
from firstwave.modelling.comparison.methods.psis_loo import psis_loo
from firstwave.modelling.comparison.notices import pareto_warnings

_DRAWS = 4000


@dataclass(frozen=True)
class LeftOut:
    log_densities: Floats
    """Of each fitted row, when it is left out."""
    notices: list[Notice]


def leave_one_out(posterior: Posterior) -> LeftOut:
    simulator = posterior.as_fitted(posterior.system)
    fitted = [rows.take(rows.fitted) for rows in in_pairing_order(posterior.data)]
    batches = arguments_in_batches(simulator, fitted, posterior.draws_to_run(_DRAWS))
    log_likelihoods = np.hstack(
        [np.vstack(list(map(row_log_likelihoods, fitted, batch))) for batch in batches]
    )
    weights = np.concatenate([np.full(len(rows.last), rows.series.weight) for rows in fitted])
    log_densities, pareto_k = psis_loo(
        log_likelihoods, weights, float(posterior.diagnostics.ess.min())
    )
    return LeftOut(log_densities, pareto_warnings(pareto_k))
