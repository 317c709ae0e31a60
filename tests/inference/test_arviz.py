"""posterior.nc, read with ArviZ itself and held to SciPy and to closed forms."""

import datetime

import arviz as az
import numpy as np
import pandas as pd
import pytest
from examples import (
    GAMMA_PRIOR,
    STEADY_COUNTS,
    arrivals,
    counts,
    flow,
    next_count,
    series,
    small,
    steady,
)
from matplotlib import pyplot
from scipy import stats

import firstwave as fw
from firstwave.inference import arviz_groups

START = datetime.date(2025, 1, 6)
LEVELS = ["New York", "Ζάκυνθος", "St. Kitts & Nevis"]


def opened(fit, folder="out"):
    fit.save(folder)
    return az.from_netcdf(f"{folder}/posterior.nc")


def days_from_start(days):
    return pd.Timestamp(START) + pd.to_timedelta(days, unit="D")


def dated(model, days, start=START):
    return model.replace(start=start, end=start + datetime.timedelta(days - 1))


def test_loo_is_that_of_the_closed_form_and_of_compare():
    data = opened(fw.fit(steady(), data=counts(STEADY_COUNTS), seed=1))
    exact = [
        next_count(np.delete(STEADY_COUNTS, at)).logpmf(count)
        for at, count in enumerate(STEADY_COUNTS)
    ]
    found = az.loo(data, pointwise=True)
    assert found.loo_i.values == pytest.approx(exact, abs=0.03)
    compared = fw.compare(steady(), data=counts(STEADY_COUNTS), loo=True, seed=1)
    assert found.elpd_loo == pytest.approx(compared.table.elpd_loo[0], abs=0.1)
    below = [
        next_count(np.delete(STEADY_COUNTS, at)).cdf(count)
        for at, count in enumerate(STEADY_COUNTS)
    ]
    assert az.loo_pit(data, y="cases") == pytest.approx(below, abs=0.04)
    # lp is the density of the logarithm of a, which is what is sampled.
    a = data.posterior["a"].values
    log_prior = stats.gamma(2, scale=10).logpdf(a) + np.log(a)
    whole = data.log_likelihood["cases"].sum("cases[day]") + log_prior
    np.testing.assert_allclose(whole, data.sample_stats["lp"], rtol=1e-9)
    assert set(data.sample_stats.data_vars) == {"lp"}


def test_weekly_rows_with_a_gap_and_some_held_out():
    values = np.array([140, np.nan, 150, 131, 160, 138])
    ends = days_from_start(np.arange(6, 42, 7))
    model = dated(steady(), 42).replace(data={"cases": {"until": ends[3].date()}})
    data = opened(fw.fit(model, data=counts(values, ends), seed=1))
    scores, drawn = data.log_likelihood["cases"], data.posterior_predictive["cases"]
    mean = 7 * data.posterior["a"].values[..., None]
    np.testing.assert_allclose(scores, stats.poisson(mean).logpmf(values[[0, 2, 3]]), rtol=1e-9)
    assert list(scores["cases[date]"].values) == list(ends[[0, 2, 3]])
    assert list(drawn["cases[date]"].values) == list(ends)
    assert drawn.isel(chain=0, draw=0, drop=True).coords.identical(data.observed_data.coords)
    exact = next_count(np.repeat(values[[0, 2, 3]] / 7, 7), 7)
    assert drawn.mean(("chain", "draw")).values == pytest.approx(exact.mean(), rel=0.01)
    assert drawn.std(("chain", "draw")).values == pytest.approx(exact.std(), rel=0.06)
    # Each value is drawn at its own draw's mean, which takes up a quarter of the variance.
    assert float((drawn - mean).var()) == pytest.approx(exact.mean(), rel=0.05)
    fitted = data.sel(**{"cases[day]": scores["cases[day]"].values})
    assert az.loo_pit(fitted, y="cases").shape == (3,)


