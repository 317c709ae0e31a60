"""Tests of whether groups differ, as in a paper's Table 1. Each gives its name and a p-value.

Numbers are compared by ranks (Mann and Whitney 1947; Kruskal and Wallis 1952). Categories are
compared by chi-squared, or by Fisher's exact test where an expected count is small.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import stats

from firstwave.arrays import Floats, Integers

_SMALL_EXPECTED_COUNT = 5
_RANDOM_TABLES = 99_999


def compare_numbers(samples: Sequence[Floats]) -> tuple[str, float]:
    samples = [sample for sample in samples if len(sample)]
    if len(samples) < 2 or np.ptp(np.concatenate(samples)) == 0:
        return "", np.nan
    if len(samples) > 2:
        return "Kruskal-Wallis", float(stats.kruskal(*samples).pvalue)
    pooled = np.concatenate(samples)
    # R's rule for when the exact law is used.
    exact = max(map(len, samples)) < 50 and len(np.unique(pooled)) == len(pooled)
    result = stats.mannwhitneyu(samples[0], samples[1], method="exact" if exact else "asymptotic")
    return "Mann-Whitney", float(result.pvalue)


def compare_counts(counts: Integers, rng: Generator) -> tuple[str, float]:
    """`counts` is by level and group."""
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return "", np.nan
    result = stats.chi2_contingency(counts)
    if result.expected_freq.min() >= _SMALL_EXPECTED_COUNT:
        return "chi-squared", float(result.pvalue)
    if counts.shape == (2, 2):
        return "Fisher", float(stats.fisher_exact(counts).pvalue)
    tables = stats.random_table(counts.sum(axis=1), counts.sum(axis=0))
    log_chances = np.concatenate(
        [tables.logpmf(tables.rvs(_RANDOM_TABLES // 9, random_state=rng)) for _ in range(9)]
    )
    as_extreme = (log_chances <= tables.logpmf(counts) + 1e-7).sum()
    return "Fisher (simulated)", float((1 + as_extreme) / (_RANDOM_TABLES + 1))
