"""Imported cases in proportion to travel (De Salazar et al. 2020; Shearer et al. 2020).

From each place's volume of travel and count of cases, this gives the cases a unit of travel
brings, and each place's expected count. Intervals come from a bootstrap over places.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Flags, Floats
from firstwave.summary import quantile_levels

_RESAMPLES = 10_000
_DRAWS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Regression:
    slope: float
    resampled: Floats


def regress(volumes: Floats, cases: Floats, fitted: Flags, rng: Generator) -> Regression:
    """Poisson regression with log volume as its offset, whose slope is cases over volume."""
    volumes, cases = volumes[fitted], cases[fitted]
    places = len(volumes)
    slopes = []
    for batch in np.array_split(np.arange(_RESAMPLES), _RESAMPLES * places // _DRAWS_AT_ONCE + 1):
        picks = rng.integers(places, size=(len(batch), places))
        slopes.append(cases[picks].sum(axis=1) / volumes[picks].sum(axis=1))
    return Regression(float(cases.sum() / volumes.sum()), np.concatenate(slopes))


def expected_cases(
    line: Regression, volumes: Floats, cases: Floats, level: float, rng: Generator
) -> Columns:
    """The bounds are on a place's count: a resampled slope, then a Poisson draw."""
    bounds = np.full((len(volumes), 3), np.nan)
    for place in np.flatnonzero(volumes >= 0):
        counts = rng.poisson(line.resampled * volumes[place])
        bounds[place] = np.quantile(counts, quantile_levels(level), method="inverted_cdf")
    lower, _, upper = bounds.T
    expected = line.slope * volumes
    return {
        "reported": cases,
        "expected": expected,
        "lower": lower,
        "upper": upper,
        "undetected": np.maximum(expected - cases, 0),
    }
