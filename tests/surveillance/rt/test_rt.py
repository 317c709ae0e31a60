import io
import json

import numpy as np
import pandas as pd
import pytest
from outbreaks import SERIAL, daily, infection_times, line_list, renewal, tallied
from scipy import stats

import firstwave as fw
from firstwave.distributions.lags import as_serial_interval
from firstwave.surveillance.delays.arguments import stated_lag
from firstwave.surveillance.rt.methods.cori import gamma_quantiles

GAMMA = "gamma(mean=2.6, sd=1.5)"


@pytest.mark.parametrize(
    ("cases", "flags", "expected"),
    [
        ("flu2009_incidence", [], "flu2009_rt_parametric"),
        ("flu2009_incidence", ["--serial-interval", "flu2009_si.csv"], "flu2009_rt_nonparametric"),
        ("epiestim_imports_incidence", ["--imported", "imported"], "epiestim_imports_rt"),
    ],
)
def test_epiestims_numbers(shared, command, monkeypatch, cases, flags, expected):
    monkeypatch.chdir(shared / "golden")
    serial = [] if "--serial-interval" in flags else ["--serial-interval", GAMMA]
    status, out, _ = command("rt", f"{cases}.csv", *serial, *flags, "--format", "csv")
    found, golden = pd.read_csv(io.StringIO(out)), pd.read_csv(f"{expected}_expected.csv")
    assert (status, list(found)[:6]) == (0, ["date", "mean", "sd", "lower", "median", "upper"])
    # Where its prior outweighs the data, EpiEstim shows that prior, and we show nothing.
    informed = golden["mean"] / golden.sd**2 > 0.4
    assert (found.flag != "undefined").equals(informed)
    columns = ["mean", "sd", "q025", "median", "q975"]
    np.testing.assert_allclose(found[informed].iloc[:, 1:6], golden[informed][columns], rtol=1e-6)
    assert found.date[0] == pd.read_csv(f"{cases}.csv").iloc[7, 0]


def test_epiestims_serial_interval_and_other_levels(shared):
    golden = pd.read_csv(shared / "golden/epiestim_discr_si_expected.csv").p
    np.testing.assert_allclose(
        as_serial_interval(stated_lag(GAMMA, "")).shares[:32], golden, atol=1e-7
    )
    found = fw.rt(shared / "golden/flu2009_incidence.csv", serial_interval=GAMMA, level=0.9).table
    np.testing.assert_allclose(
        found.lower,
        pd.read_csv(shared / "golden/flu2009_rt_parametric_expected.csv").q05,
        rtol=1e-6,
    )


def test_weekly_counts_are_never_read_as_daily():
    weekly = pd.DataFrame(
        {"date": ["2020-03-01", "2020-03-08", "2020-03-15"], "cases": [70, 140, 280]}
    )
    found = fw.rt(weekly, serial_interval="gamma(mean=3.5, sd=0.5)").table
    assert found["mean"].tolist() == pytest.approx([1.41, 1.41], abs=0.02)
    assert found.date.dt.day.tolist() == [8, 15]


def test_a_missing_row_is_never_a_silent_zero():
    table = daily(np.arange(10, 30)).drop(index=12)
    with pytest.raises(fw.InputError, match=r'gaps="missing".*gaps="zero".*gaps="accumulated"'):
        fw.rt(table, serial_interval=SERIAL)
    whole, missing, zero = (
        fw.rt(x, serial_interval=SERIAL, gaps=gaps).table.set_index("date")
        for x, gaps in ((daily(np.arange(10, 30)), None), (table, "missing"), (table, "zero"))
    )
    assert (missing.flag[14], missing["mean"][14]) == (
        "missing days",
        pytest.approx(whole["mean"][14], rel=0.01),
    )
    assert zero["mean"][13] < 0.9 * whole["mean"][13]


def test_running_totals():
    cases = np.array([3, 4, 6, 5, 9, 8, 12, 11, 15, 14])
    expected = fw.rt(daily(cases), serial_interval=SERIAL).table
    assert fw.rt(daily(cases.cumsum()), serial_interval=SERIAL, cumulative=True).table.equals(
        expected
    )
    with pytest.raises(fw.InputError, match=r"cumulative=True.*incident=True"):
        fw.rt(daily(cases.cumsum()), serial_interval=SERIAL)
    with pytest.raises(fw.InputError, match=r"from 32 to 31 on day 3.*repair=True"):
        fw.rt(daily([30, 32, 31, 35]), serial_interval=SERIAL, cumulative=True, window=1)


