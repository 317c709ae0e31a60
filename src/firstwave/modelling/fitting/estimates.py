"""All that is known of a model, fitted or not, with each table computed when first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.engines.trajectories import Simulator
from firstwave.inference.checks.posterior_predictive import check_series
from firstwave.inference.observations import Data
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
from firstwave.modelling.fitting.daily_draws import DailyDraws, follow, reproduction_table
from firstwave.modelling.fitting.derived import derived_table
from firstwave.seeds import stream
from firstwave.summary import spread_out


def from_priors(model: Model) -> list[Notice]:
    names = [*model.named_unknowns, *(f"the walk of {name}" for name in model.walks)]
    text = (
        f"No data were fitted: {listing(names)} {'was' if len(names) == 1 else 'were'} drawn from "
        "the priors, so the results show assumptions only."
    )
    return [warning("priors", text)] * bool(names)


@dataclass(frozen=True)
class ModelEstimates:
    system: System
    data: Data
    posterior: Posterior | None
    seed: int
    level: float
    point: Floats | None = None
    """One row of values, to stand in for the priors."""

    @property
    def model(self) -> Model:
        return self.system.model

    @cached_property
    def draws(self) -> Floats:
        return self.draws_for(None)

    def draws_for(self, runs: int | None) -> Floats:
        """The posterior's draws, or else enough from the priors for that many runs."""
        if self.posterior:
            return self.posterior.draws
        if self.point is not None:
            return self.point
        count = runs or PREDICTION_DRAWS if self.model.priors or self.system.is_random else 1
        return Priors(self.model.priors).draw(stream(self.seed, "priors"), count)

    @cached_property
    def predictions(self) -> list[Prediction]:
        if not self.data.observed:
            return []
        rows = tuple(to_model_end(rows, self.model.days) for rows in self.data.observed)
        draws = np.resize(
            spread_out(self.draws, PREDICTION_DRAWS), (PREDICTION_DRAWS, self.draws.shape[1])
        )
        return predict(
            Simulator(self.system.without_chance()), rows, draws, stream(self.seed, "predictions")
        )

    @cached_property
    def course(self) -> DailyDraws:
        return follow(self.system, self.draws, self.seed)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        if self.posterior:
            return (*self.posterior.notices, *self.course.notices)
        doubts = [doubt for prediction in self.predictions for doubt in check_series(prediction, 0)]
        doubts += from_priors(self.model)
        return (*doubts, *self.system.notices, *self.data.notices, *self.course.notices)

    @cached_property
    def derived(self) -> Columns:
        return derived_table(self.system, self.draws, self.level)

    @cached_property
    def reproduction(self) -> Columns:
        return (
            {}
            if self.course.effective is None
            else reproduction_table(self.model, self.course, self.level)
        )

    @cached_property
    def predicted(self) -> Columns:
        parts = [prediction.table(self.level) for prediction in self.predictions]
        table = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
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
        if self.course.effective is not None:
            tables["reproduction"] = self.reproduction
            daily = by_day_table(self.model, {"R": self.course.effective}, self.level)
            tables["reproduction_by_day"] = {key: x for key, x in daily.items() if key != "name"}
        tables["quantities"] = by_day_table(self.model, self.course.quantities, self.level)
        return tables
