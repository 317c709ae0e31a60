"""Doing all that a model file asks for."""

from __future__ import annotations

import os
from typing import Unpack

from firstwave.arrays import Columns
from firstwave.catalogue import DEFAULT_LEVEL, ENGINES
from firstwave.inference.posterior import fit_posterior, require_fittable
from firstwave.inference.storage import fit_metadata, save_posterior
from firstwave.messages import InputError, warning
from firstwave.model.loading import ModelSource
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.modelling.fitting.api import Fit
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.options import Options, ParallelFitOptions, takes
from firstwave.modelling.running.analyses import Analyses, run_analyses
from firstwave.modelling.running.questions import with_questions_of
from firstwave.modelling.sensitivity.analysis import varied_model
from firstwave.modelling.variants.analysis import prepare_variants
from firstwave.progress import Progress
from firstwave.public import hints
from firstwave.public.functions import public, public_method
from firstwave.results.result import Contents, Result, contents_of, frame
from firstwave.results.saving import result_folder, save_tables
from firstwave.summary import check_level
from firstwave.version import VERSION


class Run(Result[Contents]):
    """The tables and report of a model. Get one from `run`.

    Attributes
    ----------
    fit : Fit or None
        None if there was nothing to fit.
    seed : int
        It repeats this result.
    """

    def __init__(self, analyses: Analyses, fit: Fit | None) -> None:
        self._analyses, self._estimates = analyses, analyses.estimates
        self.fit, self.seed = fit, analyses.estimates.seed
        self._contents = Contents()
        if fit:
            # Those of the fit have been logged already.
            self._contents.notices += contents_of(fit).notices
            self._contents.shown |= contents_of(fit).shown
        self._contents.announce(analyses.notices)

    @property
    def converged(self) -> bool:
        """Whether the fit and those of all variants did."""
        return (self.fit is None or self.fit.converged) and not self._analyses.unconverged

    @property
    def simulated(self) -> bool:
        """Whether the data are simulated."""
        return self._estimates.data.simulated

    @property
    def findings(self) -> list[str]:
        """The report's opening sentences."""
        from firstwave.modelling.running.findings import findings

        return findings(self._analyses)

    @property
    def tables(self) -> dict[str, hints.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {name: frame(table) for name, table in self._tables().items()}

    def plot(self) -> hints.Figure:
        """The model against its data or, without data, its compartments."""
        from firstwave.modelling.curves.plots import plot_quantities
        from firstwave.modelling.fitting.plots import plot_fit

        estimates = self._estimates
        if estimates.predictions:
            return plot_fit(estimates)
        shown = estimates.model.compartments
        return plot_quantities(estimates.model, estimates.tables["quantities"], shown)

    @public_method
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, the tables and any fit, all or none.

        Parameters
        ----------
        folder : path
            It is made if need be.
        """
        from firstwave.modelling.running.page import model_report

        estimates = self._estimates
        record = {"version": VERSION, "settings": {"seed": estimates.seed}}
        record = fit_metadata(estimates.posterior) if estimates.posterior else record
        record, inputs = {**record, "warnings": self.warnings}, self._contents.inputs
        copies = {"posterior.nc": contents_of(self.fit).loaded_from} if self.fit else {}
        saving = result_folder(folder, "fit.json", record, inputs, copies=copies)
        with Progress("writing the report") as progress, saving as staging:
            save_tables(staging, self._tables())
            progress("drawing")
            (staging / "report.html").write_text(model_report(self._analyses), encoding="utf-8")
            if estimates.posterior:
                save_posterior(estimates.posterior, staging / "posterior.nc")

    def _shown(self) -> tuple[str, list[str], None]:
        trusted = self.fit is None or self.fit.converged
        heading = self._estimates.model.title
        if self.simulated:
            heading += " (SIMULATED DATA)"
        return heading, self.findings if trusted else ["The fit did not converge."], None

    def _tables(self) -> dict[str, Columns]:
        return {
            name: self._estimates.data.marked(table)
            for name, table in self._analyses.tables.items()
        }


@public
@takes(ParallelFitOptions)
def run(
    model: ModelSource | Fit,
    *,
    fit: Fit | None = None,
    level: float = 0.95,
    seed: int | None = None,
    **keywords: Unpack[ParallelFitOptions],
) -> Run:
    """Fit a model if it has unknowns and data, and answer all else that its file asks.

    Parameters
    ----------
    model : Model, path, str or Fit
        A model, a model file or the name of a bundled study. Given a Fit, this uses its
        draws, data, settings and seed, and refuses options that would need another fit.
    fit : Fit, optional
        The fit of a model that differs from this one only in its questions, such as a
        new scenario. Nothing is then fitted again.

    Returns
    -------
    Run
        Its `findings` are plain sentences, and its `tables` hold the estimates,
        scenarios and measures. `save(folder)` writes report.html, the tables and the fit.

    Examples
    --------
    >>> import firstwave
    >>> model = firstwave.build_model(
    ...     start=1,
    ...     end=10,
    ...     parameters={"daily": 20},
    ...     compartments={"ill": 0},
    ...     flows={"onset": {"to": "ill", "total": "daily"}},
    ...     scenarios={"halved": {"changes": [{"from": 6, "scale": {"daily": 0.5}}]}},
    ...     measures={"cases": {"total": "onset"}},
    ... )
    >>> firstwave.run(model).tables["measures"][["scenario", "mean"]].round()
       scenario   mean
    0  baseline  200.0
    1    halved  150.0
    """
    options = Options(**keywords)
    check_level(level)
    workers = options.worker_pool()
    if fit is not None:
        if isinstance(model, Fit):
            raise InputError("two fits were given; give a model with `fit`, or one fit alone")
        model = with_questions_of(options.open_model(model), fit, level)
    fitted = model if isinstance(model, Fit) else None
    loaded = options.open_model(model.model if isinstance(model, Fit) else model)
    system = build_system(loaded)
    if fitted:
        posterior = contents_of(fitted).posterior
        settings, data = posterior.settings, posterior.data
        unused = options.require_met_by(posterior, loaded)
        if seed not in (None, settings.seed):
            text = f"`seed` had no effect: a run of a fit takes the fit's seed, {settings.seed}."
            unused.append(warning("options", text))
    else:
        settings, unused = options.sampler_settings(loaded, seed), []
        if options.simulated_data:
            require_fittable(loaded, unknowns=False)
        data = options.obtain_data(system, settings.seed)
    variants = prepare_variants(system, data, settings.seed)
    models = [loaded, *(variant for variant, _ in variants.values())]
    if not any(each.priors and each.series for each in models):
        unused += options.nothing_to_fit_warnings(loaded)
    if level != DEFAULT_LEVEL and not any(map(_has_intervals, models)):
        text = "--level had no effect: without unknowns, data or chance there are no intervals."
        unused.append(warning("options", text))
    if loaded.sensitivity:
        varied_model(loaded)  # so that its faults show before the long work of fitting
    if not fitted and loaded.priors and loaded.series:
        fitted = Fit(fit_posterior(system, data, settings), level)
    estimates = ModelEstimates(
        system, data, contents_of(fitted).posterior if fitted else None, settings.seed, level
    )
    analyses = run_analyses(estimates, variants, settings, workers)
    analyses.notices += unused
    return Run(analyses, fitted)


def _has_intervals(model: Model) -> bool:
    by_chance = any(ENGINES[name].is_random for name in (model.engine, model.projection.engine))
    return by_chance or bool(model.priors or model.series or model.sensitivity)
