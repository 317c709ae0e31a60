"""The warning that a deterministic fit is too sure."""

import re
from pathlib import Path

import numpy as np
import pytest
from examples import STEADY_COUNTS, by_age, counts, series, sir, steady

import firstwave as fw

CASES = Path(__file__).parent / "particles" / "cases"


def chance_warning(fit):
    return next((text for text in fit.warnings if "leaves out chance" in text), "")


@pytest.mark.parametrize(
    ("case", "engine", "random_sd"),
    [
        ("small-binomial", "euler", 0.1309),
        ("small-gillespie", "ode", 0.2562),
        ("large", "euler", 0.0015),
    ],
)
def test_the_factor_is_that_of_the_random_fit(case, engine, random_sd):
    fit = fw.fit(CASES / f"{case}.toml", engine=engine, seed=1)
    text = chance_warning(fit)
    factor = float(re.search(r"([\d.]+) for b\b", text)[1])
    assert factor == pytest.approx(random_sd / fit.parameters["sd"][0], rel=0.2)
    assert 'give engine="binomial"' in text


def test_the_stated_error_is_that_over_random_outbreaks_with_strata():
    seeded = {"I": {"child": 60, "adult": 0}}
    model = by_age(
        engine="binomial", compartments=seeded, end=30, data=series("poisson(0.5 * infection)")
    )
    runs = fw.simulate(model, runs=40, seed=1).trajectories
    rng, scores = np.random.default_rng(1), []
    unknown = model.replace(engine="euler", parameters={"b": "~ uniform(0.01, 0.1)"})
    for _, run in runs.groupby("run"):
        cases = rng.poisson(0.5 * run.filter(like="infection").sum(axis=1))
        fit = fw.fit(unknown, data=counts(cases), ess=200, seed=1)
        scores.append((fit.parameters["mean"][0] - 0.05) / fit.parameters["sd"][0])
    stated = float(re.search(r"may be ([\d.]+) times", chance_warning(fit))[1])
    assert stated == pytest.approx(np.std(scores), rel=0.3)


def test_no_warning_where_chance_is_slight_or_nothing_spreads():
    large = sir(
        parameters={"N": 1e9, "b": "~ uniform(0.1, 1)"},
        compartments={"S": "N - I", "I": 1e6},
        data=series("negbin(mean=0.001 * infection, size=20)"),
        end=10,
    )
    cases = np.round(500 * np.exp(0.25 * np.arange(0.5, 10)))
    assert not chance_warning(fw.fit(large, data=counts(cases), seed=1))
    assert not chance_warning(fw.fit(steady(), data=counts(STEADY_COUNTS), seed=1))
