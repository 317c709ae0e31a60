"""Local maxima by the BFGS quasi-Newton method (Nocedal and Wright 2006, chapter 6).

Gradients are differences, and the line search tries a fixed grid of step sizes. All starts
move in step, so that one batch of evaluations serves them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats

_DIFFERENCE, _ONE_SIDED_DIFFERENCE = 1e-5, 1e-6
# With a tolerance above this, one-sided differences and fewer step sizes do, at half the cost.
_ROUGH = 1e-3
_STEP_SIZES, _FEWER_STEP_SIZES = 4.0 ** np.arange(1, -7, -1), np.array([3, 1, 0.3, 0.05])
# In rough work, the last few starts get so many more steps, unless one is the highest.
_STRAGGLERS, _GRACE = 0.25, 8
_LONGEST_STEP, _MOST_STALLS, _MOST_GROWTH = 1.5, 3, 3.0


@dataclass(frozen=True)
class Optima:
    positions: Floats
    values: Floats
    covariances: Floats
    """Estimates of the inverse of the negative Hessian at each."""


def maximise_bfgs(
    objective: Callable[[Floats], Floats],
    starts: Floats,
    iterations: int,
    tolerance: float,
    covariances: Floats | None = None,
) -> Optima:
    """Each start moves until a step gains less than `tolerance` three times running."""
    count, dimension = starts.shape
    positions = starts.copy()
    values = objective(positions)
    is_rough = tolerance > _ROUGH
    step_sizes = _FEWER_STEP_SIZES if is_rough else _STEP_SIZES
    gradients = _differences(objective, positions, values if is_rough else None)
    steepness = np.maximum(np.linalg.norm(gradients, axis=1), 1)[:, None, None]
    inverse_hessians = np.eye(dimension) / steepness if covariances is None else covariances.copy()
    stalled_steps = np.zeros(count, np.int64)
    deadline = iterations
    for iteration in range(iterations):
        active = np.flatnonzero(stalled_steps < _MOST_STALLS)
        if is_rough and len(active) <= _STRAGGLERS * count:
            deadline = min(deadline, iteration + _GRACE)
        if iteration >= deadline:
            active = active[values[active] >= values.max()]
        if not len(active):
            break
        direction = np.einsum("nij,nj->ni", inverse_hessians[active], gradients[active])
        direction /= np.maximum(np.abs(direction).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trials = positions[active, None] + step_sizes[:, None] * direction[:, None]
        trial_values = objective(trials.reshape(-1, dimension)).reshape(len(active), -1)
        best = np.arange(len(active)), trial_values.argmax(axis=1)
        gained = trial_values[best] - values[active]
        stalled_steps[active] = np.where(gained > tolerance, 0, stalled_steps[active] + 1)
        improved = gained > 0
        inverse_hessians[active[~improved]] *= step_sizes[-1] / 4
        moved, ends = active[improved], trials[best][improved]
        values[moved] = trial_values[best][improved]
        new_gradients = _differences(objective, ends, values[moved] if is_rough else None)
        inverse_hessians[moved] = _bfgs_update(
            inverse_hessians[moved], ends - positions[moved], gradients[moved] - new_gradients
        )
        positions[moved] = ends
        gradients[moved] = new_gradients
    return Optima(positions, values, inverse_hessians)


def _differences(
    objective: Callable[[Floats], Floats], positions: Floats, values: Floats | None
) -> Floats:
    """One-sided from the `values` at the positions, and central without them."""
    count, dimension = positions.shape

    def beside(distance: float) -> Floats:
        moved = positions[:, None] + distance * np.eye(dimension)
        return objective(moved.reshape(-1, dimension)).reshape(count, dimension)

    if values is None:
        gradients = (beside(_DIFFERENCE) - beside(-_DIFFERENCE)) / (2 * _DIFFERENCE)
    else:
        gradients = (beside(_ONE_SIDED_DIFFERENCE) - values[:, None]) / _ONE_SIDED_DIFFERENCE
    return np.where(np.abs(gradients) < 1e100, gradients, 0.0)


def _bfgs_update(inverse_hessians: Floats, step: Floats, gradient_change: Floats) -> Floats:
    curvature = np.einsum("ni,ni->n", step, gradient_change)
    threshold = 1e-10 * np.linalg.norm(step, axis=1) * np.linalg.norm(gradient_change, axis=1)
    usable = curvature > threshold
    scale = np.where(usable, 1 / curvature, 0.0)[:, None, None]
    # Updates shrink an estimate quickly and widen it slowly, so one that is too narrow is scaled up
    # first (Oren and Luenberger 1974).
    expected = np.einsum("ni,nij,nj->n", gradient_change, inverse_hessians, gradient_change)
    growth = np.where(usable, curvature / expected, 1.0).clip(1, _MOST_GROWTH)
    inverse_hessians = inverse_hessians * growth[:, None, None]
    shear = np.eye(step.shape[1]) - scale * step[:, :, None] * gradient_change[:, None, :]
    return np.asarray(
        shear @ inverse_hessians @ shear.mT + scale * step[:, :, None] * step[:, None, :]
    )
