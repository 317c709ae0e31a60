"""What each draw of a fit says of each data row: its log-likelihood, and a value like it."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.engines.trajectories import Simulator
from firstwave.inference.observations import Data, Observed
from firstwave.inference.prediction import are_valid, arguments_by_series
from firstwave.inference.scoring import row_log_likelihoods


def arguments_in_batches(
    simulator: Simulator, observed: Sequence[Observed], draws: Floats
) -> Iterator[list[list[Floats]]]:
    """Each series' arguments by row and run. They are NaN from the day on which a run fails."""
    days = max(int(rows.last[-1]) for rows in observed) + 1
    for runs in simulator.lasting(days).batches(draws):
        with np.errstate(all="ignore"):
            by_series = arguments_by_series(observed, runs)
        if runs.failed.any():
            ends = np.where(runs.failed, runs.outcome[1], days)
            by_series = [
                [np.where(rows.last[:, None] < ends, x, np.nan) for x in arguments]
                for rows, arguments in zip(observed, by_series, strict=True)
            ]
        yield by_series


def fitted_log_likelihoods(rows: Observed, arguments: Sequence[Floats]) -> Floats:
    """By fitted row and run."""
    fitted = rows.fitted
    return row_log_likelihoods(rows.take(fitted), [x[fitted] for x in arguments])


def replicates(rows: Observed, arguments: list[Floats], rng: Generator) -> Floats:
    """By row and run, as they would be recorded, or NaN where the likelihood has no meaning."""
    valid = are_valid(rows, arguments)
    with np.errstate(over="ignore"):
        drawn = rows.series.likelihood.draw(rng, *(np.where(valid, x, 1.0) for x in arguments))
    return rows.as_recorded(np.where(valid, drawn, np.nan).T).T


def in_pairing_order(data: Data) -> list[Observed]:
    """Two models of the same counts then have the same rows, however they name their series."""
    return sorted(data.observed, key=lambda rows: rows.values[rows.fitted].tolist())


def tie_breakers(draws: int) -> Floats:
    """To add to a row's log-likelihoods, since Pareto smoothing can fit no tail to equal values.

    They are equal where no unknown touches the row, or where hidden cases are whole numbers.
    """
    return np.linspace(0, 1e-10, draws)
