"""All that is known of a model, fitted or not, with each table computed when first needed."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np

from firstwave.arrays import Columns, Floats, concatenated
from firstwave.engines.trajectories import Simulator
from firstwave.inference.checks.posterior_predictive import check_series, held_out_missed
from firstwave.inference.observations import Data
from firstwave.inference.pitfalls.find import model_notices
from firstwave.inference.posterior import Posterior
from firstwave.inference.prediction import (
    PREDICTION_DRAWS,
    Prediction,
    coverage_table,
    predict,
    to_model_end,
)
from firstwave.inference.priors import Priors
from firstwave.messages import Notice, listing, warning
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.modelling.curves.tables import by_day_table
from firstwave.modelling.drift.damping import damped_draws, damped_walks
from firstwave.modelling.drift.notices import drift_notes
from firstwave.modelling.fitting.daily_draws import DailyDraws, simulate_daily
from firstwave.modelling.fitting.derived import derived_table
from firstwave.modelling.reproduction.by_level import by_level_table
from firstwave.modelling.reproduction.tables import (
    dispersion_table,
    reproduction_by_day_table,
    reproduction_table,
)
from firstwave.seeds import stream
from firstwave.summary import spread_out


def unfitted_warnings(model: Model) -> list[Notice]:
    names = [*model.named_unknowns, *(f"the walk of {name}" for name in model.walks)]
    if not names:
        return []
    text = (
        f"No data were fitted: {listing(names)} {'was' if len(names) == 1 else 'were'} drawn from "
        "the priors, so the results show assumptions only."
    )
    return [warning("priors", text)]


@dataclass(frozen=True)
class ModelEstimates:
    system: System
    data: Data
    posterior: Posterior | None
    seed: int
    level: float
    point: Floats | None = None
    """One row of values, to stand in for the priors."""

    def __getstate__(self) -> dict[str, object]:
        # The runs behind the tables are large, and the seed gives them again.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def model(self) -> Model:
        return self.system.model

    @cached_property
    def draws(self) -> Floats:
        return self.posterior.draws if self.posterior else self.draws_to_run(PREDICTION_DRAWS)

    def draws_to_run(self, most: int) -> Floats:
        """From the posterior, or else from the priors."""
        if self.posterior:
            return damped_draws(self.posterior, self.model, self.posterior.draws_to_run(most))
        if self.point is not None:
            return self.point
        varies = self.model.priors or self.system.is_random
        return Priors(self.model.priors).draw(stream(self.seed, "priors"), most if varies else 1)

    @cached_property
    def predictions(self) -> list[Prediction]:
        if not self.data.observed:
            return []
        rows = tuple(to_model_end(rows, self.model.days) for rows in self.data.observed)
        draws = self.draws_to_run(PREDICTION_DRAWS)
        draws = draws[np.arange(PREDICTION_DRAWS) % len(draws)]
        simulator = Simulator(self.system.without_chance())
        if self.posterior:
            simulator = self.posterior.as_fitted(self.system)
        return predict(simulator, rows, draws, stream(self.seed, "predictions"))

    @cached_property
    def _runs(self) -> tuple[Simulator, Callable[[int], Floats]]:
        """A simulator, and what gives up to so many draws for it."""
        if self.posterior:
            return self.posterior.simulator(self.system, seed=self.seed), self.draws_to_run
        return Simulator(self.system, seed=self.seed), partial(spread_out, self.draws)

    @cached_property
    def daily(self) -> DailyDraws:
        return simulate_daily(*self._runs)

    @property
    def last_day(self) -> int:
        """That was fitted or, without a fit, modelled."""
        return (self.data.fitted_days if self.posterior else self.model.days) - 1

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        if self.posterior:
            return (
                *self.posterior.notices,
                *self._beyond_data(self.posterior),
                *self.daily.notices,
            )
        notices = [
            notice for prediction in self.predictions for notice in check_series(prediction, 0)
        ]
        notices += unfitted_warnings(self.model)
        return (*notices, *model_notices(self.system), *self.data.notices, *self.daily.notices)

    def _beyond_data(self, posterior: Posterior) -> list[Notice]:
        if self.data.fitted_days >= max(self.model.days, self.model.projection.days):
            return []
        notices = drift_notes(self.model)
        # The fit judged its held-out rows by free walks, whose wider ranges may hide a miss.
        is_told = any(notice.topic == "prediction" for notice in posterior.notices)
        if damped_walks(self.model) and not is_told:
            notices += filter(None, map(held_out_missed, self.predictions))
        return notices

    @cached_property
    def derived(self) -> Columns:
        return derived_table(self.system, self.draws, self.level)

    @property
    def steady_names(self) -> set[str]:
        """Those that change only by period, and so are shown in a table."""
        return {name.partition("[")[0] for name in self.derived["name"]}

    @cached_property
    def reproduction(self) -> Columns:
        if self.daily.basic is None or self.daily.effective is None:
            return {}
        return reproduction_table(self.model, self.daily.basic, self.daily.effective, self.level)

    @cached_property
    def dispersion(self) -> Columns:
        return dispersion_table(self.system, spread_out(self.draws, PREDICTION_DRAWS), self.level)

    @cached_property
    def predicted(self) -> Columns:
        table = concatenated([prediction.table(self.level) for prediction in self.predictions])
        return {**table, "date": self.model.calendar.values(table["date"])}

    @cached_property
    def tables(self) -> dict[str, Columns]:
        """Every table that applies, under the name of its file."""
        tables = {"parameters": self.posterior.table(self.level)} if self.posterior else {}
        if self.derived["name"]:
            tables["derived"] = self.derived
        if self.predictions:
            tables["predictions"] = self.predicted
            tables["coverage"] = coverage_table(self.predictions, self.level)
        if self.daily.effective is not None:
            tables["reproduction"] = self.reproduction
            tables["reproduction_by_day"] = reproduction_by_day_table(
                self.model, self.daily.effective, self.level
            )
            if by_level := by_level_table(*self._runs, self.last_day, self.level):
                tables["reproduction_by_level"] = by_level
        if self.dispersion:
            tables["dispersion"] = self.dispersion
        tables["quantities"] = by_day_table(self.model, self.daily.quantities, self.level)
        return tables
