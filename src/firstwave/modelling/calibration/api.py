"""Whether fits recover values drawn from the priors."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from firstwave.arrays import marked
from firstwave.catalogue import ENGINES
from firstwave.inference.posterior import require_fittable
from firstwave.inference.simulated import row_layouts
from firstwave.messages import InputError
from firstwave.model.loading import ModelSource
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.modelling.calibration.notices import convergence_warning, verdict_notice
from firstwave.modelling.calibration.plots import plot_ranks
from firstwave.modelling.calibration.refits import Refitter
from firstwave.modelling.calibration.verdicts import verdicts
from firstwave.modelling.options import Options, RepeatedFitOptions, takes
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.seeds import stream

_REFITS = range(20, 100_001)
# A rank needs far fewer draws than an interval's ends do.
_ESS_OF_A_REFIT = 400


@public
@takes(RepeatedFitOptions)
def calibrate(
    model: ModelSource,
    *,
    refits: int = 200,
    fit_with: ModelSource | None = None,
    seed: int | None = None,
    **keywords: Unpack[RepeatedFitOptions],
) -> Estimate:
    """Check by simulation that a model's intervals hold the truth as often as they should.

    This draws unknowns from the priors, simulates counts, fits them, and judges the ranks of the
    true values among the draws. Only the dates of the data are used.

    Parameters
    ----------
    refits : int, default 200
        How many outbreaks to simulate and fit.
    fit_with : Model, path or str, optional
        Fit this other model to those counts, to see what a wrong assumption costs. A
        deterministic `engine` does the same for a random model.
    ess : int, optional
        The effective sample size of each fit; by default, 400.

    Returns
    -------
    Estimate
        Its `table` has a verdict for each unknown, and `tables["ranks"]` every rank.

    Examples
    --------
    >>> import firstwave
    >>> model = firstwave.build_model(
    ...     start=1,
    ...     end=20,
    ...     parameters={"a": "~ gamma(mean=10, sd=5)"},
    ...     compartments={"ill": 0},
    ...     flows={"onset": {"to": "ill", "total": "a"}},
    ...     data={"cases": {"file": "cases.csv", "count": "cases", "likelihood": "poisson(onset)"}},
    ... )
    >>> firstwave.calibrate(model, refits=20, workers=1, seed=1).table["name"].tolist()
    ['a']
    """
    options = Options(**keywords)
    if refits not in _REFITS:
        raise InputError(f"cannot judge by {refits} refits; ask for 20 to 100,000")
    written = replace(options, engine=None).open_model(model)
    workers = options.worker_pool()
    fitted = options.open_model(written if fit_with is None else fit_with)
    # A deterministic fit of a random model is judged on that model's random outbreaks.
    drops_chance = ENGINES[written.engine].is_random and not ENGINES[fitted.engine].is_random
    source = written if fit_with is not None or drops_chance else fitted
    require_fittable(source)
    require_fittable(fitted)
    system = build_system(source)
    build_system(fitted)  # so that its faults show here, and not in every refit
    if options.ess is None:
        options = replace(options, ess=_ESS_OF_A_REFIT)
    settings = options.sampler_settings(fitted, seed)
    refitter = Refitter(
        source, fitted, row_layouts(system, options.tables_by_series(source)), settings
    )
    if _data_shape(source) != _data_shape(fitted) or not refitter.names:
        raise InputError(
            f"{fitted.source.name} cannot be judged on counts from {source.source.name}; give "
            "them the same dates and series, and an unknown of the same name"
        )
    results = workers.map(refitter, range(refits), "refitting")
    failures = [result.failure for result in results if result.failure]
    if len(failures) > refits / 2:
        raise InputError(f"most refits could not start: {failures[0]}")
    ranks = np.array([result.ranks for result in results if not result.failure])
    table = verdicts(refitter.names, ranks, stream(settings.seed, "verdicts"))
    notices = [verdict_notice(table, len(ranks))]
    unconverged = sum(not result.converged for result in results)
    if unconverged:
        notices.append(convergence_warning(unconverged, refits, failures))
    by_refit = {
        "refit": np.repeat(np.arange(len(ranks)) + 1, len(refitter.names)),
        "name": np.tile(refitter.names, len(ranks)),
        "rank": ranks.ravel(),
    }
    return Estimate(
        {"calibration": marked(table, simulated=True), "ranks": marked(by_refit, simulated=True)},
        partial(plot_ranks, table, ranks),
        notices,
        {"settings": vars(settings), "model": source.text, "fit_with": fitted.text},
        settings.seed,
        converged=unconverged <= 0.05 * refits,
    )


def _data_shape(model: Model) -> object:
    return model.calendar, model.days, [(series.name, series.columns) for series in model.series]
