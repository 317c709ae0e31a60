"""Fitting a model, and the fit."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from firstwave.catalogue import DEFAULT_MAX_RUNS
from firstwave.inference.observations import Data, load_data
from firstwave.inference.posterior import (
    Posterior,
    Settings,
    fit_posterior,
    require_fittable,
)
from firstwave.inference.simulated import simulate_data
from firstwave.inference.storage import about, load_posterior, save_posterior
from firstwave.messages import InputError
from firstwave.model.loading import ModelSource, open_model
from firstwave.model.lowering.build import build_system
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.results.result import Contents, Result, frame
from firstwave.results.saving import result_folder, save_tables
from firstwave.summary import check_level
from firstwave.tables.files.reader import TableSource

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


GivenData = Mapping[str, TableSource] | TableSource | None


@dataclass(kw_only=True)
class FitContents(Contents):
    posterior: Posterior


class Fit(Result[FitContents]):
    """A model fitted to data. Get one from `fit` or `load_fit`."""

    def __init__(self, posterior: Posterior, level: float) -> None:
        self._posterior = posterior
        system = build_system(posterior.model)
        self._evidence = ModelEstimates(
            system, posterior.data, posterior, posterior.settings.seed, level
        )
        parameters = posterior.data.marked(posterior.table(level))
        self._contents = FitContents(posterior=posterior, tables={"parameters": parameters})
        self._contents.announce(posterior.notices)

    @property
    def model(self) -> Model:
        return self._posterior.model

    @property
    def seed(self) -> int:
        return self._posterior.settings.seed

    @property
    def converged(self) -> bool:
        """Whether every R-hat is below 1.01 and every ESS has reached what was asked."""
        return self._posterior.converged

    @property
    def simulated(self) -> bool:
        return self._posterior.data.simulated

    @property
    def parameters(self) -> pd.DataFrame:
        """Each unknown: name, mean, sd, lower, median, upper, ess_bulk, rhat."""
        return frame(self._contents.main_table)

    @property
    def draws(self) -> pd.DataFrame:
        """The posterior draws, with a column for each unknown."""
        columns = dict(zip(self.model.unknowns, self._posterior.draws.T, strict=True))
        return frame(self._evidence.data.marked(columns))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Parameters, predictions, reproduction numbers and more, named like their CSV files."""
        self._contents.announce(self._evidence.notices)
        return {
            name: frame(self._evidence.data.marked(x)) for name, x in self._evidence.tables.items()
        }

    def plot(self) -> Figure:
        """The fit against the data."""
        from firstwave.modelling.fitting.plots import plot_fit

        return plot_fit(self._evidence)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write parameters.csv, posterior.nc and fit.json, all or none."""
        with result_folder(folder, "fit.json", about(self._posterior)) as staging:
            save_tables(staging, self._contents.tables)
            save_posterior(self._posterior, staging / "posterior.nc")

    def _shown(self) -> tuple[str, list[str], pd.DataFrame]:
        state, table = "converged" if self.converged else "NOT converged", self.parameters
        heading = f"Fit of {self.model.title!r}{' to simulated data' * self.simulated}: {state}"
        return heading, [], table[~table["name"].isin(self.model.latent)]


def fit(
    model: ModelSource,
    *,
    data: GivenData = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    simulated_data: bool = False,
    sampler: str | None = None,
    ess: int | None = None,
    max_runs: int = DEFAULT_MAX_RUNS,
    level: float = 0.95,
    seed: int | None = None,
) -> Fit:
    """Sample the posterior of a model's unknowns.

    `data` stands in for the model's files: a DataFrame or a path, or one for each series by name.
    Sampling goes on until R-hat is below 1.01 and the effective sample size reaches `ess`. If that
    takes over `max_runs` runs of the model, the result has `converged` false, and a warning.
    `sampler` and `ess` default to those under [fit], or else to "auto" and 2,000.
    """
    model = open_model(model, data_dir, download)
    settings = Settings.chosen(model, seed, ess, sampler, max_runs)
    check_level(level)
    require_fittable(model)
    system = build_system(model)
    found = obtain_data(system, data, simulated_data, settings.seed)
    return Fit(fit_posterior(system, found, settings), level)


def load_fit(path: str | os.PathLike[str], *, level: float = 0.95) -> Fit:
    """Open the folder that a fit was saved to, or its posterior.nc. No other file is needed."""
    file = Path(path) / "posterior.nc" if Path(path).is_dir() else Path(path)
    return Fit(load_posterior(file), check_level(level))


def obtain_data(system: System, given: GivenData, simulated: bool, seed: int) -> Data:
    tables = by_series(system.model, given)
    return simulate_data(system, tables, seed) if simulated else load_data(system, tables)


def by_series(model: Model, given: GivenData) -> Mapping[str, TableSource]:
    if given is None or isinstance(given, Mapping):
        return given or {}
    names = list(dict.fromkeys(series.table_name for series in model.series))
    if len(names) != 1:
        raise InputError(f"the model has {len(names)} series; pass data as {{name: table}}")
    return {names[0]: given}
