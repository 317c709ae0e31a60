"""Fitting a model, and the fit."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from firstwave.inference.posterior import Posterior, fit_posterior
from firstwave.inference.storage import fit_metadata, load_posterior, save_posterior
from firstwave.messages import note
from firstwave.model.loading import ModelSource
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.options import FitOptions, Options, takes
from firstwave.modelling.reproduction.sentences import dispersion_findings
from firstwave.public import hints
from firstwave.public.functions import public, public_method
from firstwave.results.result import Contents, Result, contents_of, frame
from firstwave.results.saving import result_folder, save_tables
from firstwave.saving.inputs import InputFile, note_input
from firstwave.summary import check_level


@dataclass(kw_only=True)
class FitContents(Contents):
    posterior: Posterior
    loaded_from: InputFile | None = None


class Fit(Result[FitContents]):
    """A model fitted to data. Get one from `fit` or `load_fit`."""

    def __init__(self, posterior: Posterior, level: float) -> None:
        self._posterior = posterior
        system = build_system(posterior.model)
        self._estimates = ModelEstimates(
            system, posterior.data, posterior, posterior.settings.seed, level
        )
        parameters = posterior.data.marked(posterior.table(level))
        self._contents = FitContents(posterior=posterior, tables={"parameters": parameters})
        self._contents.announce(posterior.notices)
        if posterior.filtering and posterior.converged:
            notes = dispersion_findings(system, self._estimates.dispersion)
            self._contents.announce(note("dispersion", text) for text in notes)

    @property
    def model(self) -> Model:
        """The model that was fitted."""
        return self._posterior.model

    @property
    def seed(self) -> int:
        """It repeats this fit."""
        return self._posterior.settings.seed

    @property
    def converged(self) -> bool:
        """Whether every R-hat is below 1.01 and every ESS has reached what was asked."""
        return self._posterior.converged

    @property
    def simulated(self) -> bool:
        """Whether the data are simulated."""
        return self._posterior.data.simulated

    @property
    def parameters(self) -> hints.DataFrame:
        """Each unknown: name, mean, sd, lower, median, upper, ess_bulk, rhat."""
        return frame(self._contents.main_table)

    @property
    def draws(self) -> hints.DataFrame:
        """The posterior draws, with a column for each unknown."""
        columns = dict(zip(self.model.unknowns, self._posterior.draws.T, strict=True))
        return frame(self._estimates.data.marked(columns))

    @property
    def tables(self) -> dict[str, hints.DataFrame]:
        """Parameters, predictions, reproduction numbers and more, named like their CSV files."""
        self._contents.announce(self._estimates.notices)
        return {
            name: frame(self._estimates.data.marked(table))
            for name, table in self._estimates.tables.items()
        }

    def plot(self) -> hints.Figure:
        """The fit against the data."""
        from firstwave.modelling.fitting.plots import plot_fit

        return plot_fit(self._estimates)

    @public_method
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write parameters.csv, posterior.nc and fit.json, all or none.

        Parameters
        ----------
        folder : path
            `load_fit` opens it again, and ArviZ opens its posterior.nc.
        """
        contents, record = self._contents, fit_metadata(self._posterior)
        copies = {"posterior.nc": contents.loaded_from}
        with result_folder(folder, "fit.json", record, contents.inputs, copies=copies) as staging:
            save_tables(staging, contents.tables)
            save_posterior(self._posterior, staging / "posterior.nc")

    def _shown(self) -> tuple[str, list[str], hints.DataFrame]:
        state = "converged" if self.converged else "NOT converged"
        fitted_to = " to simulated data" if self.simulated else ""
        heading = f"Fit of {self.model.title!r}{fitted_to}: {state}"
        table = self.parameters
        return heading, [], table[~table["name"].isin(self.model.latent)]


@public
@takes(FitOptions)
def fit(
    model: ModelSource,
    *,
    level: float = 0.95,
    seed: int | None = None,
    **keywords: Unpack[FitOptions],
) -> Fit:
    """Fit a model to its data, by sampling the posterior of its unknowns.

    It needs no starting values or tuning. Sampling goes on until R-hat is below 1.01 and the
    effective sample size reaches `ess`. A model with a random engine is fitted by a particle
    filter.

    Parameters
    ----------
    model : Model, path or str
        A model with unknowns and data, its file, or the name of a bundled study.

    Returns
    -------
    Fit
        Its `parameters` sum up each unknown, and its `draws` are the sample. If
        `max_runs` or `max_time` ran out first, `converged` is false and a warning says
        why. Read its `warnings` before its numbers.

    Examples
    --------
    >>> import firstwave
    >>> fit = firstwave.fit("sars-2003", ess=400, seed=1)
    >>> fit.converged
    True
    >>> fit.parameters[["name", "median"]].head(2).round(1)
                  name  median
    0  R[unrecognised]     2.1
    1         R[alert]     0.8
    """
    options = Options(**keywords)
    model = options.open_model(model)
    settings = options.sampler_settings(model, seed)
    check_level(level)
    system, data = options.prepare_fit(model, settings.seed)
    return Fit(fit_posterior(system, data, settings), level)


@public
def load_fit(path: str | os.PathLike[str], *, level: float = 0.95) -> Fit:
    """Open a saved fit. The model and its data are in the file, so no other is needed.

    Parameters
    ----------
    path : path
        The folder that a fit was saved to, or its posterior.nc.

    Returns
    -------
    Fit
        It can be given to `run`, `forecast` and `simulate` without fitting again.

    Examples
    --------
    >>> import firstwave
    >>> fit = firstwave.fit("sars-2003", ess=400, seed=1)
    >>> fit.save("sars")
    >>> firstwave.load_fit("sars").draws.equals(fit.draws)
    True
    """
    file = Path(path) / "posterior.nc" if Path(path).is_dir() else Path(path)
    original = note_input(file)
    loaded = Fit(load_posterior(file), check_level(level))
    contents_of(loaded).loaded_from = original
    return loaded
