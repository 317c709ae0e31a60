"""Forecasts of a model's counts."""

import os
from dataclasses import replace
from functools import partial

from firstwave.catalogue import DEFAULT_MAX_RUNS
from firstwave.inference.posterior import (
    Settings,
    fit_posterior,
    require_fittable,
)
from firstwave.inference.storage import about
from firstwave.messages import warning
from firstwave.model.loading import ModelSource, open_model
from firstwave.model.lowering.build import build_system, find_scenario
from firstwave.modelling.fitting.api import Fit, GivenData, obtain_data
from firstwave.modelling.forecasting.plots import plot_forecast
from firstwave.modelling.forecasting.quantiles import (
    check_horizon,
    hubverse_table,
    quantiles_ahead,
    rows_ahead,
)
from firstwave.results.estimate import Estimate
from firstwave.results.result import contents_of


def forecast(
    model: ModelSource | Fit,
    *,
    horizon: int,
    scenario: str | None = None,
    data: GivenData = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    simulated_data: bool = False,
    sampler: str | None = None,
    ess: int | None = None,
    max_runs: int = DEFAULT_MAX_RUNS,
    seed: int | None = None,
) -> Estimate:
    """Quantiles of each series' counts for `horizon` days after the last fitted one.

    They hold the doubt about the unknowns, any further drift, and the noise of a count. The table
    is in hubverse layout. The options are those of `fit`; given a Fit, this uses its draws.
    """
    horizon = check_horizon(horizon)
    loaded = open_model(model.model if isinstance(model, Fit) else model, data_dir, download)
    chosen = find_scenario(loaded, scenario)
    if isinstance(model, Fit):
        posterior = replace(contents_of(model).posterior, model=loaded)
        ahead, notices = rows_ahead(posterior.data, horizon)
    else:
        require_fittable(loaded)
        system, settings = (
            build_system(loaded),
            Settings.chosen(loaded, seed, ess, sampler, max_runs),
        )
        found = obtain_data(system, data, simulated_data, settings.seed)
        ahead, notices = rows_ahead(found, horizon)
        posterior = fit_posterior(system, found, settings)
    forecasts, found = quantiles_ahead(posterior, ahead, chosen), posterior.data
    today = found.fitted_days - 1
    if any(rows.held_out.any() for rows in found.observed) or any(
        "after the end" in x.text for x in found.notices
    ):
        text = (
            f"The forecast starts from {loaded.calendar.label(today)}, though there are later "
            "counts. To use them, move `end` later and remove `until`."
        )
        notices.append(warning("forecast", text))
    return Estimate(
        {"forecast": found.marked(hubverse_table(loaded.calendar, today, forecasts))},
        partial(plot_forecast, loaded, found, forecasts),
        [*posterior.notices, *notices],
        {"fit": about(posterior), "scenario": scenario, "model": loaded.text},
        posterior.settings.seed,
        converged=posterior.converged,
    )
