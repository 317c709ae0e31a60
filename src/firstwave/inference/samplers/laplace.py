"""The normal distribution that has a posterior's curvature at a peak."""

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.mixture.components import Component
from firstwave.inference.samplers.target import SamplingContext

_MOST_PASSES, _STEP = 5, 0.35
# In one pass no direction changes by more than this factor, and the last by no more than that.
_MOST_CHANGE, _SETTLED = 10.0, 2.5


def laplace_approximation(
    context: SamplingContext, summit: Floats, guess: Floats, prior_sds: Floats
) -> Component:
    """Differences are about one sd long, which an ODE's own error cannot disturb.

    They begin from a `guess` at the covariance. No direction comes out wider than the prior.
    """
    dimension = len(summit)
    variances, axes = np.linalg.eigh(np.nan_to_num(guess / np.outer(prior_sds, prior_sds)))
    factor = axes * np.sqrt(variances.clip(1e-20, 1))
    rows, columns = np.nonzero(np.tri(dimension))
    for _ in range(_MOST_PASSES):
        steps = _STEP * factor.T * prior_sds
        pairs = np.array([steps[rows] + steps[columns], steps[rows] - steps[columns]])
        found = context.log_density(summit + np.array([pairs, -pairs]).reshape(-1, dimension))
        together, opposed = found.reshape(2, 2, -1).sum(axis=0)
        curvature = np.empty((dimension, dimension))
        curvature[rows, columns] = curvature[columns, rows] = (opposed - together) / (4 * _STEP**2)
        # Beside a wall, the shape so far is all that can be known.
        if not np.isfinite(curvature).all():
            break
        bends, axes = np.linalg.eigh(curvature)
        changes = (np.abs(bends) ** -0.5).clip(1 / _MOST_CHANGE, _MOST_CHANGE)
        axes, sds, _ = np.linalg.svd(factor @ axes * changes)
        factor = axes * sds.clip(1e-12, 1)
        if np.abs(np.log(changes)).max() < np.log(_SETTLED):
            break
    return Component.straight(summit, np.linalg.inv(factor * prior_sds[:, None]))
