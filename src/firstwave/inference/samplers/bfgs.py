"""Local maxima by the BFGS quasi-Newton method (Nocedal and Wright 2006, chapter 6).

Gradients are central differences, and the line search tries a fixed grid of step sizes. All starts
move in step, so that one batch of evaluations serves them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats

_DIFFERENCE = 1e-5
_STEP_SIZES = 4.0 ** np.arange(1, -7, -1)
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Optima:
    positions: Floats
    values: Floats
    covariances: Floats
    """Estimates of the inverse of the negative Hessian at each."""


def maximise_bfgs(
    objective: Callable[[Floats], Floats], starts: Floats, iterations: int, tolerance: float
) -> Optima:
    """Each start moves until a step gains less than `tolerance` twice running."""
    count, dimension = starts.shape
    positions = starts.copy()
    values = objective(positions)
    gradients = _central_differences(objective, positions)
    inverse_hessians = (
        np.eye(dimension) / np.maximum(np.linalg.norm(gradients, axis=1), 1)[:, None, None]
    )
    stalled_steps = np.zeros(count, np.int64)
    for _ in range(iterations):
        active = np.flatnonzero(stalled_steps < 2)
        if not len(active):
            break
        direction = np.einsum("nij,nj->ni", inverse_hessians[active], gradients[active])
        direction /= np.maximum(np.abs(direction).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trials = positions[active, None] + _STEP_SIZES[:, None] * direction[:, None]
        trial_values = objective(trials.reshape(-1, dimension)).reshape(len(active), -1)
        best = np.arange(len(active)), trial_values.argmax(axis=1)
        gained = trial_values[best] - values[active]
        stalled_steps[active] = np.where(gained > tolerance, 0, stalled_steps[active] + 1)
        improved = gained > 0
        inverse_hessians[active[~improved]] *= _STEP_SIZES[-1]
        moved, ends = active[improved], trials[best][improved]
        new_gradients = _central_differences(objective, ends)
        inverse_hessians[moved] = _bfgs_update(
            inverse_hessians[moved], ends - positions[moved], gradients[moved] - new_gradients
        )
        positions[moved] = ends
        values[moved] = trial_values[best][improved]
        gradients[moved] = new_gradients
    return Optima(positions, values, inverse_hessians)


def _central_differences(objective: Callable[[Floats], Floats], positions: Floats) -> Floats:
    count, dimension = positions.shape
    offsets = _DIFFERENCE * np.concatenate([np.eye(dimension), -np.eye(dimension)])
    around = objective((positions[:, None] + offsets).reshape(-1, dimension))
    around = around.reshape(count, 2, dimension)
    gradients = (around[:, 0] - around[:, 1]) / (2 * _DIFFERENCE)
    return np.where(np.abs(gradients) < 1e100, gradients, 0.0)


def _bfgs_update(inverse_hessians: Floats, step: Floats, gradient_change: Floats) -> Floats:
    curvature = np.einsum("ni,ni->n", step, gradient_change)
    threshold = 1e-10 * np.linalg.norm(step, axis=1) * np.linalg.norm(gradient_change, axis=1)
    usable = curvature > threshold
    scale = np.where(usable, 1 / curvature, 0.0)[:, None, None]
    shear = np.eye(step.shape[1]) - scale * step[:, :, None] * gradient_change[:, None, :]
    return np.asarray(
        shear @ inverse_hessians @ shear.mT + scale * step[:, :, None] * step[:, None, :]
    )
