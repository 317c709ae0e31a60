"""Imported cases in proportion to travel (De Salazar et al. 2020; Shearer et al. 2020)."""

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
    x, y = volumes[fitted], cases[fitted]
    batches = np.array_split(np.arange(_RESAMPLES), _RESAMPLES * len(x) // _DRAWS_AT_ONCE + 1)
    picks = (rng.integers(len(x), size=(len(batch), len(x))) for batch in batches)
    return Regression(
        float(y.sum() / x.sum()),
        np.concatenate([y[rows].sum(axis=1) / x[rows].sum(axis=1) for rows in picks]),
    )


def expected_cases(
    line: Regression, volumes: Floats, cases: Floats, level: float, rng: Generator
) -> Columns:
    """The bounds are on a place's count: a resampled slope, then a Poisson draw."""
    bounds = [
        np.quantile(rng.poisson(line.resampled * x), quantile_levels(level), method="inverted_cdf")
        if x >= 0
        else [np.nan] * 3
        for x in volumes
    ]
    lower, _, upper = np.array(bounds, float).T
    expected = line.slope * volumes
    return {
        "reported": cases,
        "expected": expected,
        "lower": lower,
        "upper": upper,
        "undetected": np.maximum(expected - cases, 0),
    }
