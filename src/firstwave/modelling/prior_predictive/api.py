"""The prior predictive check: the counts that a model expects before any fit."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from firstwave.arrays import concatenated
from firstwave.engines.trajectories import Simulator
from firstwave.inference.observations import Data
from firstwave.inference.pitfalls.find import model_notices
from firstwave.inference.posterior import require_fittable
from firstwave.inference.prediction import PREDICTION_DRAWS, Prediction, predict
from firstwave.inference.priors import Priors
from firstwave.inference.simulated import row_layouts
from firstwave.messages import Notice, warning
from firstwave.model.loading import ModelSource
from firstwave.model.lowering.build import build_system
from firstwave.modelling.options import DataOptions, Options, takes
from firstwave.modelling.prior_predictive.plots import plot_priors
from firstwave.public.functions import public
from firstwave.quantile_forecasts.levels import quantiles_of
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level


@public
@takes(DataOptions)
def priors(
    model: ModelSource,
    *,
    level: float = 0.95,
    seed: int | None = None,
    **keywords: Unpack[DataOptions],
) -> Estimate:
    """Show the counts that a model expects before any fit, to check its priors.

    Parameters
    ----------
    model : Model, path or str
        A model with priors and a series of data, its file, or the name of a bundled study.

    Returns
    -------
    Estimate
        Its `table` has `lower`, `median` and `upper` for each row of each series, beside
        the `observed` counts if they are at hand. Look at its `plot()`.

    Examples
    --------
    >>> import firstwave
    >>> before = firstwave.priors("sars-2003", seed=1).table
    >>> bool(before["upper"].max() > before["observed"].max())
    True
    """
    options = Options(**keywords)
    model = options.open_model(model)
    seed = choose_seed(seed)
    check_level(level)
    require_fittable(model, unknowns=False)
    system = build_system(model)
    rng = stream(seed, "priors")
    simulator = Simulator(system, seed=seed)
    draws = Priors(model.priors).draw(rng, PREDICTION_DRAWS)
    failed = np.concatenate([runs.failed for runs in simulator.batches(draws)])
    layouts = row_layouts(system, options.tables_by_series(model))
    layouts = tuple(
        rows if rows.sha256 else replace(rows, values=rows.values * np.nan) for rows in layouts
    )
    # A random run's chance goes by its number, so the failed draws must keep their places.
    predictions = predict(simulator, layouts, draws, rng, may_fail=0.0 if failed.all() else 1.0)
    notices = model_notices(system)
    for prediction in predictions:
        notices += _conflict_warnings(prediction)
    if failed.any():
        text = (
            f"{failed.mean():.1%} of draws from the priors cannot run, and are left out; "
            "`check` shows why."
        )
        notices.append(warning("limit", text))
    table = concatenated([prediction.table(level) for prediction in predictions])
    data = Data(layouts)
    fans = [(prediction.rows, quantiles_of(prediction.replicates)) for prediction in predictions]
    return Estimate(
        {"priors": data.marked({**table, "date": model.calendar.values(table["date"])})},
        partial(plot_priors, model, data, fans),
        notices,
        {"model": model.text},
        seed,
    )


def _conflict_warnings(prediction: Prediction) -> list[Notice]:
    seen = prediction.rows.seen
    outside = int((seen & ~prediction.covered(0.99)).sum())
    if outside <= 0.1 * seen.sum():
        return []
    text = (
        f"{outside} of the {seen.sum()} counts of '{prediction.rows.series.name}' lie outside 99% "
        "of what the priors predict. Check the priors, the fixed values and the start."
    )
    return [warning("conflict", text)]
