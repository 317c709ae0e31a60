import numpy as np
import pandas as pd
import pytest
from outbreaks import line_list

import firstwave as fw
from firstwave.surveillance.nowcast.methods.chain_ladder import Triangle
from firstwave.surveillance.nowcast.methods.negative_binomial import nowcast_table


def test_nowcast_against_baselinenowcast(shared):
    triangle, shares, filled = (
        pd.read_csv(shared / f"golden/nowcast_{x}.csv", index_col=0)
        for x in ("triangle", "delay_pmf_expected", "point_expected")
    )
    rng = np.random.default_rng(1)
    lag = Triangle(triangle.to_numpy(float)).delay(rng)
    np.testing.assert_allclose(lag.shares, shares.p, atol=1e-8)
    # Its last two rows are both known only for their own day, so each is taken as the last.
    for kept in ([0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 6]):
        found = nowcast_table(triangle.sum(axis=1).to_numpy()[kept], lag, 0.95, rng)["estimate"]
        np.testing.assert_allclose(found, filled.sum(axis=1).to_numpy()[kept], atol=2e-5)


def test_a_day_on_which_nothing_can_be_known_is_not_estimable():
    pairs = pd.DataFrame(
        [(day, day + wait, 10) for day in range(1, 21) for wait in (1, 2) if day + wait <= 20],
        columns=["onset", "report", "n"],
    )
    found = fw.nowcast(pairs, date="onset", reported="report", count="n", seed=1).table
    assert found.flag.tolist()[-2:] == ["", "not estimable"]
    assert found.estimate.tolist()[-3:] == pytest.approx(
        [20, 10 + (10 + 1 - 0.5), np.nan], nan_ok=True
    )
    assert not np.isinf(found.iloc[:, 1:-1].to_numpy(float)).any()


def test_reporting_that_speeds_up_is_warned_of_and_can_be_followed():
    rng = np.random.default_rng(1)
    slow, fast = (line_list(rng, [60] * 30, mean, mean / 2) for mean in (6, 2))
    people = pd.concat([slow, fast + 30]).query("report <= 60")
    whole, recent = (
        fw.nowcast(people, date="onset", reported="report", recent=x, seed=1) for x in (None, 10)
    )
    assert "getting faster" in whole.warnings[0]
    assert whole.table.estimate[-5:-1].mean() > 75
    assert recent.table.estimate[-5:-1].mean() == pytest.approx(60, abs=6)