@pytest.mark.filterwarnings("ignore::matplotlib.MatplotlibDeprecationWarning")  # in ArviZ 0.23
def test_levels_with_odd_names_are_scored_together_and_apart():
    model = dated(steady(), 8).replace(strata={"place": LEVELS})
    model = model.replace(
        parameters={"a": {"over": "place", "each": GAMMA_PRIOR["a"]}},
        data={"cases": {"by": "place"}},
    )
    values = STEADY_COUNTS[:24].reshape(3, 8)
    table = counts(
        values.ravel(), np.tile(days_from_start(range(8)), 3), place=np.repeat(LEVELS, 8)
    )
    data = opened(fw.fit(model, data=table, seed=1))
    total = 0
    for level, seen in zip(LEVELS, values, strict=True):
        name, a = f"cases[{level}]", data.posterior["a"].sel({"a[place]": level}).values
        exact = stats.poisson(a[..., None]).logpmf(seen)
        np.testing.assert_allclose(data.log_likelihood[name], exact, rtol=1e-9)
        joined = data.log_likelihood["all-series"]
        np.testing.assert_allclose(joined[..., joined["all-series[series]"] == name], exact)
        assert az.loo_pit(data, y=name).shape == (8,)
        assert [x.dtype.kind for x in data.observed_data[name].coords.values()].count("M") == 1
        total += az.loo(data, var_name=name).elpd_loo
    assert az.loo(data).elpd_loo == pytest.approx(total)
    assert list(data.observed_data.data_vars) == list(data.posterior_predictive.data_vars)
    assert len(az.plot_ppc(data, num_pp_samples=5)) == 3
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The inplace keyword")  # ArviZ 0.23's use of pandas
def test_compare_pairs_the_rows_of_series_in_any_order():
    both = series("poisson(arrival)") | {"more": series("poisson(2 * arrival)")["cases"]}
    turned = {"more": series("poisson(2.2 * arrival)")["cases"], "cases": both["cases"]}
    flows = {"arrival": flow(None, "X", total="a")}
    models = [
        small({"X": 0}, flows, end=20, engine="euler", parameters=GAMMA_PRIOR, data=x)
        for x in (both, turned)
    ]
    tables = {
        "cases": counts(STEADY_COUNTS[:20]),
        "more": counts(STEADY_COUNTS.reshape(2, 20).sum(0)),
    }
    fits = {
        name: opened(fw.fit(model, data=tables, seed=1), name)
        for name, model in zip("ab", models, strict=True)
    }
    found, ours = az.compare(fits), fw.compare(*models, data=tables, loo=True, seed=1).table
    assert found.elpd_loo[["a", "b"]].tolist() == pytest.approx(ours.elpd_loo.tolist(), abs=0.1)
    assert found.dse.max() == pytest.approx(ours.delta_se.max(), rel=0.02)


@pytest.mark.filterwarnings("ignore::matplotlib.MatplotlibDeprecationWarning")
@pytest.mark.slow
def test_counts_that_are_mostly_zero_can_be_plotted():
    data = opened(fw.fit(steady(), data=counts([0, 0, 1, 0, 0, 0]), ess=200, seed=1))
    axes = az.plot_ppc(data, num_pp_samples=30, random_seed=1)
    assert len(axes.lines) > 30
    pyplot.close("all")


def test_a_value_below_the_limit_is_scored_and_drawn_as_such():
    model = arrivals("lognormal(meanlog=log(a), sdlog=0.5)", GAMMA_PRIOR, detection_limit=15)
    values, days = np.array([22.0, 0, 31, 18, 0, 16]), [1, 2, 5, 11, 12, 30]
    data = opened(fw.fit(model, data=counts(values, days), seed=1))
    law = stats.lognorm(0.5, scale=data.posterior["a"].values[..., None])
    exact = np.where(values > 0, law.logpdf(values), law.logcdf(15))
    np.testing.assert_allclose(data.log_likelihood["cases"], exact, atol=1e-9)
    drawn = data.posterior_predictive["cases"]
    assert drawn["cases[date]"].values.tolist() == days
    assert not ((drawn > 0) & (drawn < 15)).any()
    assert float((drawn == 0).mean()) == pytest.approx(law.cdf(15).mean(), abs=0.015)


@pytest.mark.filterwarnings("error:Estimated shape parameter")
@pytest.mark.slow
def test_a_row_that_no_unknown_touches_is_no_cause_for_alarm():
    model = arrivals("poisson(ifelse(t > 1, arrival, 20))", GAMMA_PRIOR)
    found = az.loo(opened(fw.fit(model, data=counts(STEADY_COUNTS), seed=1)), pointwise=True)
    assert float(found.loo_i[0]) == pytest.approx(stats.poisson(20).logpmf(STEADY_COUNTS[0]))


@pytest.fixture(scope="module")
def walk():
    drifting = {"start": "~ lognormal(mean=20, sd=5)", "drift": 0.1, "every": 7}
    model = dated(arrivals("poisson(arrival)", {"a": drifting}), 40)
    return fw.fit(model, data=counts(STEADY_COUNTS, days_from_start(range(40))), ess=800, seed=1)


def test_a_walk_is_given_by_day(walk):
    data = opened(walk)
    by_day, entries = data.posterior["a[by day]"], data.posterior["a"].values
    assert list(by_day["a[date]"].values) == list(days_from_start(range(40)))
    moved = np.cumsum(np.insert(entries[..., 1:], 0, 0, axis=-1), axis=-1).repeat(7, axis=-1)
    np.testing.assert_allclose(by_day, entries[..., :1] * np.exp(0.1 * moved[..., :40]))
    exact = stats.poisson(by_day).logpmf(STEADY_COUNTS)
    np.testing.assert_allclose(data.log_likelihood["cases"], exact, rtol=1e-9)
    assert az.summary(data).r_hat.max() < 1.02


