"""Comparing models by maximum likelihood."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from firstwave.inference.observations import Data, fitted_counts, fitted_dates
from firstwave.inference.posterior import (
    require_fittable,
)
from firstwave.messages import InputError
from firstwave.model.loading import ModelSource, open_models
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.modelling.comparison.scores import comparison_table, estimate_table, score_model
from firstwave.modelling.fitting.api import GivenData, obtain_data
from firstwave.modelling.fitting.plots import plot_fit
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed


def compare(
    *models: ModelSource,
    data: GivenData = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    simulated_data: bool = False,
    loo: bool = False,
    seed: int | None = None,
) -> Estimate:
    """Fit one or more models of the same counts by maximum likelihood, and give each one's AIC.

    Priors serve only as bounds. Simulated data are drawn from the first model, for all.
    `loo` also samples each posterior, and scores it by leave-one-out cross-validation.
    The plot is of the best model, at its maximum.
    """
    seed = choose_seed(seed)
    loaded: dict[str, tuple[Model, Data]] = {}
    for name, model in open_models(models, data_dir, download).items():
        require_fittable(model, unknowns=loo)
        found = obtain_data(build_system(model), data, simulated_data, seed)
        if loaded:
            first_name, first = next(iter(loaded.items()))
            if fitted_counts(model, found) != fitted_counts(*first):
                found = _borrowed(model, found, *first, f"{name} and {first_name}")
        loaded[name] = (model, found)
    return _compared(loaded, seed, loo=loo)


def _compared(models: Mapping[str, tuple[Model, Data]], seed: int, *, loo: bool) -> Estimate:
    scored = {
        name: score_model(model, data, seed, loo=loo) for name, (model, data) in models.items()
    }
    notices = [
        replace(x, text=f"{name}: {x.text}") for name, each in scored.items() for x in each.notices
    ]
    tables = {"comparison": comparison_table(scored), "estimates": estimate_table(scored)}
    best = list(scored.values())[
        int(
            np.argmax(tables["comparison"]["elpd_loo"])
            if loo
            else np.argmin(tables["comparison"]["aic"])
        )
    ]
    return Estimate(
        {name: best.at_maximum.data.marked(table) for name, table in tables.items()},
        partial(plot_fit, best.at_maximum),
        [*notices, *(x for _, data in models.values() for x in data.notices)],
        {"models": {name: model.text for name, (model, _) in models.items()}},
        seed,
        converged=all(each.converged for each in scored.values()),
    )


def _borrowed(model: Model, data: Data, first_model: Model, first: Data, both: str) -> Data:
    """The first model's simulated counts in this model's rows. Real counts must simply agree."""
    if not data.simulated or fitted_dates(model, data) != fitted_dates(first_model, first):
        raise InputError(
            f"{both} are fitted to different counts, so their AICs cannot be compared; give "
            "them the same series and dates"
        )
    observed = []
    for rows, theirs in zip(data.observed, first.observed, strict=True):
        values = np.full(len(rows.values), np.nan)
        values[rows.fitted] = theirs.values[theirs.fitted]
        observed.append(replace(rows, values=values))
    return replace(first, observed=tuple(observed))
