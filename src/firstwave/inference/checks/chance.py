"""How far chance in transmission would widen the intervals of a deterministic fit.

The model is made linear about one run. Chance in each day's flows then moves the expected counts by
a normal error that lasts, and adding it to the counts' own noise gives the wider posterior.
"""

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.catalogue import ENGINES
from firstwave.engines.trajectories import Simulator, Trajectories
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import labels, leaf
from firstwave.inference.checks.linearised import DISTURBED_RUNS, SHRINK, disturbed_runs
from firstwave.inference.observations import Observed
from firstwave.inference.prediction import Prediction, row_arguments
from firstwave.messages import Notice, figure, listing, note, warning
from firstwave.model.lowering.system import Move, System

_MOST_WORK, _MOST_NUMBERS = 2e8, 2e7
# A 95% interval that is this much too narrow holds the truth about 85% of the time.
_NOTICEABLE = 1.35
_WORTH_NAMING = 1.1


def left_out_clumping(system: System) -> list[Notice]:
    plain = {move.name for move in system.moves if _has_no_clumps(system, move)}
    flows = (flow for flow in system.model.flows if flow.name not in plain)
    clumped = [f"'{flow.name}'" for flow in flows if flow.clumping or flow.noise]
    if not clumped:
        return []
    text = (
        f"The fit leaves out the clumping or noise of {listing(clumped)}, since the engine "
        f"{system.engine} has no chance in it. It learns nothing about them. {_way_out(system)}"
    )
    return [warning("clumping", text)]


def _has_no_clumps(system: System, move: Move) -> bool:
    """A clumping that is fixed at 1 adds nothing to chance."""
    if (ratio := move.variance_ratio) is None or not ratio.kinds <= {"constant"}:
        return False
    constants = {leaf("constant", name): np.array(x) for name, x in system.constants.items()}
    return bool(evaluate(ratio, constants) == 1)


def check_chance(
    simulator: Simulator, predictions: list[Prediction], draws: Floats, rng: Generator
) -> list[Notice]:
    """`predictions` are those of the `draws`."""
    system, named = simulator.system, simulator.system.model.named_unknowns
    if not named or not any(map(spreads, system.moves)):
        return []
    days = max(int(x.rows.last[x.rows.fitted].max()) for x in predictions) + 1
    size = len(system.starts) * system.layout.cells
    if days * size**3 > _MOST_WORK or days * system.record_rows * DISTURBED_RUNS > _MOST_NUMBERS:
        text = (
            "The fit leaves out chance in transmission, and the model is too large to say quickly "
            "how much that matters. It does if the outbreak began with few cases, or falls to few."
        )
        return [note("chance", text)]
    with np.errstate(all="ignore"):
        factors = widening(simulator.lasting(days), predictions, draws, rng)
    wider, moved = factors[:, [system.inputs.index(name) for name in named]]
    if not moved.max() >= _NOTICEABLE:
        return []
    order = np.argsort(-wider)[: max((wider >= _WORTH_NAMING).sum(), 1)]
    by_unknown = listing((f"{figure(wider[at], 2)} for {named[at]}" for at in order), most=4)
    widened = (
        f"Allowing for it would widen them by a factor of about {by_unknown}, and by more with "
        "superspreading. "
    )
    text = (
        "The fit leaves out chance in transmission, so its intervals are too narrow. "
        f"{widened if round(wider.max(), 1) > 1 else ''}"
        f"The error in {named[moved.argmax()]} may be {figure(moved.max(), 2)} times what its "
        f"interval suggests. {_way_out(system)}"
    )
    return [warning("chance", text)]


def widening(
    simulator: Simulator, predictions: list[Prediction], draws: Floats, rng: Generator
) -> Floats:
    """By unknown, as multiples of its sd: that of a random fit, and the error of this one."""
    scores, sds, axes = np.linalg.svd((draws - draws.mean(axis=0)) / draws.std(axis=0), False)
    runs = simulator.run(draws[[(scores**2).sum(axis=1).argmin()]])
    disturbed = disturbed_runs(runs, rng)
    slopes, errors = [], []
    for prediction in predictions:
        fitted = prediction.rows.fitted
        rows = prediction.rows.take(fitted)
        variance = prediction.variance[fitted].mean(axis=1, keepdims=True) / rows.series.weight
        noise = np.sqrt(np.maximum(variance, 1e-9))
        slopes.append(prediction.mean[fitted] @ scores / len(draws) ** 0.5 / noise)
        errors.append((_means(rows, disturbed) - _means(rows, runs)) / noise)
    # By row, in sds of its count: the effect of one sd of the posterior, and of chance.
    slope, error = np.vstack(slopes), np.vstack(errors) / (SHRINK * DISTURBED_RUNS**0.5)
    if not (np.isfinite(slope).all() and np.isfinite(error).all()):
        return np.full((2, draws.shape[1]), np.nan)
    informed, directions = np.linalg.eigh(slope.T @ slope)
    precision = (directions * np.maximum(informed, 1)) @ directions.T
    pull = error.T @ slope
    lost = pull.T @ np.linalg.solve(np.eye(DISTURBED_RUNS) + error.T @ error, pull)
    now = np.linalg.inv(precision)
    covariances = np.array([now, np.linalg.inv(precision - lost), now + now @ pull.T @ pull @ now])
    variances = np.einsum("ai,kab,bi->ki", sds[:, None] * axes, covariances, sds[:, None] * axes)
    return np.asarray(np.sqrt(variances[1:] / variances[0]))


def spreads(move: Move) -> bool:
    """Whether it is marked as transmission, or depends on others than those who move."""
    return move.transmission or bool(set(labels([move.people], "state")) - {move.source})


def _way_out(system: System) -> str:
    step = "" if ENGINES[system.engine].stepped else " and step = 0.25"
    return f'To fit it as random, write engine = "binomial"{step}, or give --engine binomial.'


def _means(rows: Observed, runs: Trajectories) -> Floats:
    return rows.series.likelihood.moments(*row_arguments(rows, runs))[0]
