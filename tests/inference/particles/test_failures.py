"""What a user is told when the filter cannot cope."""

from pathlib import Path

import pandas as pd
import pytest
from examples import counts, series, sir

import firstwave as fw

CASES = Path(__file__).parent / "cases"


@pytest.mark.slow
def test_a_count_far_too_high_is_named_with_the_cure(command):
    table = pd.read_csv(CASES / "large.csv")
    table.loc[table["day"] == 50, "cases"] = round(1.2 * table["cases"][49])
    table.to_csv("large.csv", index=False)
    Path("large.toml").write_text((CASES / "large.toml").read_text())
    status, _, said = command("run", "large.toml", "--max-runs", 500_000, "--seed", 1, "--out", "o")
    assert status == 3
    assert (
        "cannot follow the counts of 'cases' on" in said and "day 50" in said and "negbin" in said
    )
    saved = fw.load_fit("o")
    assert not saved.converged and saved.parameters["ess_bulk"].isna().all()
    assert "The particle filter failed" in Path("o/report.html").read_text()


def test_a_case_after_the_outbreak_must_have_ended_is_named():
    model = sir(
        engine="binomial",
        parameters={"b": "~ uniform(0.01, 0.05)", "g": 0.9},
        data=series("poisson(infection)"),
        end=20,
    )
    fit = fw.fit(model, data=counts([1] + [0] * 17 + [1, 0]), max_runs=100_000, seed=1)
    assert not fit.converged
    assert "on day 19" in fit.warnings[0] and "background" in fit.warnings[0]


@pytest.mark.slow
def test_an_exact_engine_beyond_the_budget_points_to_the_binomial_one():
    model = fw.load_model(CASES / "large.toml").replace(end=25)
    fit = fw.fit(model, engine="gillespie", max_runs=50_000, seed=1)
    assert not fit.converged and "use the engine binomial" in fit.warnings[0]


def test_too_small_a_budget_says_what_would_do():
    fit = fw.fit(CASES / "small-binomial.toml", ess=100_000, max_runs=60_000, seed=1)
    assert not fit.converged and "max_runs" in fit.warnings[0]


def test_a_model_that_cannot_run_is_refused_as_before():
    model = sir(
        engine="binomial", parameters={"g": "~ uniform(2, 3)"}, data=series("poisson(infection)")
    )
    with pytest.raises(fw.InputError, match="exit rates × step exceed 1"):
        fw.fit(model, data=counts([5, 6, 7]), seed=1)


@pytest.mark.slow
def test_a_model_far_from_its_data_is_still_fitted_and_warned_of():
    """Cases rise and then fall, which one transmission rate cannot give."""
    model = fw.load_model(fw.new_model("seir")).with_values({"b": "~ uniform(0, 3)"})
    fit = fw.fit(model, ess=200, seed=1)
    assert fit.converged and fit.parameters["mean"][0] < 0.6
    assert any("runs above or below" in text for text in fit.warnings)
