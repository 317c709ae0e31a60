import pandas as pd
import pytest

import firstwave as fw


def test_the_published_scores_of_flusights_ensemble(shared):
    folder = shared / "hindcasts"
    result = fw.score(folder / "hub", truth=folder / "flusight-2023/counts.csv")
    scores = result.tables["scores"].query("location == '01' and horizon >= 0")
    assert scores.wis.tolist() == pytest.approx([20.21, 57.44, 92.55, 96.32], abs=0.005)
    assert result.table.model.tolist() == ["FluSight-ensemble"]
    assert "are not scored" in result.warnings[0]


def quantiles(**columns):
    rows = {"target": "wk inc case", "location": "01", "target_end_date": "2024-01-13"}
    rows |= {"output_type": "quantile", "output_type_id": [0.25, 0.5, 0.75], "value": [60, 65, 68]}
    return pd.DataFrame(rows | columns)


DAILY = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=20), "location": 1, "value": 10})


def test_a_score_by_hand_with_a_daily_truth_summed_to_weeks():
    """Half the median's miss, and a quarter of the interval's score, over 1.5."""
    row = fw.score(quantiles(), truth=DAILY).table.iloc[0]
    assert row.wis == pytest.approx((5 / 2 + (8 + 4 * 2) / 4) / 1.5)
    assert row.coverage_50 == 0 and pd.isna(row.coverage_95)


def test_our_own_forecast_is_scored_as_its_backtest_is():
    counts = DAILY.assign(value=[*range(30, 40), *range(40, 30, -1)]).drop(columns="location")
    fw.forecast(counts[:14], horizon=5, count="value").save("ours")
    past = fw.backtest(counts[:19], horizon=5, count="value", seed=1).table
    assert fw.score("ours", truth=counts).table.wis[0] == pytest.approx(past.wis[0])


def test_models_that_forecast_different_things_are_not_compared_in_silence():
    both = [quantiles(model_id="a"), quantiles(model_id="b", target_end_date="2024-01-20")]
    assert "cannot be compared" in fw.score(*both, truth=DAILY).warnings[0]


@pytest.mark.parametrize(
    ("forecasts", "truth", "words"),
    [
        (quantiles(value=[3, 2, 4]), DAILY, "row 2, column 'value': '2' is below a lower"),
        (quantiles(output_type_id=[0.5, 0.5, 0.75]), DAILY, "given twice"),
        (quantiles(output_type_id=[25, 50, 75]), DAILY, "between 0 and 1"),
        (quantiles(location="02"), DAILY, "no value for any forecast"),
        (pd.concat([quantiles(), quantiles(target="wk inc death")]), DAILY, "`target`"),
        (quantiles(), pd.concat([DAILY, DAILY.assign(value=11)]), "has a second value"),
        (DAILY, DAILY, "no forecast in hubverse layout"),
    ],
)
def test_what_cannot_be_scored_is_named(forecasts, truth, words):
    with pytest.raises(fw.InputError, match=words):
        fw.score(forecasts, truth=truth)


def test_a_forecast_from_a_spreadsheet_with_decimal_commas():
    table = quantiles(output_type="Quantile", value=[60.125, 65, 68])
    table.rename(columns=lambda x: x.replace("_", " ").title()).to_csv(
        "a.csv", sep=";", decimal=",", index=False
    )
    assert fw.score("a.csv", truth=DAILY).table.wis[0] == fw.score(table, truth=DAILY).table.wis[0]
