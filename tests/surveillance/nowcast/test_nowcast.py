import numpy as np
import pandas as pd
import pytest
from outbreaks import daily, line_list, report_days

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
    options = {"date": "onset", "reported": "report", "count": "n", "seed": 1}
    borrowed = fw.nowcast(pairs, **options).table.iloc[-1]
    assert borrowed.flag == "not estimable" and np.isnan(borrowed.estimate)
    assert 0 < borrowed.lower < 20 < borrowed.upper < 40
    found = fw.nowcast(pairs, **options, method="chain-ladder").table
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
        fw.nowcast(people, date="onset", reported="report", method="chain-ladder", recent=x, seed=1)
        for x in (None, 10)
    )
    assert "getting faster" in whole.warnings[0]
    assert whole.table.estimate[-5:-1].mean() > 75
    assert recent.table.estimate[-5:-1].mean() == pytest.approx(60, abs=6)
    followed = fw.nowcast(people, date="onset", reported="report", seed=1)
    assert followed.table.estimate[-5:].tolist() == pytest.approx([60] * 5, abs=9)
    assert not followed.warnings


def by_onset(people, **options):
    return fw.nowcast(people, date="onset", reported="report", seed=1, **options)


@pytest.mark.parametrize("today", [42, 43], ids=["Sunday", "Monday"])
def test_a_weekend_is_no_fall_and_a_monday_no_rise(today):
    rng = np.random.default_rng(1)
    onsets = np.repeat(np.arange(today), 200)
    reports = report_days(rng, onsets + rng.random(len(onsets)))
    people = pd.DataFrame({"onset": onsets + 1, "report": reports + 1}).query("report <= @today")
    last = by_onset(people).table[-7:]
    assert last["median"].tolist() == pytest.approx([200] * 7, rel=0.1)
    assert (last.upper < 320).all()


def test_totals_are_sums_of_the_days_and_surer_than_the_sum_of_their_bounds():
    people = line_list(np.random.default_rng(1), [40] * 40, 5, 3).query("report <= 40")
    result = by_onset(people)
    days, week = result.table[-7:], result.tables["nowcast_7_day_totals"].iloc[-1]
    assert (week.reported, week.estimate) == pytest.approx(
        (days.reported.sum(), days.estimate.sum())
    )
    assert days.lower.sum() < week.lower < 280 < week.upper < days.upper.sum()
    assert by_onset(people, totals=7).table.iloc[-1].equals(week)


def test_each_large_place_has_its_own_delay():
    rng = np.random.default_rng(1)
    towns = {"quick": (50, 1.5), "slow": (50, 7), "small": (2, 4)}
    people = pd.concat(
        line_list(rng, [cases] * 45, mean, mean / 2).assign(town=name)
        for name, (cases, mean) in towns.items()
    )
    found = by_onset(people.query("report <= 45"), by="town").table.query("date >= 42")
    means = found.groupby("town")["median"].mean()
    assert means[["quick", "slow", "small"]].tolist() == pytest.approx(
        [50, 50, 2], abs=1.5, rel=0.2
    )


def test_a_known_delay_serves_weekly_counts():
    """With a delay of exactly 3 days, 4 of the last week's 7 days are in."""
    weeks = daily([700] * 9 + [400]).assign(day=lambda x: 7 * x.day)
    last = fw.nowcast(weeks, delay=[0, 0, 0, 1], seed=1).table.iloc[-1]
    assert (last.share_reported, last.estimate) == pytest.approx((4 / 7, 700), rel=0.01)
    later = fw.nowcast(weeks, delay=[0, 0, 0, 1], observed_until=73, seed=1).table.iloc[-1]
    assert later.upper == 400


def test_a_handful_of_cases_is_said_to_be_too_few():
    result = fw.nowcast(daily([0, 2, 0, 1, 0, 2, 0]), delay="gamma(mean=3, sd=2)", seed=1)
    assert "little more than a guess" in result.warnings[0]


def test_a_pause_in_reporting_is_no_end_of_the_outbreak():
    people = line_list(np.random.default_rng(1), [30] * 48, 4, 2).query("report <= 40")
    result = by_onset(people, observed_until=48, totals=7)
    last = result.table.iloc[-1]
    assert last.reported == 0 and 50 < last.lower < 210 < last.upper < 1000
    assert "pause in reporting" in result.warnings[0]
    warned = by_onset(people, observed_until=48, method="chain-ladder").warnings
    assert any("far too low" in text for text in warned)
