"""Many runs of a model, and whether they follow a law."""

import numpy as np
from scipy import stats

import firstwave as fw


def by_day(model, runs=4000, **options):
    """Each column as an array by run and day."""
    table = fw.simulate(model, runs=runs, seed=1, **options).trajectories
    return {name: table[name].to_numpy().reshape(runs, -1) for name in table}


def assert_distributed(counts, law):
    edges = np.unique(law.ppf(np.linspace(0, 1, 41)[1:-1]))
    expected = np.diff([0, *law.cdf(edges), 1]) * len(counts)
    found = np.bincount(np.searchsorted(edges, counts), minlength=len(expected))
    assert found[expected == 0].sum() == 0
    assert stats.chisquare(found[expected > 0], expected[expected > 0]).pvalue > 1e-4
