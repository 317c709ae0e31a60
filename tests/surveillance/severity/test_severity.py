import numpy as np
import pandas as pd
import pytest
from outbreaks import as_dates, daily, estimates, line_list, tallied
from scipy import stats

import firstwave as fw
from firstwave.surveillance.severity.methods.nishiura import known_outcomes


@pytest.fixture
def leung():
    return fw.new_model("leung-2020")


def test_cfr_against_the_cfr_package(shared):
    ebola, golden = (
        pd.read_csv(shared / f"golden/ebola1976{x}.csv") for x in ("", "_cfr_expected")
    )
    shares = stats.gamma(2.4, scale=3.33).pdf(np.arange(200))
    for row in golden.itertuples():
        found = estimates(
            fw.cfr(ebola[: row.first_n_rows], cases="cases", deaths="deaths", delay=shares)
        )
        estimate, lower, upper = found[row.method.removeprefix("delay_")]
        assert estimate == pytest.approx(row.estimate, abs=1.5e-4)
        if row.method == "naive":
            assert [lower, upper] == pytest.approx([row.low, row.high], abs=1.5e-4)
            continue
        # Their interval leaves out chance in when deaths occur, so it is that much narrower.
        due = np.cumsum(shares)[: row.first_n_rows][::-1].clip(max=1)
        cases = ebola.cases[: row.first_n_rows]
        ratio = (cases * due * (1 - estimate * due)).sum() / (cases * due * (1 - estimate)).sum()
        assert lower < row.low and row.high < upper
        assert estimate - lower == pytest.approx((estimate - row.low) * ratio**0.5, rel=0.2)
    outcomes = pd.read_csv(
        shared / "golden/ebola1976_known_outcomes_expected.csv"
    ).estimated_outcomes
    np.testing.assert_allclose(
        known_outcomes(1.0 * ebola.cases[:6].to_numpy(), shares), outcomes.cumsum(), atol=1e-7
    )
    beyond = fw.cfr(ebola[:37], cases="cases", deaths="deaths", delay=shares)
    assert "131 deaths but only 125.67" in beyond.warnings[0]
    estimate, lower, upper = estimates(beyond)["adjusted"]
    assert estimate == upper == 1 and 0.8 < lower < 1
    assert beyond.tables["cfr_by_day"].iloc[:, 2:].max().max() == 1


def test_cfr_of_a_line_list_equals_that_of_its_counts():
    people = line_list(np.random.default_rng(1), [20] * 30, 9, 4).add(18_262)
    people.loc[(people.index % 5 > 0) | (people.report > 18_292), "report"] = np.nan
    counts = daily([20] * 30, deaths=tallied(people.report.dropna().astype(int) - 18_262, 30))
    dated = as_dates(people)
    assert estimates(
        fw.cfr(dated, cases="onset", deaths="report", delay="gamma(mean=9, sd=4)")
    ) == estimates(fw.cfr(counts, cases="cases", deaths="deaths", delay="gamma(mean=9, sd=4)"))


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
