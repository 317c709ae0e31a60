from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from outbreaks import daily, line_list, tallied
from scipy import integrate, stats

import firstwave as fw
from firstwave.distributions.families import Gamma, Lognormal, Weibull
from firstwave.distributions.lags import censored
from firstwave.surveillance.delays.methods.censored_likelihood import Likelihood, Pairs, tail
from firstwave.surveillance.nowcast.methods.chain_ladder import Triangle
from firstwave.surveillance.nowcast.methods.negative_binomial import nowcast_table
from firstwave.surveillance.severity.methods.nishiura import known_outcomes


def rows(result):
    return result.table.set_index("name")[["estimate", "lower", "upper"]].T.to_dict("list")


@pytest.fixture
def leung():
    return fw.new_model("leung-2020")


def test_growth_against_the_r0_package(shared):
    golden = shared / "golden"
    shares = np.diff(stats.gamma(4, scale=0.75).cdf([0, *np.arange(0.5, 13)]))
    shares[0] = 0
    shares /= shares.sum()
    found = rows(
        fw.growth(
            golden / "germany1918_incidence.csv",
            until="1918-10-25",
            serial_interval=shares,
            poisson=True,
        )
    )
    # That package spreads each day's share over the day after it, which adds half a day.
    theirs = [r / (shares @ -np.diff(np.exp(-r * np.arange(14)))) for r in found["growth_rate"]]
    assert theirs == pytest.approx(
        pd.read_csv(golden / "r0pkg_expected.csv").iloc[0, 1:4].tolist(), abs=3e-6
    )
    assert found["R"][0] == pytest.approx(1.4342, abs=5e-5)
    assert found["doubling_time"][0] == pytest.approx(np.log(2) / 0.1252435)


def test_growth_of_weekly_counts_and_of_a_decline():
    weekly = pd.DataFrame({"day": [7, 14, 21], "cases": [280, 140, 70]})
    assert rows(fw.growth(weekly))["halving_time"][0] == pytest.approx(7)
    assert np.isnan(rows(fw.growth(daily([9, 11, 10, 10, 11])))["doubling_time"][2])


def test_hans_adjustment_removes_a_rise_in_reporting():
    table = daily([100, 100, 200, 300, 400, 500, 500])
    plain, adjusted = (
        fw.growth(table),
        fw.growth(table, reporting_from=2, reporting_until=6, reporting_fold=4),
    )
    assert rows(plain)["growth_rate"][1] > 0.1
    assert rows(adjusted)["growth_rate"][0] == pytest.approx(0, abs=1e-7)
    assert rows(adjusted)["growth_rate"][2] > rows(fw.growth(daily([500] * 7)))["growth_rate"][2]


def test_growth_warns_of_a_curve_that_has_turned():
    assert "bend away" in fw.growth(daily([1, 4, 15, 40, 70, 80, 60, 30, 12, 3])).warnings[0]


def test_censored_delays_against_primarycensored(shared):
    for row in pd.read_csv(shared / "golden/primarycensored_expected.csv").itertuples():
        family = (Weibull if row.dist == "weibull" else Lognormal)(row.par1, row.par2)
        points = np.array(
            [row.x, row.x + 1, *np.nan_to_num([row.L]), *np.nan_to_num([row.D], nan=1e9)]
        )
        here, later, low, high = censored(
            lambda x, f=family: tail(f, x, upper=False), points, row.growth_rate, 200
        )
        assert ((later - here) if row.function == "pmf" else here - low) / (
            high - low
        ) == pytest.approx(row.expected, abs=1e-5)


def test_the_likelihood_of_ranges_against_quadrature():
    law, pairs = stats.gamma(0.8, scale=4), Pairs(*(np.array([x]) for x in (3, 2.0, 5.0, 9.0, 1.0)))
    inside, seen = (
        integrate.quad(
            lambda u, a=a, b=b: np.exp(0.2 * u) * (law.cdf(b - u) - law.cdf(a - u)),
            0,
            3,
            points=[2],
        )[0]
        for a, b in ((2, 5), (0, 9))
    )
    assert Likelihood(pairs, 0.2).chances(Gamma(0.8, 4))[0] == pytest.approx(
        inside / seen, rel=1e-6
    )


