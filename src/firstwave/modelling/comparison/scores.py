"""Models of the same counts, side by side: by AIC, and by leaving rows out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.inference.maximum_likelihood import Maximum, maximise
from firstwave.inference.observations import Data
from firstwave.inference.posterior import fit_posterior
from firstwave.messages import Notice
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.modelling.comparison.leave_one_out import leave_one_out
from firstwave.modelling.comparison.notices import aic_warnings
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.options import Options


@dataclass(frozen=True)
class ModelScore:
    maximum: Maximum
    at_maximum: ModelEstimates
    left_out: Floats | None
    converged: bool
    notices: list[Notice]


def score_model(model: Model, data: Data, seed: int, *, loo: bool) -> ModelScore:
    system = build_system(model)
    maximum = maximise(system, data, seed)
    notices = [*maximum.notices, *model.notices, *aic_warnings(model)]
    converged, log_densities = maximum.converged, None
    if loo:
        posterior = fit_posterior(system, data, Options().sampler_settings(model, seed))
        left_out = leave_one_out(posterior)
        log_densities = left_out.log_densities
        notices += left_out.notices
        notices += [notice for notice in posterior.notices if notice.topic == "convergence"]
        # A walk has no single maximum to find.
        converged = posterior.converged and (converged or bool(model.walks))
    point = np.array([[maximum.values[name] for name in system.inputs]], float)
    at_maximum = ModelEstimates(system, data, None, seed, 0.95, point)
    return ModelScore(maximum, at_maximum, log_densities, converged, notices)


def comparison_table(scored: Mapping[str, ModelScore]) -> Columns:
    aic = np.array([score.maximum.aic for score in scored.values()])
    table = {
        "model": list(scored),
        "unknowns": [len(score.maximum.values) for score in scored.values()],
        "rows": [score.at_maximum.data.fitted_rows for score in scored.values()],
        "log_likelihood": [score.maximum.log_likelihood for score in scored.values()],
        "aic": aic,
        "delta_aic": aic - aic.min(),
    }
    pointwise = np.array(
        [score.left_out for score in scored.values() if score.left_out is not None]
    )
    if not len(pointwise):
        return table
    gaps = pointwise - pointwise[pointwise.sum(axis=1).argmax()]
    return {
        **table,
        "elpd_loo": pointwise.sum(axis=1),
        "delta_elpd": gaps.sum(axis=1),
        "delta_se": gaps.std(axis=1) * pointwise.shape[1] ** 0.5,
    }


def estimate_table(scored: Mapping[str, ModelScore]) -> Columns:
    values = [
        (model, name, value)
        for model, score in scored.items()
        for name, value in score.maximum.values.items()
    ]
    return {
        key: [row[column] for row in values]
        for column, key in enumerate(("model", "name", "estimate"))
    }
