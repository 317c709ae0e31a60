"""Random fits against answers that are known exactly."""

from functools import partial
from pathlib import Path

import forward
import numpy as np
import pandas as pd
import pytest
from examples import arrivals, counts, flow, series, small

import firstwave as fw
from firstwave.inference.reporting_delay import delay_shares

CASES = Path(__file__).parent / "cases"
# By the forward algorithm. Those of `large` are from dust2 and a second filter, and not exact.
POSTERIORS = {
    "small-binomial": {"b": (0.7510, 0.1309), "g": (0.1931, 0.1098)},
    "small-gillespie": {"b": (0.9658, 0.2562), "g": (0.3511, 0.1424)},
    "large": {"b": (0.4009, 0.0015), "g": (0.1510, 0.0015), "rho": (0.6010, 0.0011)},
}
EVIDENCE = {"small-binomial": -33.672, "small-gillespie": -24.755, "large": -608.3}
LARGE = pytest.param("large", marks=pytest.mark.slow)


def assert_posterior(fit, expected):
    assert fit.converged
    table = fit.parameters.set_index("name")
    for name, (mean, sd) in expected.items():
        assert table["mean"][name] == pytest.approx(mean, abs=0.15 * sd)
        assert table["sd"][name] == pytest.approx(sd, rel=0.15)


def assert_evidence(model, expected, slack=0.0, **options):
    (row,) = fw.compare(model, seed=1, **options).table.itertuples()
    assert row.log_evidence_se < 0.05
    assert row.log_evidence == pytest.approx(expected, abs=4 * row.log_evidence_se + slack)
    return row


@pytest.mark.parametrize("case", ["small-binomial", "small-gillespie", LARGE])
def test_posterior_and_evidence(case):
    assert_posterior(fw.fit(CASES / f"{case}.toml", seed=1), POSTERIORS[case])
    assert_evidence(CASES / f"{case}.toml", EVIDENCE[case], 0.05 if case == "large" else 0)


@pytest.mark.slow
def test_a_large_outbreak_is_not_deterministic():
    assert_posterior(fw.fit(CASES / "large.toml", ess=400, seed=1), POSTERIORS["large"])


@pytest.mark.parametrize(
    ("case", "b", "expected"),
    [("small-binomial", 0.5, -34.9241), ("small-gillespie", 0.6, -24.3872)],
)
def test_log_likelihood(case, b, expected):
    model = fw.load_model(CASES / f"{case}.toml").with_values({"b": b, "g": 0.2})
    row = assert_evidence(model, expected)
    assert row.log_likelihood == pytest.approx(row.log_evidence)


@pytest.mark.slow
def test_the_maximum_is_near_the_exact_one():
    cases = pd.read_csv(CASES / "small-binomial.csv")["cases"][:9]
    model = fw.load_model(CASES / "small-binomial.toml").with_values({"g": 0.2})
    result = fw.compare(model.replace(data={"cases": {"until": 9}}), seed=1)
    (b,) = result.tables["estimates"]["estimate"]
    lower, at, higher = (
        np.log(forward.plain_sir(x, 0.2, cases)["weight"].sum()) for x in (b - 0.1, b, b + 0.1)
    )
    assert at > max(lower, higher)
    assert result.table["log_likelihood"][0] == pytest.approx(at, abs=0.15)


YOUNG = [0, 3, np.nan, 2, 0, 1, 0, 0]
OLD = [0, 0, 2, np.nan, 7, 5, 6, 2]


def two_groups():
    return small(
        {"S": 3, "I": {"young": 1, "old": 0}},
        {
            "infection": flow("S", "I", rate="b * mix(contacts, I / N)", transmission=True),
            "recovery": flow("I", None, rate=0.2),
        },
        end=8,
        engine="binomial",
        strata={"age": ["young", "old"]},
        periods={"before": 1, "after": 5},
        parameters={
            "N": {"young": 4, "old": 3},
            "contacts": {"over": "age", "matrix": [[0.8, 0.2], [0.4, 0.5]]},
            "b0": "~ uniform(0.1, 1)",
            "b": {"before": "b0", "after": "b0 / 2"},
        },
        data={
            "new": {
                "file": "a.csv",
                "count": "n",
                "likelihood": "poisson(2 * infection[young] + 0.1)",
            },
            "ill": {"file": "b.csv", "count": "n", "likelihood": "poisson(3 * I[old] + 0.1)"},
        },
    )