def test_energy_is_that_of_each_draw(walk):
    """What it has beyond minus lp is kinetic: half a chi-squared, whatever the position."""
    data = opened(walk)
    lp, diverging = data.sample_stats["lp"].values, data.sample_stats["diverging"]
    kinetic = (data.sample_stats["energy"].values + lp).ravel()
    assert kinetic.min() > 0
    assert stats.kstest(2 * kinetic, stats.chi2(len(walk.model.unknowns)).cdf).pvalue > 0.001
    assert abs(np.corrcoef(kinetic, lp.ravel())[0, 1]) < 0.1
    assert az.bfmi(data).min() > 0.5
    assert diverging.dtype == bool and not diverging.any()


@pytest.mark.slow
def test_divergences_lie_in_the_neck_of_a_funnel():
    funnel = {"v": "~ normal(0, 3)", "x": "~ normal(0, 100)", "a": 5}
    model = arrivals("normal(x, exp(v))", funnel, end=2)
    fit = fw.fit(model, data=counts([0.0]), sampler="hmc", max_runs=150_000, seed=1)
    data = opened(fit)
    v, diverging = data.posterior["v"].values, data.sample_stats["diverging"].values
    assert any(text.startswith(f"{diverging.sum():,} of the sampler's") for text in fit.warnings)
    assert stats.mannwhitneyu(v[diverging], v[~diverging], alternative="less").pvalue < 0.001


def test_a_loaded_fit_is_saved_as_it_was(walk, monkeypatch):
    first = opened(walk)
    monkeypatch.setenv("FIRSTWAVE_THREADS", "1")
    again = opened(fw.load_fit("out"), "again")
    assert first.groups() == again.groups()
    assert all(first[name].identical(again[name]) for name in first.groups())


@pytest.mark.slow
def test_a_series_may_have_the_name_of_a_dimension():
    model = steady().replace(data={"cases": None, "draw": series("poisson(arrival)")["cases"]})
    data = opened(fw.fit(model, data=counts(STEADY_COUNTS), ess=200, seed=1))
    assert data.posterior_predictive["draw(series)"].shape[-1] == az.loo(data).n_data_points == 40


@pytest.mark.slow
def test_a_large_fit_keeps_some_draws_under_their_own_numbers(walk, monkeypatch):
    whole = opened(walk)
    monkeypatch.setattr(arviz_groups, "_MOST_NUMBERS", 1)
    monkeypatch.setattr(arviz_groups, "_MOST_OF_WALKS", 1)
    thinned = opened(walk, "thinned")
    draws = thinned.log_likelihood["draw"]
    assert 1 < len(draws) < whole.posterior.sizes["draw"]
    assert thinned.posterior.equals(whole.posterior[["a"]])
    assert thinned.walks["a[by day]"].equals(whole.posterior["a[by day]"].sel(draw=draws))
    np.testing.assert_allclose(
        thinned.log_likelihood["cases"], whole.log_likelihood["cases"].sel(draw=draws)
    )


def test_a_weighted_series_has_no_log_likelihood():
    data = opened(fw.fit(steady(weight=0.5), data=counts(STEADY_COUNTS), ess=200, seed=1))
    assert "log_likelihood" not in data and "posterior_predictive" in data
    assert "compare --loo" in data.attrs["no_log_likelihood"]


def test_a_random_fit_predicts_from_its_paths_and_has_no_log_likelihood():
    model = arrivals("normal(arrival, 2)", GAMMA_PRIOR, end=8, until=6).replace(engine="binomial")
    data = opened(fw.fit(model, data=counts(STEADY_COUNTS[:8]), ess=200, seed=1))
    assert "log_likelihood" not in data and "random" in data.attrs["no_log_likelihood"]
    drawn = data.posterior_predictive["cases"]
    assert not set(drawn["chain"].values) & set(data.posterior["chain"].values)
    errors = drawn.values[0, :, :6] - data.paths["arrival"].values.T
    assert (errors.mean(), errors.std()) == pytest.approx((0, 2), abs=0.15)
    assert drawn.values[0, :, 6:].std() > 20**0.5


@pytest.mark.slow
def test_a_run_that_fails_after_the_fitted_rows_costs_only_its_later_rows():
    model = steady(until=20).replace(flows={"arrival": {"total": "ifelse(t < 30, a, -1)"}})
    data = opened(fw.fit(model, data=counts(STEADY_COUNTS), ess=200, seed=1))
    is_drawn = data.posterior_predictive["cases"].notnull().all(("chain", "draw"))
    assert is_drawn.values.tolist() == [True] * 30 + [False] * 10
    assert az.loo(data).n_data_points == 20


def test_points_of_an_unfinished_search_are_not_passed_off_as_draws():
    data = opened(fw.fit(steady(), data=counts(STEADY_COUNTS), max_time=1e-9, seed=1))
    assert "log_likelihood" not in data and "posterior_predictive" not in data
    assert "stopped" in data.attrs["no_posterior_predictive"]


@pytest.mark.slow
def test_dates_before_the_range_of_xarray_are_text():
    model = dated(steady(), 2, start=datetime.date(1666, 6, 19))
    days = ["1666-06-19", "1666-06-20"]
    data = opened(fw.fit(model, data=counts([20, 22], days), ess=200, seed=1))
    assert data.observed_data["cases[date]"].values.tolist() == days
