"""One place's growth rate as rows of a table, and its counts beside the fitted trend."""

import math
from dataclasses import dataclass

from firstwave.arrays import Columns, Floats
from firstwave.distributions.lags import Lag
from firstwave.results.tables import named_rows
from firstwave.surveillance.growth.methods.poisson_regression import (
    Growth,
    fit_growth,
    reproduction_number,
)
from firstwave.tables.cases.counts import Counts
from firstwave.tables.cells.calendar import Calendar


@dataclass(frozen=True)
class Trend:
    fit: Growth
    rows: Columns
    curve: Columns


def trend_of(
    counts: Counts, reported: Floats, level: float, serial: Lag | None = None, poisson: bool = False
) -> Trend:
    """`reported` is the share of each row's cases that its count holds."""
    fit = fit_growth(counts.first, counts.last, counts.values, reported, level, poisson=poisson)
    curve = {
        "date": Calendar(0, counts.dated).values(counts.last),
        "count": counts.values,
        "adjusted": counts.values / reported,
        "expected": fit.expected,
    }
    return Trend(fit, _rows(fit.rate, serial, level), curve)


def _rows(rate: Floats, serial: Lag | None, level: float) -> Columns:
    """If the interval holds 0, the time to double or halve has no upper bound."""
    name, speeds = ("doubling_time", rate[[0, 2, 1]]) if rate[0] >= 0 else ("halving_time", -rate)
    times = [math.log(2) / speed if speed > 1e-9 else math.inf for speed in speeds]
    rows = {"growth_rate": rate, name: times}
    return named_rows(rows | ({"R": reproduction_number(rate, serial, level)} if serial else {}))
