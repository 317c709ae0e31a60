"""Counts still to come, with the doubt about unknowns, about drift, and the noise of counting."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.engines.days import QUICK
from firstwave.engines.trajectories import Simulator
from firstwave.inference.observations import Data, Observed
from firstwave.inference.posterior import Posterior
from firstwave.inference.prediction import predict
from firstwave.messages import InputError, Notice, listing, note, plural, warning
from firstwave.model.components import Scenario
from firstwave.model.lowering.build import BASELINE, build_system
from firstwave.model.model import Model
from firstwave.seeds import stream
from firstwave.tables.cells.calendar import Calendar

LEVELS = np.array([0.01, 0.025, *(at / 20 for at in range(1, 20)), 0.975, 0.99])
MOST_DAYS_AHEAD = 730
_DRAWS, _ROWS_FOR_LENGTH, _NEGLIGIBLE = 4000, 5, 0.002

Forecast = tuple[Observed, Floats]
"""Rows of one series, and their quantiles by row and level."""


def check_horizon(horizon: int) -> int:
    if not isinstance(horizon, int | np.integer) or not 1 <= horizon <= MOST_DAYS_AHEAD:
        raise InputError(f"the horizon is {horizon}; give 1 to {MOST_DAYS_AHEAD} whole days")
    return int(horizon)


def rows_ahead(data: Data, horizon: int) -> tuple[list[Observed], list[Notice]]:
    """Rows as long as each series' latest, from the last fitted day up to `horizon` days after."""
    found, notices, today = [], [], data.fitted_days - 1
    for rows in data.observed:
        name, fitted = rows.series.name, np.flatnonzero(rows.fitted)
        if rows.columns:
            text = (
                f"Series '{name}' has no forecast, since its likelihood needs the column "
                f"{listing(rows.series.columns.values())}."
            )
            notices.append(warning("forecast", text))
            continue
        length = int(np.median((rows.last - rows.first + 1)[fitted[-_ROWS_FOR_LENGTH:]]))
        last = np.arange(rows.last[fitted[-1]], today + horizon + 1, length)
        if not len(last := last[last > today]):
            raise InputError(
                f"series '{name}' has rows of {length} days, so none ends within "
                f"{plural(horizon, 'day')}; raise the horizon"
            )
        if length > 1 or rows.series.counting.cumulative:
            text = (
                f"Each forecast of '{name}' is of the new count over the {plural(length, 'day')} "
                "up to its date."
            )
            notices.append(note("forecast", text))
        found.append(Observed(rows.series, last - length + 1, last, np.full(len(last), np.nan)))
    if not found:
        raise InputError(f"{notices[0].text} Add a series that needs no such column")
    return found, notices


def quantiles_ahead(
    posterior: Posterior, ahead: Sequence[Observed], scenario: Scenario = BASELINE
) -> list[Forecast]:
    days = max(int(rows.last[-1]) for rows in ahead) + 1
    model, rng = _lasting(posterior.model, days), stream(posterior.settings.seed, "forecast")
    simulator = Simulator(build_system(model, scenario, days=days).without_chance(), QUICK)
    draws, forecasts = posterior.draws_for(model, _DRAWS, rng), []
    if model.walks:
        # A walk may wander to where the model cannot run. So few draws barely move a quantile.
        failed = np.concatenate([runs.failed for runs in simulator.batches(draws)])
        draws = draws[~failed] if failed.mean() <= _NEGLIGIBLE else draws
    for found in predict(simulator, tuple(ahead), draws, rng):
        rows, series = found.rows, found.rows.series
        if (undefined := np.isnan(found.replicates).any(axis=1)).any():
            when = model.calendar.label(rows.last[undefined.argmax()])
            raise InputError(
                f"series '{series.name}' cannot be forecast for {when}: its likelihood needs "
                f"{series.likelihood.demands}; change it, or shorten the horizon"
            )
        forecasts.append((rows, quantiles_of(found.replicates)))
    return forecasts


def quantiles_of(draws: Floats) -> Floats:
    """Counts stay whole."""
    return np.quantile(draws, LEVELS, axis=1, method="inverted_cdf").T


def _lasting(model: Model, days: int) -> Model:
    """A walk has steps only as far as the file's dates go."""
    if not model.walks or days <= max(model.days, model.projection.days):
        return model
    return model.replace(projection={"end": model.calendar.value(days - 1)})


def until_then(rows: Observed, day: int) -> Observed:
    """Later rows are held out."""
    return replace(rows, series=replace(rows.series, until=day))


def hubverse_table(calendar: Calendar, today: int, forecasts: Sequence[Forecast]) -> Columns:
    days = np.repeat(np.concatenate([rows.last for rows, _ in forecasts]), len(LEVELS))
    names = np.array([rows.series.name for rows, _ in forecasts], object)
    return {
        "reference_date": calendar.values(np.full(len(days), today)),
        "target": np.repeat(names, [x.size for _, x in forecasts]),
        "horizon": days - today,
        "target_end_date": calendar.values(days),
        "output_type": np.full(len(days), "quantile", object),
        "output_type_id": np.resize(LEVELS, len(days)),
        "value": np.concatenate([x.ravel() for _, x in forecasts]),
    }


def interval(quantiles: Floats, level: float) -> tuple[Floats, Floats]:
    lower, upper = (int(np.abs(LEVELS - (1 + sign * level) / 2).argmin()) for sign in (-1, 1))
    return quantiles[..., lower], quantiles[..., upper]


def median(quantiles: Floats) -> Floats:
    return quantiles[..., len(LEVELS) // 2]