def test_leungs_serial_interval_and_time_to_death(leung):
    def moments(file, **options):
        return fw.delay(file, **options).table.estimate[:2].round(3).tolist()

    assert moments("pairs.csv", durations="interval") == [5.415, 4.234]
    assert moments("pairs.csv", durations="interval", family="normal") == [5.286, 4.143]
    assert moments("deaths.csv", from_="onset", to="death") == [15.866, 6.589]
    assert moments("pairs.csv", from_="infector_onset", to="infectee_onset") == pytest.approx(
        [5.4, 4.3], abs=0.25
    )
    naive, corrected = (
        fw.delay("deaths.csv", from_="onset", to="death", observed_until=x)
        for x in (None, "2020-01-28")
    )
    assert "11 of 41 rows" in naive.warnings[0]
    assert "--observed-until" in naive.warnings[1]
    assert "no upper limit" in corrected.warnings[1]


def test_delays_of_zero_days_need_no_epsilon():
    waits = np.array([0, 0, 3, 5, 7])
    found = (
        fw.delay(pd.DataFrame({"a": 1, "b": 1 + waits}), from_="a", to="b", family="lognormal")
        .tables["families"]
        .set_index("family")
        .loc["lognormal"]
    )
    variance = np.log1p((found.sd / found["mean"]) ** 2)
    law = stats.lognorm(np.sqrt(variance), scale=found["mean"] / np.exp(variance / 2))
    chances = [
        integrate.quad(lambda u, k=k: law.cdf(k + 1 - u) - law.cdf(k - u), 0, 1)[0] for k in waits
    ]
    assert found.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-4)


def test_truncation_is_corrected_and_the_right_family_found():
    people = line_list(
        np.random.default_rng(1), np.round(20 * np.exp(0.1 * np.arange(45))).astype(int), 8, 4
    ).query("report <= 45")
    options = {"from_": "onset", "to": "report"}
    assert rows(fw.delay(people, **options))["mean"][2] < 7
    corrected = fw.delay(people, **options, observed_until=45, family="best")
    assert rows(corrected)["mean"][1] < 8 < rows(corrected)["mean"][2]
    assert corrected.tables["families"].set_index("family").delta_aic.idxmin() == "gamma"


def test_bad_rows_of_a_line_list_are_named_and_counted():
    Path("x.csv").write_text(
        "a,b\n2020-01-01,2020-01-04\n,2020-01-05\n2020-02-30,2020-03-02\n2020-01-09,2020-01-02\n"
        + "2020-01-02,2020-01-07\n2020-01-03,2020-01-05\n" * 3
    )
    empty, impossible, negative = fw.delay("x.csv", from_="a", to="b").warnings[:3]
    assert (
        "1 of 10" in empty,
        "row 3" in empty,
        "'2020-02-30'" in impossible,
        "row 4" in impossible,
    ) == (True,) * 4
    assert "row 5" in negative and "--family normal" in negative


def test_a_fitted_delay_is_handed_on_with_its_doubt(leung, command):
    assert command("delay", "pairs.csv", "--durations", "interval", "--out", "si")[0] == 0
    table = daily(np.round(50 * np.exp(0.15 * np.arange(40))).astype(int), deaths=np.arange(40))
    fitted = fw.delay("pairs.csv", durations="interval")
    fixed, saved, direct = (
        fw.rt(table, count="cases", serial_interval=x).table
        for x in ("gamma(mean=5.415, sd=4.234)", "si", fitted)
    )
    assert saved.equals(direct)
    assert saved["mean"].iloc[-1] == pytest.approx(fixed["mean"].iloc[-1], rel=0.02)
    assert saved.sd.iloc[-1] > 10 * fixed.sd.iloc[-1]
    narrow, wide = (
        rows(fw.cfr(table, cases="cases", deaths="deaths", delay=x))["adjusted"]
        for x in ("gamma(mean=5.415, sd=4.234)", "si")
    )
    assert wide[1] < narrow[1] < narrow[2] < wide[2]
    assert (
        fw.nowcast(table, count="cases", delay=fitted).table.upper.iloc[-3] > table.cases.iloc[-3]
    )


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