def test_strata_periods_two_series_and_missing_counts():
    data = {"new": counts(YOUNG), "ill": counts(OLD)}
    mean, sd, evidence = forward.posterior_of(
        partial(forward.two_groups, young=YOUNG, old=OLD), 0.1, 1, points=6
    )
    assert_posterior(fw.fit(two_groups(), data=data, seed=1), {"b0": (mean, sd)})
    assert_evidence(two_groups(), evidence, data=data)


def test_a_delay_an_event_and_rows_of_two_days():
    seen = [2, 7, 5, np.nan, 1]
    model = small(
        {"S": 7, "I": 2},
        {
            "infection": flow("S", "I", rate="ifelse(alarm, b / 3, b) * I / 9"),
            "recovery": flow("I", None, rate=0.25),
        },
        engine="binomial",
        parameters={"b": "~ uniform(0.1, 1)"},
        events={"alarm": {"when": "cumulative(infection) >= 4"}},
        data=series("poisson(3 * infection + 0.1)", delay="uniform(0.5, 1.5)", interval=2),
    )
    shares = delay_shares(model.series[0].delay)
    assert shares == pytest.approx([1 / 8, 3 / 4, 1 / 8], abs=1e-3)
    data = counts(seen, 2 * np.arange(1, 6))
    mean, sd, evidence = forward.posterior_of(
        partial(forward.delayed_reports, counts=seen, shares=shares), 0.1, 1, points=6
    )
    assert_posterior(fw.fit(model, data=data, seed=1), {"b": (mean, sd)})
    assert_evidence(model, evidence, data=data)


def test_paths_end_in_the_exact_distribution_of_the_hidden_state():
    model = two_groups().with_values({"b0": "~ uniform(0.5999, 0.6)"})
    fit = fw.fit(model, data={"new": counts(YOUNG), "ill": counts(OLD)}, seed=1)
    last = fw.simulate(model, fit=fit, runs=2000, seed=1).trajectories.query("date == 8")
    exact = forward.two_groups(0.6, YOUNG, OLD)
    for ours, theirs in (("I[young]", "I0"), ("S[old]", "S1"), ("I[old]", "I1")):
        expected = exact.groupby(theirs)["weight"].sum() / exact["weight"].sum()
        found = last[ours].value_counts(normalize=True).reindex(expected.index, fill_value=0)
        assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.045)


@pytest.mark.slow
def test_a_walk_and_weekdays_in_the_particles_give_what_they_give_as_unknowns():
    """The counts do not depend on the flows, so chance in those changes nothing."""
    rng = np.random.default_rng(1)
    dates = pd.date_range("2024-01-01", periods=35)
    level = np.repeat([20, 30, 55, 40, 25], 7) * np.where(dates.day_of_week > 4, 0.6, 1.16)
    walk = {"start": "~ lognormal(meanlog=3, sdlog=1)", "drift": "~ normal(0, 0.5, lower=0)"}
    model = arrivals("poisson(a)", {"a": {**walk, "every": 7}}).replace(
        start=dates[0].date(), end="2024-02-20", data={"cases": {"weekday": True}}
    )
    data = counts(rng.poisson(level), dates)
    plain = fw.fit(model, data=data, ess=1000, seed=1).parameters.set_index("name")
    expected = {name: (row["mean"], row["sd"]) for name, row in plain.iterrows()}
    assert "a[step 7]" in expected
    assert_posterior(fw.fit(model, data=data, engine="binomial", ess=1500, seed=1), expected)
