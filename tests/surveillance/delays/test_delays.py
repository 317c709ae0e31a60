from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from outbreaks import daily, estimates, line_list
from scipy import integrate, stats

import firstwave as fw
from firstwave.distributions.censoring import censored
from firstwave.distributions.families import Gamma, Lognormal, Weibull
from firstwave.surveillance.delays.methods.censored_likelihood import Likelihood, Pairs, tail


@pytest.fixture
def leung():
    return fw.new_model("leung-2020")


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


@pytest.mark.slow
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
    assert "`observed_until`" in naive.warnings[1]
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


@pytest.mark.slow
def test_truncation_is_corrected_and_the_right_family_found():
    people = line_list(
        np.random.default_rng(1), np.round(20 * np.exp(0.1 * np.arange(45))).astype(int), 8, 4
    ).query("report <= 45")
    options = {"from_": "onset", "to": "report"}
    assert estimates(fw.delay(people, **options))["mean"][2] < 7
    corrected = fw.delay(people, **options, observed_until=45, family="best")
    assert estimates(corrected)["mean"][1] < 8 < estimates(corrected)["mean"][2]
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
    assert "row 5" in negative and 'family="normal"' in negative


@pytest.mark.slow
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
        estimates(fw.cfr(table, cases="cases", deaths="deaths", delay=x))["adjusted"]
        for x in ("gamma(mean=5.415, sd=4.234)", "si")
    )
    assert wide[1] < narrow[1] < narrow[2] < wide[2]
    assert (
        fw.nowcast(table, count="cases", delay=fitted).table.upper.iloc[-3] > table.cases.iloc[-3]
    )


@pytest.mark.parametrize("shift", [0, 0.5, 0.1])
@pytest.mark.parametrize("limits", [[np.inf], [20.0, 21.0], [20.0, np.inf], [20.0, 1e9]])
def test_merged_pairs_are_the_distinct_rows_with_their_weights(shift, limits):
    rng = np.random.default_rng(1)
    low = rng.integers(-2, 9, 300) + shift * rng.integers(1, 3, 300)
    columns = [rng.integers(1, 3, 300), low, low + 1, rng.choice(limits, 300)]
    *found, weights = vars(Pairs(*columns, np.full(300, 2.0)).merged()).values()
    rows, sizes = np.unique(np.column_stack(columns), axis=0, return_counts=True)
    assert np.column_stack(found).tolist() == rows.tolist()
    assert weights.tolist() == (2 * sizes).tolist()
