import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import firstwave as fw
from firstwave.tables.cases.zeros import find_silences


def table(counts):
    return pd.DataFrame({"date": pd.date_range("2024-03-04", periods=len(counts)), "cases": counts})


def reported_on(weekdays, counts):
    """Each day's cases wait for the next of these days of the week."""
    reports, waiting = np.zeros(len(counts), int), 0
    for day, count in enumerate(counts):
        waiting += count
        if day % 7 in weekdays:
            reports[day], waiting = waiting, 0
    return reports


@pytest.mark.parametrize("weekdays", [{0}, {1, 4}, {0, 1, 2, 3, 4}, {0, 1, 2, 3, 4, 5}])
def test_batches_do_not_bias_growth(weekdays):
    counts = np.round(400 * np.exp(-0.04 * np.arange(60))).astype(int)
    batches = table(reported_on(weekdays, counts)[7:])
    assert fw.growth(batches).table["estimate"][0] == pytest.approx(-0.04, abs=0.001)


@pytest.mark.parametrize(("mean", "size"), [(0.3, 1e6), (2, 1e6), (5, 2), (20, 5)])
def test_real_zeros_are_seldom_doubted(mean, size):
    rng = np.random.default_rng(1)
    series = 1.0 * rng.negative_binomial(size, size / (size + mean), (300, 60))
    assert np.mean([find_silences(counts, daily=True).any() for counts in series]) < 0.05


def test_a_lone_zero_is_caught_up_or_missing():
    def rate(after, **options):
        counts = [100] * 12 + [0, after, 100, 100]
        return fw.growth(table(counts), **options).table["estimate"][0]

    assert [rate(200), rate(100), rate(100, zeros="missing")] == pytest.approx([0] * 3, abs=1e-6)
    assert rate(100, zeros="real") < -0.01


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 7, 40, 300, -3]), min_size=1, max_size=40),
    st.sampled_from([None, "real", "missing", "accumulated"]),
)
def test_no_reading_of_zeros_or_corrections_changes_the_total(counts, zeros):
    checked = fw.check(table(counts), zeros=zeros, incident=True)
    assert checked.tables["totals"]["cases"].item() == max(sum(counts), 0)
