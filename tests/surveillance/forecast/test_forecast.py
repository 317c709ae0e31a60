import numpy as np
import pandas as pd
import pytest
from outbreaks import daily, line_list
from scipy import stats

import firstwave as fw

RNG = np.random.default_rng


def wide(result, *keys):
    return result.table.pivot(
        index=[*keys, "target_end_date"], columns="output_type_id", values="value"
    )


def forecast(table, **options):
    return fw.forecast(table, **{"horizon": 28, "totals": 7, "seed": 1, "incident": True} | options)


@pytest.mark.parametrize("days_a_row", [1, 7])
def test_a_steady_series_goes_on_with_at_least_poisson_noise(days_a_row):
    table = daily(RNG(1).poisson(50 * days_a_row, 140 // days_a_row))
    found = wide(forecast(table.assign(day=table.day * days_a_row)))
    assert found.index.tolist() == [147, 154, 161, 168]
    assert found[0.5].to_numpy() == pytest.approx(350, rel=0.12)
    assert (found[0.025] < stats.poisson.ppf(0.025, 350)).all()
    assert (found[0.975] > stats.poisson.ppf(0.975, 350)).all()
    assert (found[0.975] - found[0.025]).is_monotonic_increasing


def test_a_decline_goes_on_and_is_said_to_beat_the_last_value():
    result = forecast(daily(RNG(1).poisson(5000 * np.exp(-0.03 * np.arange(98)))))
    truth = 5000 * np.exp(-0.03 * np.arange(98, 105)).sum()
    assert wide(result)[0.5].iloc[0] == pytest.approx(truth, rel=0.1)
    assert result.tables["track_record"].relative_wis[0] < 0.5 and not result.warnings


def test_fast_growth_is_said_to_be_taken_as_slowing():
    result = forecast(daily(np.round(2 * 2 ** (np.arange(21) / 3))))
    assert any("growth will slow" in text for text in result.warnings)


def test_a_forecast_that_turns_down_while_counts_rise_says_so(tmp_path):
    fw.new_model("districts", tmp_path)
    result = forecast(tmp_path / "simulated-cases.csv", by="district")
    middles = wide(result, "location")[0.5].unstack()
    (text,) = (x for x in result.warnings if "turn into a fall" in x)
    for place, is_rising in (("District 10", True), ("District 2", False)):
        assert middles.loc[place].iloc[-1] < middles.loc[place].iloc[0]
        assert (place in text) == is_rising


def test_a_method_that_has_lost_says_so():
    """Here the last value is never wrong by much, and no range can be as narrow."""
    result = forecast(daily([1000, 1001, 1000] * 30))
    assert "This method has not beaten repeating the last value." in result.warnings


def test_weekdays_and_days_without_reports_are_foreseen():
    week = np.array([300, 100, 100, 100, 100, 0, 0])
    found = wide(forecast(daily(RNG(1).poisson(np.tile(week, 10))), totals=None, horizon=7))
    assert found.index.tolist() == list(range(71, 78))
    assert found[0.5].tolist() == pytest.approx(week.tolist(), rel=0.15)


def test_onsets_still_to_be_reported_are_no_fall():
    people = line_list(RNG(1), [60] * 60, 5, 3).query("report <= 60")
    found = fw.forecast(people, date="onset", reported="report", horizon=7, totals=7, seed=1)
    assert wide(found).loc[67, 0.5] == pytest.approx(420, rel=0.15)


def test_a_small_place_learns_from_the_others():
    rising = 200 * np.exp(0.06 * np.arange(-50, 20).clip(0))
    small = daily(RNG(1).poisson(2, 70), place="small")
    table = pd.concat([small, *(daily(RNG(x).poisson(rising), place=str(x)) for x in range(8))])
    together = wide(forecast(table, by="place"), "location").loc["small"]
    assert together[0.5].sum() > 1.2 * wide(forecast(small))[0.5].sum()


def test_a_backtest_sees_nothing_after_its_origin():
    table = daily(RNG(1).poisson(100 * np.exp(np.sin(np.arange(84) / 12))))
    result = fw.backtest(table, horizon=14, totals=7, first_origin=56, every=14, seed=1)
    past = result.tables["forecasts"].query("model == 'ensemble' and reference_date == 56")
    assert past.value.tolist() == forecast(table[:56], horizon=14).table.value.tolist()
    scores = result.tables["scores"].query("model == 'ensemble'")
    assert (
        scores.observed.tolist() == table.cases[56:].to_numpy().reshape(4, 7).sum(axis=1).tolist()
    )
    assert result.table.model.tolist() == ["ensemble", "last value"]


@pytest.mark.parametrize("cases", [[0] * 40, [12], [4, 9]])
def test_too_little_is_refused(cases):
    with pytest.raises(fw.InputError, match="at least 3 rows"):
        forecast(daily(cases))


def test_five_cases_give_a_warning_and_no_certainty():
    result = forecast(daily([1, 0, 2, 0, 1, 1] + [0] * 30))
    assert "little more than a guess" in result.warnings[0]
    assert (wide(result)[0.99] >= 1).all()


@pytest.mark.parametrize("seed", range(12))
def test_quantiles_are_whole_ordered_and_bounded_for_any_counts(seed):
    rng = RNG(seed)
    days = rng.choice([4, 15, 60])
    cases = rng.poisson(10 ** rng.uniform(0, 5) * rng.lognormal(0, rng.uniform(0, 2), days))
    cases = np.append(1, cases * (rng.random(days) < rng.uniform(0.3, 1.5)))
    found = wide(forecast(daily(cases), totals=rng.choice([1, 7]))).to_numpy()
    assert (found % 1 == 0).all() and (np.diff(found, prepend=0) >= 0).all()
    assert found.max() < 1e4 * cases.max()
