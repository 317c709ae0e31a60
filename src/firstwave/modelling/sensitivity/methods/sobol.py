"""First-order and total Sobol indices (Saltelli et al. 2010), with bootstrap intervals.

They come from a measure's values on two designs, A and B, and on A with each column in turn taken
from B. A measure that is ever infinite, for "never", is replaced by whether it happens.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.modelling.sensitivity.methods.variation import varies
from firstwave.summary import quantile_levels

_RESAMPLES = 200


def sobol_indices_of(values: Floats, level: float, rng: Generator) -> dict[str, Floats]:
    """`values` is by design and run. Each index has rows of estimates, lower and upper bounds."""
    from scipy.stats import sobol_indices

    if (values == np.inf).any():
        values = np.where(np.isnan(values), np.nan, 1.0 * (values != np.inf))
    if not varies(values[:2]) or np.isnan(values).any():
        return {}
    runs = values.shape[1]

    def indices(rows: Any) -> Floats:
        sample = values[:, None, rows]
        result = sobol_indices(
            func={"f_A": sample[0], "f_B": sample[1], "f_AB": sample[2:]}, n=runs
        )
        return np.reshape([result.first_order, result.total_order], (2, -1))

    resampled = [indices(rng.integers(runs, size=runs)) for _ in range(_RESAMPLES)]
    lower, _, upper = np.quantile(resampled, quantile_levels(level), axis=0)
    first, total = np.stack([indices(np.arange(runs)), lower, upper], axis=1)
    return {"first_order": first, "total": total}
