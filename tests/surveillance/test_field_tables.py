"""Tables as they come from the field, through the questions that are asked of them."""

import numpy as np
import pandas as pd
import pytest

import firstwave as fw


@pytest.mark.parametrize("written", ["%Y-%m-%d %H:%M", "%d %b %Y %I:%M %p", None])
def test_times_of_day_are_used(written):
    """By dates alone, the mean after an evening meal comes out 0.3 days too long."""
    hours = np.random.default_rng(1).gamma(9, 4, 80)
    meal = pd.Timestamp("2025-06-14 19:00")
    guests = pd.DataFrame({"meal": meal, "onset": meal + pd.to_timedelta(hours, "h")})
    if written:
        guests = guests.apply(lambda column: column.dt.strftime(written))
    found = fw.delay(guests, from_="meal", to="onset").table.set_index("name").estimate
    assert found["mean"] == pytest.approx(hours.mean() / 24, abs=0.01)


def test_those_who_did_not_die_are_no_fault_in_a_delay_to_death():
    cases = fw.new_model("line-list") / "simulated-line-list.csv"
    result = fw.delay(cases, from_="Date of onset", to="Date of death")
    assert not any("Date of death" in text for text in result.warnings)
    assert any("with a date in 'Date of death' are used" in text for text in result.notes)


def test_months_as_a_spreadsheet_shows_them_and_the_last_thirty_days():
    months = pd.date_range("2023-01-01", "2025-02-01", freq="MS")
    cases = np.random.default_rng(1).poisson(100 * months.days_in_month)
    table = pd.DataFrame({"month": months.strftime("%b-%y"), "cases": cases})
    found = " ".join(fw.report(table, seed=1).findings)
    assert "from 1 January 2023 to 28 February 2025" in found
    assert f"after {round(cases[-1] + 2 / 31 * cases[-2], -2):,.0f} in the 30 days" in found
    days = pd.date_range("2023-01-01", periods=100).strftime("%b-%d")
    with pytest.raises(fw.InputError, match="not a date"):
        fw.check(pd.DataFrame({"date": days, "cases": 5}))


def test_a_long_time_without_a_case_is_said():
    cases = [1, 3, 2, 5, 4, 6, 3, 4, 2, 1, 2, 0, 1] + [0] * 30
    table = pd.DataFrame({"date": pd.date_range("2025-01-01", periods=43), "cases": cases})
    assert "no case in the 30 days observed since 13 January" in fw.report(table).findings[0]


def test_ages_in_words_are_left_out_and_named():
    ages = [*map(str, range(1, 60)), "6 months"]
    result = fw.describe(pd.DataFrame({"age": ages, "sex": ["f", "m"] * 30}))
    age = result.table.query("variable == 'age'").iloc[0]
    assert (age["n"], age["missing"], age["median"]) == (59, 1, 30)
    assert "'6 months'" in result.warnings[0]


def test_a_chain_ladder_from_next_to_no_cases_is_warned_of():
    onsets = pd.DataFrame({"onset": pd.date_range("2025-01-01", periods=20), "cases": 20})
    for share, is_warned in ((0.01, True), (0.2, False)):
        result = fw.nowcast(onsets, delay=[share, 0.5, 0.5 - share], method="chain-ladder", seed=1)
        assert any("many times too high" in text for text in result.warnings) == is_warned


def test_a_first_running_total_is_no_busiest_day():
    totals = 49 + np.cumsum([0, 20, 12, 30, 9, 5, 7, 3])
    table = pd.DataFrame({"date": pd.date_range("2025-01-01", periods=8), "total cases": totals})
    assert "busiest day so far was 4 January" in fw.report(table).findings[0]