def test_cfr_against_the_cfr_package(shared):
    ebola, golden = (
        pd.read_csv(shared / f"golden/ebola1976{x}.csv") for x in ("", "_cfr_expected")
    )
    shares = stats.gamma(2.4, scale=3.33).pdf(np.arange(200))
    for row in golden.itertuples():
        found = rows(
            fw.cfr(ebola[: row.first_n_rows], cases="cases", deaths="deaths", delay=shares)
        )
        assert found[row.method.removeprefix("delay_")] == pytest.approx(
            [row.estimate, row.low, row.high], abs=1.5e-4
        )
    outcomes = pd.read_csv(
        shared / "golden/ebola1976_known_outcomes_expected.csv"
    ).estimated_outcomes
    np.testing.assert_allclose(
        known_outcomes(1.0 * ebola.cases[:6].to_numpy(), shares), outcomes.cumsum(), atol=1e-7
    )
    beyond = fw.cfr(ebola[:37], cases="cases", deaths="deaths", delay=shares)
    assert "131 deaths but only 125.67" in beyond.warnings[0]
    assert rows(beyond)["adjusted"] == pytest.approx([1, 0.985, 1], abs=1e-3)
    assert beyond.tables["cfr_by_day"].iloc[:, 2:].max().max() == 1


def test_cfr_of_a_line_list_equals_that_of_its_counts():
    people = line_list(np.random.default_rng(1), [20] * 30, 9, 4).add(18_262)
    people.loc[(people.index % 5 > 0) | (people.report > 18_292), "report"] = np.nan
    counts = daily([20] * 30, deaths=tallied(people.report.dropna().astype(int) - 18_262, 30))
    dated = people.apply(pd.to_datetime, unit="D")
    assert rows(fw.cfr(dated, cases="onset", deaths="report", delay="gamma(mean=9, sd=4)")) == rows(
        fw.cfr(counts, cases="cases", deaths="deaths", delay="gamma(mean=9, sd=4)")
    )


def test_leungs_risks_by_province(shared, leung):
    def risks(**options):
        return fw.cfr(
            shared / "data/province_cumulative.csv",
            by="province",
            cases="cum_confirmed",
            deaths="cum_deaths",
            cumulative=True,
            repair=True,
            against="provinces.csv",
            **options,
        ).tables

    outside = risks(against_column="beds", exclude=["Hubei"])
    assert outside["cfr"].iloc[-1][["province", "cases", "deaths"]].tolist() == [
        "(all)",
        13_128,
        115,
    ]
    assert (
        round(
            risks(against_column="gdp_yuan", exclude=["Hubei"], largest=10)["association"].estimate[
                0
            ],
            2,
        )
        == -0.42
    )
    assert round(risks(against_column="beds")["association"].estimate[0], 2) == -0.08


def test_describe_against_r():
    table = pd.DataFrame(
        {
            "g": list("aaaabbbbb"),
            "x": [1.1, 2.2, 3.3, 4.4, 3.0, 5.5, 6.6, 7.7, np.nan],
            "tea": [*"yyynnnny", ""],
            "code": ["01001"] * 9,
        }
    )
    found = fw.describe(table, by="g").table.set_index(["variable", "level", "group"])
    assert found.loc[("x", "", "a"), ["n", "q1", "median", "q3", "test"]].tolist() == [
        4,
        pytest.approx(1.925),
        2.75,
        pytest.approx(3.575),
        "Mann-Whitney",
    ]
    assert found.p_value["x", "", "a"] == pytest.approx(8 / 70)
    assert found.loc[("tea", "y", "b"), ["n", "missing", "percent", "test"]].tolist() == [
        1,
        1,
        25,
        "Fisher",
    ]
    assert found.p_value["tea", "y", "b"] == pytest.approx(34 / 70)
    assert found.n["code", "01001", "(all)"] == 9


def test_tests_of_larger_tables():
    def p_value(counts):
        cells = [
            (f"level {i}", f"group {j}") for (i, j), n in np.ndenumerate(counts) for _ in range(n)
        ]
        return (
            fw.describe(pd.DataFrame(cells, columns=["x", "g"]), by="g", seed=1)
            .table.iloc[0][["test", "p_value"]]
            .tolist()
        )

    # Job satisfaction by income (Agresti 2002), for which Fisher's exact test gives 0.7827.
    assert p_value([[1, 3, 10, 6], [2, 3, 10, 7], [1, 6, 14, 12], [0, 1, 9, 11]]) == [
        "Fisher (simulated)",
        pytest.approx(0.7827, abs=0.005),
    ]
    assert p_value([[20, 30], [30, 20]]) == ["chi-squared", pytest.approx(stats.chi2(1).sf(3.24))]
