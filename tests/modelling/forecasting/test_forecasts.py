from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import STEADY_COUNTS, arrivals, counts, next_count, steady

import firstwave as fw


def test_a_forecast_is_the_conjugate_predictive_in_hubverse_layout(command):
    steady().save("m.toml")
    counts(STEADY_COUNTS[:3]).to_csv("cases.csv", index=False)
    assert command("forecast", "m.toml", "--horizon", 50, "--seed", 1, "--out", "out")[0] == 0
    table = pd.read_csv("out/forecast.csv")
    assert (
        ",".join(table)
        == "reference_date,target,horizon,target_end_date,output_type,output_type_id,value"
    )
    assert (set(table.reference_date), table.horizon.unique().tolist()) == ({3}, list(range(1, 51)))
    found = table.groupby("output_type_id").value.mean()
    assert found.index.tolist() == [0.01, 0.025, *(np.arange(5, 100, 5) / 100), 0.975, 0.99]
    assert np.abs(found - next_count(STEADY_COUNTS[:3]).ppf(found.index)).max() <= 1
    assert Path("out/forecast.png").exists()


def test_weekly_rows_are_forecast_by_week():
    weekly = counts(STEADY_COUNTS[:35].reshape(5, 7).sum(axis=1), dates=[7, 14, 21, 28, 35])
    fit = fw.fit(steady(), data=weekly, seed=1)
    table = fw.forecast(fit, horizon=20).table.query("output_type_id == 0.5")
    assert table.target_end_date.tolist() == [42, 49]
    assert table.value.tolist() == pytest.approx(
        [next_count(STEADY_COUNTS[:35], 7).median()] * 2, abs=1.5
    )
    with pytest.raises(fw.InputError, match=r"rows of 7 days.*raise the horizon"):
        fw.forecast(fit, horizon=3)


def test_drift_goes_on_past_the_end_of_the_file():
    walk = {
        "a": {"start": "~ normal(20, 5)", "drift": 2, "every": 1, "scale": "linear"},
        "noise": 0.5,
    }
    model = arrivals("normal(a, noise)", walk, end=4).replace(flows={"arrival": {"total": 1}})
    table = fw.forecast(model, data=counts([20.0] * 4), horizon=25, seed=1).table
    widths = table.pivot(index="horizon", columns="output_type_id", values="value").eval(
        "`0.9` - `0.1`"
    )
    assert widths[[4, 25]].tolist() == pytest.approx(
        2 * 1.2816 * np.sqrt(4 * np.array([4, 25]) + 0.49), rel=0.06
    )


def test_later_counts_that_are_not_used_are_warned_of():
    assert (
        "though there are later counts"
        in fw.forecast(steady(until=20), data=counts(STEADY_COUNTS), horizon=3).warnings[-1]
    )