def test_the_prior_is_never_shown_as_an_estimate():
    result = fw.rt(daily([5, *[0] * 12, 5]), serial_interval="pmf(0, 0.5, 0.5)")
    assert result.table.flag.iloc[-1] == "undefined"
    assert result.table.iloc[-1, 1:6].isna().all()
    assert "imported" in result.warnings[0]


def test_the_first_windows_of_a_running_epidemic_are_flagged():
    found = fw.rt(daily([100] * 30), serial_interval=SERIAL).table
    assert found.flag[0] == "early"
    assert found.query("flag == ''")["mean"].between(0.99, 1.06).all()
    assert set(
        fw.rt(daily([0, 0, 0, 50, 10, 20, 30, 30, 30, 30]), serial_interval=SERIAL).table.flag
    ) == {"unexplained"}


def test_imported_cases_infect_but_are_not_infected_here():
    table = daily([1, 2, 3], imported=[1, 0, 1])
    found = fw.rt(table, serial_interval=[0, 1], imported="imported", window=2).table
    assert found["mean"].item() == pytest.approx((1 + 4) / (0.2 + 3))
    local = fw.rt(
        table, serial_interval=[0, 1], imported="imported", window=2, count_is="local"
    ).table
    assert local["mean"].item() == pytest.approx((1 + 5) / (0.2 + 4))
    with pytest.raises(fw.InputError, match=r'on day 1.*count_is="local"'):
        fw.rt(
            daily([0, 2, 3], imported=[1, 0, 1]),
            serial_interval=[0, 1],
            imported="imported",
            window=2,
        )


def test_a_borrowed_share_of_imports():
    share = pd.DataFrame({"day": [1, 40], "share": [0.25, 0.75]})
    found = fw.rt(
        daily([400] * 40), serial_interval=SERIAL, imported_share=share, seed=1
    ).table.set_index("date")
    assert found["mean"][[18, 35]].tolist() == pytest.approx([0.75, 0.25], abs=0.005)


def test_mass_on_day_0_or_below_is_said_to_be_dropped():
    for serial in ("normal(4, 4)", "pmf(0.2, 0.8)"):
        assert (
            "day 0 or before"
            in fw.rt(daily([0, 0, 0, *[9, 7] * 9]), serial_interval=serial).warnings[0]
        )


def test_an_uncertain_serial_interval_against_sampling():
    table, rng = (
        daily(np.round(200 * np.exp(0.1 * np.arange(40))).astype(int)),
        np.random.default_rng(1),
    )
    found = fw.rt(table, serial_interval="gamma(mean=5, sd=2)", serial_mean_error=0.7).table.iloc[
        -1
    ]
    means = (
        stats.lognorm(0.1393, scale=5 / np.exp(0.1393**2 / 2)).rvs(100_000, random_state=rng) - 1
    )
    exact = np.exp(0.1) * (1 + 0.1 * 4 / means) ** (means**2 / 4)
    assert [found.lower, found.upper] == pytest.approx(np.quantile(exact, [0.025, 0.975]), rel=0.02)


def test_noisy_counts_are_warned_of_or_allowed_for():
    rng = np.random.default_rng(2)
    noisy, calm = (daily(renewal(rng, [1.0] * 90, 200, size=size)) for size in (20, None))
    plain, widened = (fw.rt(noisy, serial_interval=SERIAL, overdispersion=x) for x in (False, True))
    assert any("overdispersion=True" in text for text in plain.warnings)
    assert (widened.table.sd > 2 * plain.table.sd).all()
    assert not any(
        "overdispersion=True" in text for text in fw.rt(calm, serial_interval=SERIAL).warnings
    )


