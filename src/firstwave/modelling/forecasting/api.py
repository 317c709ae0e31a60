"""Forecasts of a model's counts."""

from dataclasses import replace
from functools import partial
from typing import Unpack

from firstwave.inference.observations import Data
from firstwave.inference.posterior import fit_posterior
from firstwave.inference.storage import fit_metadata
from firstwave.messages import warning
from firstwave.model.loading import ModelSource
from firstwave.model.lowering.build import find_scenario
from firstwave.modelling.fitting.api import Fit
from firstwave.modelling.forecasting.plots import plot_forecast
from firstwave.modelling.forecasting.quantiles import check_horizon, quantiles_ahead, rows_ahead
from firstwave.modelling.forecasting.tables import hubverse_table
from firstwave.modelling.options import FitOptions, Options, takes
from firstwave.modelling.scenarios.reach import late_scenario_warnings
from firstwave.results.estimate import Estimate
from firstwave.results.result import contents_of
from firstwave.saving.inputs import tracks_inputs
from firstwave.seeds import choose_seed


@tracks_inputs
@takes(FitOptions)
def forecast(
    model: ModelSource | Fit,
    *,
    horizon: int,
    scenario: str | None = None,
    seed: int | None = None,
    **keywords: Unpack[FitOptions],
) -> Estimate:
    """Quantiles of each series' counts for `horizon` days after the last fitted one.

    They hold the doubt about the unknowns, any further drift, and the noise of a count. The table
    is in hubverse layout. The options are those of `fit`; given a Fit, this uses its draws,
    and refuses options that would need another fit.
    """
    options = Options(**keywords)
    horizon = check_horizon(horizon)
    loaded = options.open_model(model.model if isinstance(model, Fit) else model)
    chosen = find_scenario(loaded, scenario)
    if isinstance(model, Fit):
        posterior = replace(contents_of(model).posterior, model=loaded)
        ahead, notices = rows_ahead(posterior.data, horizon)
        notices += options.require_met_by(posterior, loaded)
        settings = posterior.settings
        if seed is not None:
            settings = replace(settings, seed=choose_seed(seed))
    else:
        settings = options.sampler_settings(loaded, seed)
        system, data = options.prepare_fit(loaded, settings.seed)
        ahead, notices = rows_ahead(data, horizon)
        posterior = fit_posterior(system, data, settings)
    forecasts = quantiles_ahead(replace(posterior, settings=settings), ahead, chosen)
    days = max(int(rows.last[-1]) for rows in ahead) + 1
    notices += late_scenario_warnings(loaded, chosen, days, "--horizon")
    data = posterior.data
    today = data.fitted_days - 1
    if _has_later_counts(data):
        text = (
            f"The forecast starts from {loaded.calendar.label(today)}, though there are later "
            "counts. To use them, move `end` later and remove `until`."
        )
        notices.append(warning("forecast", text))
    return Estimate(
        {"forecast": data.marked(hubverse_table(loaded.calendar, today, forecasts))},
        partial(plot_forecast, loaded, data, forecasts),
        [*posterior.notices, *notices],
        {"fit": fit_metadata(posterior), "scenario": scenario, "model": loaded.text},
        settings.seed,
        converged=posterior.converged,
    )


def _has_later_counts(data: Data) -> bool:
    held_out = any(rows.held_out.any() for rows in data.observed)
    return held_out or any("after the end" in notice.text for notice in data.notices)
