from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import arrivals, counts
from scipy import stats

import firstwave as fw
from firstwave.modelling.backtesting.trials import weighted_interval_score
from firstwave.modelling.calibration.refits import verdicts

Y = np.random.default_rng(1).poisson(20, 40)
PRIOR = {"a": "~ gamma(shape=2, rate=0.1)"}


def steady(**keys):
    return arrivals("poisson(arrival)", PRIOR, **keys)


def next_count(seen, days=1):
    """The conjugate predictive of a count over so many days."""
    rate = 0.1 + len(seen)
    return stats.nbinom(2 + seen.sum(), rate / (rate + days))


def test_a_forecast_is_the_conjugate_predictive_in_hubverse_layout(command):
    steady().save("m.toml")
    counts(Y[:3]).to_csv("cases.csv", index=False)
    assert command("forecast", "m.toml", "--horizon", 50, "--seed", 1, "--out", "out")[0] == 0
    table = pd.read_csv("out/forecast.csv")
    assert (
        ",".join(table)
        == "reference_date,target,horizon,target_end_date,output_type,output_type_id,value"
    )
    assert (set(table.reference_date), table.horizon.unique().tolist()) == ({3}, list(range(1, 51)))
    found = table.groupby("output_type_id").value.mean()
    assert found.index.tolist() == [0.01, 0.025, *(np.arange(5, 100, 5) / 100), 0.975, 0.99]
    assert np.abs(found - next_count(Y[:3]).ppf(found.index)).max() <= 1
    assert Path("out/forecast.png").exists()


def test_weekly_rows_are_forecast_by_week():
    weekly = counts(Y[:35].reshape(5, 7).sum(axis=1), dates=[7, 14, 21, 28, 35])
    fit = fw.fit(steady(), data=weekly, seed=1)
    table = fw.forecast(fit, horizon=20).table.query("output_type_id == 0.5")
    assert table.target_end_date.tolist() == [42, 49]
    assert table.value.tolist() == pytest.approx([next_count(Y[:35], 7).median()] * 2, abs=1.5)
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
        in fw.forecast(steady(until=20), data=counts(Y), horizon=3).warnings[-1]
    )


def test_the_interval_score_equals_scoringutils(shared):
    table = pd.read_csv(shared / "golden/wis_expected.csv")
    levels = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
    found = weighted_interval_score(
        table.observed.to_numpy(), table.filter(like="q").to_numpy(), levels
    )
    assert found == pytest.approx(table.wis, abs=1e-12)


def test_a_backtest_sees_nothing_after_its_origin():
    model = steady(smooth=5).replace(
        periods={"before": 1, "after": 25},
        flows={"arrival": {"total": "a * k"}},
        parameters={"k": {"before": 1, "after": 9}},
    )
    tables = [
        fw.backtest(model, data=counts(y), first_origin=21, every=30, ess=400, seed=1).tables[
            "forecasts"
        ]
        for y in (Y, np.append(Y[:21], 9 * Y[21:]))
    ]
    pd.testing.assert_frame_equal(*tables)
    assert tables[0].query("model == 'model'").value.max() < 40


def test_a_backtest_ranks_a_right_model_above_the_baseline_and_a_wrong_one():
    wrong = arrivals("poisson(arrival)", {"a": "~ uniform(35, 36)"})
    result = fw.backtest(steady(), wrong, data=counts(Y), horizon=5, every=5, ess=400, seed=1)
    right, bad, baseline = result.table.itertuples()
    assert right.wis < baseline.wis < bad.wis
    assert (right.forecasts, baseline.relative_wis) == (26, 1)
    assert right.coverage_95 > 0.85 and "model (2) is overconfident" in result.warnings[0]
    flat = result.tables["forecasts"].query("model == 'last value' and output_type_id == 0.5")
    assert (flat.value == Y[flat.reference_date - 1]).all()
    assert len(result.plot().axes) == 3


def test_leave_one_out_equals_the_closed_form():
    exact = sum(next_count(np.delete(Y, at)).logpmf(y) for at, y in enumerate(Y))
    narrow = arrivals("poisson(arrival)", {"a": "~ uniform(25, 26)"})
    table = fw.compare(steady(), narrow, data=counts(Y), loo=True, seed=1).table
    assert table.elpd_loo[0] == pytest.approx(exact, abs=0.1)
    assert table.delta_elpd[1] < -2 * table.delta_se[1] < 0


def test_prior_predictions_need_no_data_and_notice_data_that_they_miss():
    table = fw.priors(steady(), seed=1).table
    assert table.observed.isna().all()
    assert table[["lower", "median", "upper"]].mean().tolist() == pytest.approx(
        next_count(Y[:0]).ppf([0.025, 0.5, 0.975]), rel=0.08, abs=1
    )
    missed = fw.priors(steady(), data=counts(Y * 50), seed=1)
    assert "outside 99%" in missed.warnings[0] and missed.plot().axes


def test_calibration_passes_a_right_model_and_fails_a_wrong_likelihood(command):
    arrivals("negbin(mean=arrival, size=2)", PRIOR).save("right.toml")
    steady().save("wrong.toml")
    flags = ("--refits", 80, "--seed", 1, "--format", "csv", "--workers", 1)
    status, printed, _ = command("calibrate", "right.toml", *flags, "--out", "out")
    assert status == 0 and ",calibrated,simulated" in printed
    status, printed, _ = command("calibrate", "right.toml", "--fit-with", "wrong.toml", *flags)
    assert status == 3 and "intervals too narrow" in printed


def test_verdicts_name_each_fault():
    z = np.random.default_rng(1).standard_normal((500, 1))
    ranks = stats.norm.cdf(np.hstack([z, 1.4 * z, 0.7 * z, z + 0.3, z - 0.3]))
    assert verdicts(list("abcde"), ranks, np.random.default_rng(1))["verdict"].tolist() == [
        "calibrated",
        "intervals too narrow",
        "intervals too wide",
        "estimates too low",
        "estimates too high",
    ]


@pytest.mark.slow
def test_500_refits_of_the_seir_starter():
    model = fw.load_model(fw.new_model("seir"))
    assert set(fw.calibrate(model, refits=500, seed=1).table.verdict) == {"calibrated"}
    poisson = model.replace(
        data={"cases": {"likelihood": "poisson(reported * onset)"}}, parameters={"size": None}
    )
    assert set(fw.calibrate(model, fit_with=poisson, refits=100, seed=1).table.verdict) == {
        "intervals too narrow"
    }


@pytest.mark.slow
def test_a_drifting_model_is_calibrated():
    walk = {
        "a": {
            "start": "~ lognormal(meanlog=4, sdlog=0.5)",
            "drift": "~ normal(0, 0.3, lower=0)",
            "every": 4,
        }
    }
    assert set(
        fw.calibrate(arrivals("poisson(arrival)", walk), refits=100, seed=1).table.verdict
    ) == {"calibrated"}
