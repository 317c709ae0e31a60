"""The prior predictive check: the counts that a model expects before any fit."""

import os
from dataclasses import replace
from functools import partial

import numpy as np

from firstwave.arrays import concatenated
from firstwave.engines.trajectories import Simulator
from firstwave.inference.observations import Data
from firstwave.inference.posterior import require_fittable
from firstwave.inference.prediction import PREDICTION_DRAWS, Prediction, predict
from firstwave.inference.priors import Priors
from firstwave.inference.simulated import row_layouts
from firstwave.messages import Notice, warning
from firstwave.model.loading import ModelSource, open_model
from firstwave.model.lowering.build import build_system
from firstwave.modelling.fitting.api import GivenData, by_series
from firstwave.modelling.forecasting.quantiles import quantiles_of
from firstwave.modelling.prior_predictive.plots import plot_priors
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level


def priors(
    model: ModelSource,
    *,
    data: GivenData = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    level: float = 0.95,
    seed: int | None = None,
) -> Estimate:
    """The counts that a model expects before any fit, beside the real ones if they are at hand."""
    model, seed = open_model(model, data_dir, download), choose_seed(seed)
    check_level(level)
    require_fittable(model, unknowns=False)
    system, rng = build_system(model), stream(seed, "priors")
    simulator, draws = (
        Simulator(system, seed=seed),
        Priors(model.priors).draw(rng, PREDICTION_DRAWS),
    )
    failed = np.concatenate([runs.failed for runs in simulator.batches(draws)])
    layouts = row_layouts(system, by_series(model, data))
    layouts = tuple(x if x.sha256 else replace(x, values=x.values * np.nan) for x in layouts)
    predictions = predict(simulator, layouts, draws if failed.all() else draws[~failed], rng)
    notices = [*system.notices, *(doubt for x in predictions for doubt in _beyond_the_priors(x))]
    if failed.any():
        notices.append(
            warning(
                "limit",
                f"{failed.mean():.1%} of draws from the priors cannot run, and are left out; "
                "`check` shows why.",
            )
        )
    table, found = concatenated([x.table(level) for x in predictions]), Data(layouts)
    return Estimate(
        {"priors": found.marked({**table, "date": model.calendar.values(table["date"])})},
        partial(
            plot_priors, model, found, [(x.rows, quantiles_of(x.replicates)) for x in predictions]
        ),
        notices,
        {"model": model.text},
        seed,
    )


def _beyond_the_priors(prediction: Prediction) -> list[Notice]:
    seen = prediction.rows.seen
    outside = int((seen & ~prediction.covered(0.99)).sum())
    text = (
        f"{outside} of the {seen.sum()} counts of '{prediction.rows.series.name}' lie outside 99% "
        "of what the priors predict. Check the priors, the fixed values and the start."
    )
    return [warning("conflict", text)] * bool(outside > 0.1 * seen.sum())