def test_late_reports_are_allowed_for_three_ways():
    rng = np.random.default_rng(3)
    people = line_list(rng, renewal(rng, [1.4] * 35 + [0.7] * 25, 60), 5, 3)
    known = people.query("report <= 60")
    onsets, delay = daily(tallied(known.onset, 60)), "gamma(mean=5, sd=3)"
    options = {"serial_interval": SERIAL, "seed": 1}
    assert fw.rt(onsets, **options).table["mean"].iloc[-2] < 0.5
    results = [
        fw.rt(fw.nowcast(onsets, delay=delay), **options),
        fw.rt(known, date="onset", reported="report", **options),
        fw.rt(daily(tallied(known.report, 60)), delay=delay, dated_by="report", **options),
    ]
    for result in results:
        assert result.table.set_index("date")["mean"][[30, 48, 57]].tolist() == pytest.approx(
            [1.4, 0.7, 0.7], abs=0.1
        )
        assert result.table.flag.iloc[-1] == "incomplete"


def test_each_place_is_as_if_alone_and_names_stay_as_typed(command):
    rng = np.random.default_rng(4)
    places = {
        name: daily(renewal(rng, [1.1] * 20), first=at)
        for at, name in enumerate(("01001", "=1+1", "NA"))
    }
    pd.concat(places, names=["place"]).reset_index(0).sample(frac=1, random_state=1).to_csv(
        "all.csv", index=False
    )
    rows = json.loads(
        command(
            "rt",
            "all.csv",
            "--by",
            "place",
            "--serial-interval",
            GAMMA,
            "--format",
            "json",
            "--out",
            "out",
        )[1]
    )
    for name, table in places.items():
        assert [row["mean"] for row in rows if row["place"] == name] == fw.rt(
            table, serial_interval=GAMMA
        ).table["mean"].tolist()
    assert set(pd.read_csv("out/rt.csv", dtype=str, keep_default_na=False).place) == {
        "01001",
        "'=1+1",
        "NA",
    }


def test_a_wide_table_gives_the_same_as_a_long_one(shared):
    options = {"serial_interval": GAMMA, "cumulative": True, "repair": True}
    wide = fw.rt(
        shared / "data/China_accumulated_infections.csv",
        where={"地级行政区或县级行政区": "温州市"},
        **options,
    )
    long = fw.rt(
        shared / "data/city_cumulative.csv",
        where={"city": "Wenzhou"},
        count="cum_confirmed",
        **options,
    )
    assert wide.table.equals(long.table)


def test_a_backlog_is_warned_of():
    assert (
        "900 on day 11"
        in fw.rt(daily([*[20, 25] * 5, 900, 20, 25]), serial_interval=SERIAL).warnings[0]
    )


def test_the_series_for_gamma_quantiles():
    shapes, levels = np.geomspace(1, 1e7, 300), np.array([[0.0005], [0.025], [0.5], [0.975]])
    np.testing.assert_allclose(
        gamma_quantiles(shapes, levels), stats.gamma(shapes).ppf(levels), rtol=1e-7
    )


def test_overdispersion_keeps_the_mean_and_is_not_handed_to_the_prior():
    table = daily(renewal(np.random.default_rng(1), [1.0] * 60, 20, size=1))
    plain, widened = (
        fw.rt(table, serial_interval=SERIAL, overdispersion=x, zeros="real").table
        for x in (False, True)
    )
    assert widened["mean"].to_numpy() == pytest.approx(plain["mean"].to_numpy(), nan_ok=True)
    assert (widened.sd / plain.sd).median() > 2


def test_superspreading_is_warned_of_and_its_absence_mostly_is_not():
    rng = np.random.default_rng(1)

    def warns(k):
        onsets = tallied(infection_times(rng, 1.2, k, seeds=150, days=70).astype(int) + 1, 70)
        result = fw.rt(daily(onsets), serial_interval="gamma(mean=5, sd=2.5)", incident=True)
        return any("superspreading" in text for text in result.warnings)

    assert sum(warns(0.1) for _ in range(10)) >= 7
    assert sum(warns(1e6) for _ in range(10)) <= 2


def test_a_known_k_widens_by_the_variance_of_the_offspring():
    """If all infect on the next day, a window's cases have 1 + R/k times Poisson's variance."""
    options = {"serial_interval": [0, 1], "dispersion": 0.125}
    plain, widened = (fw.rt(daily([100] * 20), **options, overdispersion=x) for x in (False, True))
    assert (widened.table.sd / plain.table.sd).to_numpy() == pytest.approx(3, abs=0.01)
    assert "about 3.0 times as wide" in plain.warnings[-1]
