"""Models of the same counts, side by side: by AIC, and by leaving rows out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.catalogue import DEFAULT_MAX_RUNS
from firstwave.inference.maximum_likelihood import Maximum, maximise
from firstwave.inference.observations import Data
from firstwave.inference.posterior import Settings, fit_posterior
from firstwave.messages import Notice, warning
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.modelling.comparison.leave_one_out import leave_one_out
from firstwave.modelling.fitting.estimates import ModelEstimates


@dataclass(frozen=True)
class Scored:
    maximum: Maximum
    at_maximum: ModelEstimates
    left_out: Floats | None
    converged: bool
    notices: list[Notice]


def score_model(model: Model, data: Data, seed: int, *, loo: bool) -> Scored:
    system = build_system(model)
    maximum = maximise(system, data, seed)
    notices, converged, left_out = [*maximum.notices, *model.notices], maximum.converged, None
    if model.walks:
        notices.append(
            warning(
                "drift",
                "AIC takes every step of a walk to be free, so it misjudges this model. Go by "
                "--loo or `backtest`.",
            )
        )
    if any(series.weight != 1 for series in model.series):
        notices.append(
            warning("weight", "A series has a weight, so this is no true likelihood or AIC.")
        )
    if loo:
        posterior = fit_posterior(
            system, data, Settings.chosen(model, seed, None, None, DEFAULT_MAX_RUNS)
        )
        found = leave_one_out(posterior)
        notices += [*found.notices, *(x for x in posterior.notices if x.topic == "convergence")]
        # A walk has no single maximum to find.
        left_out, converged = (
            found.log_densities,
            posterior.converged and (converged or bool(model.walks)),
        )
    point = np.array([[maximum.values[name] for name in system.inputs]], float)
    return Scored(
        maximum, ModelEstimates(system, data, None, seed, 0.95, point), left_out, converged, notices
    )


def comparison_table(scored: Mapping[str, Scored]) -> Columns:
    aic = np.array([x.maximum.aic for x in scored.values()])
    table = {
        "model": list(scored),
        "unknowns": [len(x.maximum.values) for x in scored.values()],
        "rows": [x.at_maximum.data.fitted_rows for x in scored.values()],
        "log_likelihood": [x.maximum.log_likelihood for x in scored.values()],
        "aic": aic,
        "delta_aic": aic - aic.min(),
    }
    rows = np.array([x.left_out for x in scored.values() if x.left_out is not None])
    if not len(rows):
        return table
    gaps = rows - rows[rows.sum(axis=1).argmax()]
    return {
        **table,
        "elpd_loo": rows.sum(axis=1),
        "delta_elpd": gaps.sum(axis=1),
        "delta_se": gaps.std(axis=1) * rows.shape[1] ** 0.5,
    }


def estimate_table(scored: Mapping[str, Scored]) -> Columns:
    values = [
        (model, name, x)
        for model, each in scored.items()
        for name, x in each.maximum.values.items()
    ]
    return {
        key: [row[at] for row in values] for at, key in enumerate(("model", "name", "estimate"))
    }
