"""Comparing models by maximum likelihood, by evidence, or by leave-one-out cross-validation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from firstwave.inference.observations import Data, fitted_counts, fitted_dates
from firstwave.messages import InputError
from firstwave.model.loading import ModelSource
from firstwave.model.model import Model
from firstwave.modelling.comparison.scores import comparison_table, estimate_table, score_model
from firstwave.modelling.fitting.plots import plot_fit
from firstwave.modelling.options import ComparisonOptions, Options, takes
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed


@public
@takes(ComparisonOptions)
def compare(
    *models: ModelSource,
    loo: bool = False,
    seed: int | None = None,
    **keywords: Unpack[ComparisonOptions],
) -> Estimate:
    """Fit models of the same counts, and give each one's AIC and log evidence.

    For the AIC, priors serve only as bounds. The evidence is averaged over them, and comes with
    its standard error. Simulated data are drawn from the first model, for all.

    Parameters
    ----------
    *models : Model, path or str
        Models, model files or names of bundled studies.
    loo : bool, default False
        Also score each posterior by leave-one-out cross-validation.

    Returns
    -------
    Estimate
        Its `table` has a row for each model. A lower `aic` and a higher `log_evidence`
        are better. The plot is of the best model: at its maximum or, if it is random,
        over its posterior.

    Examples
    --------
    >>> import firstwave, pandas as pd
    >>> made_up = [3, 4, 6, 5, 9, 8, 12, 15, 14, 19, 24, 22, 30, 37, 41, 48]
    >>> cases = pd.Series(made_up, pd.date_range("2025-01-06", periods=16))
    >>> steady = firstwave.build_model(
    ...     start="2025-01-06",
    ...     end="2025-01-21",
    ...     parameters={"a": "~ uniform(0, 50)", "r": 0},
    ...     compartments={"ill": 0},
    ...     flows={"onset": {"to": "ill", "total": "a * exp(r * t)"}},
    ...     data={"cases": {"file": "cases.csv", "count": "cases", "likelihood": "poisson(onset)"}},
    ... )
    >>> growing = steady.with_values({"r": "~ normal(0, 0.2)"})
    >>> firstwave.compare(steady, growing, data=cases, seed=1).table[["unknowns", "aic"]].round()
       unknowns    aic
    0         1  229.0
    1         2   78.0
    """
    options = Options(**keywords)
    seed = choose_seed(seed)
    loaded: dict[str, tuple[Model, Data]] = {}
    for name, model in options.open_models(models).items():
        _, data = options.prepare_fit(model, seed, unknowns=loo)
        if loaded:
            first_name, first = next(iter(loaded.items()))
            if fitted_counts(model, data) != fitted_counts(*first):
                data = _with_shared_counts(model, data, *first, f"{name} and {first_name}")
        loaded[name] = (model, data)
    return _compared(loaded, seed, loo=loo)


def _compared(models: Mapping[str, tuple[Model, Data]], seed: int, *, loo: bool) -> Estimate:
    scored = {
        name: score_model(model, data, seed, loo=loo) for name, (model, data) in models.items()
    }
    notices = [
        replace(notice, text=f"{name}: {notice.text}")
        for name, score in scored.items()
        for notice in score.notices
    ]
    tables = {"comparison": comparison_table(scored), "estimates": estimate_table(scored)}
    comparison = tables["comparison"]
    merit = np.asarray(comparison["elpd_loo"]) if loo else -np.asarray(comparison["aic"])
    winner = np.argmax(np.nan_to_num(merit, nan=-np.inf))
    best = list(scored.values())[int(winner)]
    return Estimate(
        {name: best.shown.data.marked(table) for name, table in tables.items()},
        partial(plot_fit, best.shown),
        [*notices, *(notice for _, data in models.values() for notice in data.notices)],
        {"models": {name: model.text for name, (model, _) in models.items()}},
        seed,
        converged=all(score.converged for score in scored.values()),
    )


def _with_shared_counts(
    model: Model, data: Data, first_model: Model, first: Data, both: str
) -> Data:
    """The first model's simulated counts in this model's rows. Real counts must simply agree."""
    limits, first_limits = (
        [x.limits[x.fitted].tolist() for x in y.observed] for y in (data, first)
    )
    same_dates = fitted_dates(model, data) == fitted_dates(first_model, first)
    if not (data.simulated and same_dates and limits == first_limits):
        raise InputError(
            f"{both} are fitted to different counts, so their AICs cannot be compared; give "
            "them the same series, dates and detection limits"
        )
    observed = []
    for rows, first_rows in zip(data.observed, first.observed, strict=True):
        values = np.full(len(rows.values), np.nan)
        values[rows.fitted] = first_rows.values[first_rows.fitted]
        observed.append(replace(rows, values=values))
    return replace(first, observed=tuple(observed))
