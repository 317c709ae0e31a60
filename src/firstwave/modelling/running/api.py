"""Doing all that a model file asks for."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from firstwave.arrays import Columns
from firstwave.catalogue import DEFAULT_MAX_RUNS
from firstwave.inference.posterior import (
    Settings,
    fit_posterior,
    require_fittable,
)
from firstwave.inference.storage import about, save_posterior
from firstwave.model.loading import ModelSource, open_model
from firstwave.model.lowering.build import build_system
from firstwave.modelling.fitting.api import Fit, GivenData, obtain_data
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.running.analyses import Analyses, answer, prepare_variants
from firstwave.results.result import Contents, Result, contents_of, frame
from firstwave.results.saving import result_folder, save_tables
from firstwave.summary import check_level
from firstwave.version import VERSION
from firstwave.workers import Workers

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Run(Result[Contents]):
    """The tables and report of a model. `fit` is None if there was nothing to fit."""

    def __init__(self, answers: Analyses, fit: Fit | None) -> None:
        self._answers, self._evidence = answers, answers.evidence
        self.fit, self.seed = fit, answers.evidence.seed
        # Those of the fit have been logged already.
        self._contents = Contents(notices=list(contents_of(fit).notices) if fit else [])
        self._contents.announce(answers.notices)

    @property
    def converged(self) -> bool:
        """Whether the fit and those of all variants did."""
        return (self.fit is None or self.fit.converged) and not self._answers.unconverged

    @property
    def simulated(self) -> bool:
        return self._evidence.data.simulated

    @property
    def findings(self) -> list[str]:
        """The report's opening sentences."""
        from firstwave.modelling.running.findings import findings

        return findings(self._answers)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {name: frame(table) for name, table in self._tables().items()}

    def plot(self) -> Figure:
        """The model against its data or, without data, its compartments."""
        from firstwave.modelling.curves.plots import plot_quantities
        from firstwave.modelling.fitting.plots import plot_fit

        evidence = self._evidence
        if evidence.predictions:
            return plot_fit(evidence)
        shown = evidence.model.compartments
        return plot_quantities(evidence.model, evidence.tables["quantities"], shown)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, the tables and any fit, all or none."""
        from firstwave.modelling.running.page import model_report

        evidence = self._evidence
        record = {"version": VERSION, "settings": {"seed": evidence.seed}}
        record = about(evidence.posterior) if evidence.posterior else record
        with result_folder(folder, "fit.json", {**record, "warnings": self.warnings}) as staging:
            save_tables(staging, self._tables())
            (staging / "report.html").write_text(model_report(self._answers), encoding="utf-8")
            if evidence.posterior:
                save_posterior(evidence.posterior, staging / "posterior.nc")

    def _shown(self) -> tuple[str, list[str], None]:
        trusted = self.fit is None or self.fit.converged
        heading = self._evidence.model.title + " (SIMULATED DATA)" * self.simulated
        return heading, self.findings if trusted else ["The fit did not converge."], None

    def _tables(self) -> dict[str, Columns]:
        return {name: self._evidence.data.marked(x) for name, x in self._answers.tables.items()}


def run(
    model: ModelSource | Fit,
    *,
    data: GivenData = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    simulated_data: bool = False,
    sampler: str | None = None,
    ess: int | None = None,
    max_runs: int = DEFAULT_MAX_RUNS,
    workers: int | None = None,
    scheduler: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
) -> Run:
    """Fit a model if it has unknowns and data, then answer all else that its file asks.

    The options are those of `fit`. Given a Fit, this uses its draws, data, settings and seed.
    Variants are fitted by `workers` local processes, or on the Dask cluster at `scheduler`.
    """
    check_level(level)
    runner = Workers(workers, scheduler)
    fitted = model if isinstance(model, Fit) else None
    loaded = open_model(model.model if isinstance(model, Fit) else model, data_dir, download)
    system = build_system(loaded)
    if fitted:
        settings, found = contents_of(fitted).posterior.settings, contents_of(fitted).posterior.data
    else:
        settings = Settings.chosen(loaded, seed, ess, sampler, max_runs)
        if simulated_data:
            require_fittable(loaded, unknowns=False)
        found = obtain_data(system, data, simulated_data, settings.seed)
    variants = prepare_variants(system, found, settings.seed)
    if not fitted and loaded.priors and loaded.series:
        fitted = Fit(fit_posterior(system, found, settings), level)
    evidence = ModelEstimates(
        system, found, contents_of(fitted).posterior if fitted else None, settings.seed, level
    )
    return Run(answer(evidence, variants, settings, runner), fitted)
