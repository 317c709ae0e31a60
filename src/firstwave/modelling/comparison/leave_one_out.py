"""How well a fit predicts each row from the rest, by PSIS-LOO (Vehtari, Gelman and Gabry 2017)."""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.engines.trajectories import Simulator, Trajectories
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import leaf
from firstwave.inference.density import COUNT, row_log_density
from firstwave.inference.observations import Observed
from firstwave.inference.posterior import Posterior
from firstwave.inference.prediction import row_arguments
from firstwave.inference.samplers.student_mixture import log_sum_exp
from firstwave.messages import Notice, warning
from firstwave.model.lowering.build import build_system
from firstwave.summary import spread_out

_DRAWS, _RELIABLE_SHAPE = 4000, 0.7


@dataclass(frozen=True)
class LeftOut:
    log_densities: Floats
    """Of each fitted row, when it is left out."""
    notices: list[Notice]


def leave_one_out(posterior: Posterior) -> LeftOut:
    from arviz_stats.base import array_stats

    simulator = Simulator(build_system(posterior.model).without_chance())
    # Series are put in one order, so that two models' rows can be paired.
    fitted = sorted(
        (rows.take(rows.fitted) for rows in posterior.data.observed),
        key=lambda x: x.values.tolist(),
    )
    scores = np.hstack(
        [
            np.vstack([_log_likelihoods(rows, runs) for rows in fitted])
            for runs in simulator.batches(spread_out(posterior.draws, _DRAWS))
        ]
    )
    weights = np.concatenate([np.full(len(rows.last), rows.series.weight) for rows in fitted])
    log_weights, shapes = np.full(scores.shape, -np.log(scores.shape[1])), np.zeros(len(scores))
    # A row that no unknown touches needs no weights, and has no tail to fit them to.
    if (varies := np.ptp(scores, axis=1) > 1e-9).any():
        efficiency = min(float(posterior.diagnostics.ess.min()) / scores.shape[1], 1.0)
        log_weights[varies], shapes[varies] = array_stats.psislw(
            (scores * weights[:, None])[varies], r_eff=efficiency
        )
    unreliable = int((~(shapes <= _RELIABLE_SHAPE)).sum())
    text = (
        f"{unreliable} of {len(shapes)} rows sway the fit too much for its leave-one-out score to "
        f"be trusted (Pareto k over {_RELIABLE_SHAPE}). Compare by `backtest` instead."
    )
    return LeftOut(log_sum_exp((log_weights + scores).T), [warning("loo", text)] * bool(unreliable))


def _log_likelihoods(rows: Observed, runs: Trajectories) -> Floats:
    likelihood = rows.series.likelihood
    stand_ins = [leaf("data", name) for name in likelihood.arguments]
    leaves = {
        COUNT: rows.values[:, None],
        **dict(zip(stand_ins, row_arguments(rows, runs), strict=True)),
    }
    return (
        evaluate(row_log_density(rows.series, stand_ins), leaves)
        + likelihood.constant(rows.values)[:, None]
    )
