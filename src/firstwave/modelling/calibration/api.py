"""Whether fits recover values drawn from the priors."""

import os
from functools import partial

import numpy as np

from firstwave.arrays import marked
from firstwave.catalogue import DEFAULT_MAX_RUNS
from firstwave.inference.posterior import Settings, require_fittable
from firstwave.inference.simulated import row_layouts
from firstwave.messages import InputError, listing, note, warning
from firstwave.model.loading import ModelSource, open_model
from firstwave.model.lowering.build import build_system
from firstwave.modelling.calibration.plots import plot_ranks
from firstwave.modelling.calibration.refits import CALIBRATED, Refitter, verdicts
from firstwave.modelling.fitting.api import GivenData, by_series
from firstwave.results.estimate import Estimate
from firstwave.seeds import stream
from firstwave.workers import Workers

_REFITS = range(20, 100_001)
# A rank needs far fewer draws than an interval's ends do.
_ESS_OF_A_REFIT = 400


def calibrate(
    model: ModelSource,
    *,
    refits: int = 200,
    fit_with: ModelSource | None = None,
    data: GivenData = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    sampler: str | None = None,
    ess: int | None = None,
    max_runs: int = DEFAULT_MAX_RUNS,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: int | None = None,
) -> Estimate:
    """Draw unknowns from the priors, simulate counts, refit, and judge the ranks of the truth.

    `fit_with` fits another model to those counts, to show what a wrong assumption would cost.
    Only the dates of the data are used. `ess` defaults to 400.
    """
    if refits not in _REFITS:
        raise InputError(f"cannot judge by {refits} refits; ask for 20 to 100,000")
    source, runner = open_model(model, data_dir, download), Workers(workers, scheduler)
    fitted = source if fit_with is None else open_model(fit_with, data_dir, download)
    for each in (source, fitted):
        require_fittable(each)
    system, _ = build_system(source), build_system(fitted)
    settings = Settings.chosen(
        fitted, seed, _ESS_OF_A_REFIT if ess is None else ess, sampler, max_runs
    )
    job = Refitter(source, fitted, row_layouts(system, by_series(source, data)), settings)
    shapes = [
        (x.calendar, x.days, [(s.name, s.columns) for s in x.series]) for x in (source, fitted)
    ]
    if shapes[0] != shapes[1] or not job.names:
        raise InputError(
            f"{fitted.source.name} cannot be judged on counts from {source.source.name}; give "
            "them the same dates and series, and an unknown of the same name"
        )
    ranked = runner.map(job, range(refits), "refitting")
    failures = [x.failure for x in ranked if x.failure]
    if len(failures) > refits / 2:
        raise InputError(f"most refits could not start: {failures[0]}")
    ranks = np.array([x.ranks for x in ranked if not x.failure])
    table = verdicts(job.names, ranks, stream(settings.seed, "verdicts"))
    faults = [
        f"{a} ({b})"
        for a, b in zip(table["name"], table["verdict"], strict=True)
        if b != CALIBRATED
    ]
    notices = [
        warning("calibration", f"Calibration failed for {listing(faults, most=12)}.")
        if faults
        else note(
            "calibration",
            f"Calibration passed over {len(ranks):,} refits to simulated data. That tests the "
            "fitting, not whether the model suits a real outbreak.",
        )
    ]
    if unsettled := sum(not x.converged for x in ranked):
        left_out = (
            f" {len(failures)} of them could not start and are left out: {failures[0]}."
            if failures
            else ""
        )
        notices.append(
            warning("convergence", f"{unsettled} of {refits} refits did not converge.{left_out}")
        )
    by_refit = {
        "refit": np.repeat(np.arange(len(ranks)) + 1, len(job.names)),
        "name": np.tile(job.names, len(ranks)),
        "rank": ranks.ravel(),
    }
    return Estimate(
        {name: marked(x, True) for name, x in (("calibration", table), ("ranks", by_refit))},
        partial(plot_ranks, table, ranks),
        notices,
        {"settings": vars(settings), "model": source.text, "fit_with": fitted.text},
        settings.seed,
        converged=unsettled <= 0.05 * refits,
    )
