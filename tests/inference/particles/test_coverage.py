"""Random fits over many simulated outbreaks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import counts, flow, series
from outbreaks import branching

import firstwave as fw

DAYS, SEEDS, FEWEST_CASES = 42, 10, 30
FIRST = pd.Timestamp("2024-01-01")


def erlang_generations():
    """Four stages of 1.25 days give the branching process's generation time."""
    return fw.build_model(
        start=FIRST.date(),
        end=(FIRST + pd.Timedelta(days=DAYS - 1)).date(),
        engine="binomial",
        step=0.25,
        parameters={
            "R0": "~ lognormal(meanlog=0.5, sdlog=0.7)",
            "clumps": "~ lognormal(meanlog=0.5, sdlog=1)",
            "size": "~ lognormal(meanlog=3, sdlog=1)",
        },
        compartments={"seeds": SEEDS, "E": 0, "I": 0},
        flows={
            "infection": flow(
                None, "seeds", total="R0 * I / 1.25", transmission=True, clumping="1 + clumps"
            ),
            "early": flow("seeds", "E", rate=0.8),
            "onset": flow("E", "I", rate=0.4, stages=2),
            "recovery": flow("I", None, rate=0.8),
        },
        data=series(
            "negbin(mean=infection + 0.02, size=size)", delay="gamma(mean=4, sd=2.5)", weekday=True
        ),
    )


def branching_fits(count, k, **options):
    """Whether each interval holds R0, and whether that fit warned of chance or did not converge."""
    rng, model, rows = np.random.default_rng(1), erlang_generations(), []
    while len(rows) < count:
        truth = rng.uniform(1.3, 2)
        cases = branching(rng, truth, k, seeds=SEEDS, days=DAYS)
        if cases.sum() >= FEWEST_CASES:
            data = counts(cases, pd.date_range(FIRST, periods=DAYS))
            fit = fw.fit(model, data=data, ess=200, seed=len(rows), **options)
            lower, upper = fit.parameters.loc[0, ["lower", "upper"]]
            warned = any("leaves out chance" in text for text in fit.warnings)
            rows.append(
                {"held": lower < truth < upper, "warned": warned, "converged": fit.converged}
            )
    return pd.DataFrame(rows)


@pytest.mark.slow
def test_a_few_branching_outbreaks():
    fits = branching_fits(3, k=0.3)
    assert fits["converged"].all() and fits["held"].sum() >= 2


@pytest.mark.slow
def test_intervals_hold_under_superspreading_that_the_model_only_resembles():
    fits = branching_fits(100, k=0.3)
    assert fits["converged"].mean() >= 0.95
    assert fits["held"].mean() >= 0.9


@pytest.mark.slow
def test_a_deterministic_fit_of_those_does_not_miss_in_silence():
    fits = branching_fits(100, k=0.3, engine="euler")
    assert (fits["held"] | fits["warned"]).mean() >= 0.95


@pytest.mark.slow
def test_calibration_passes():
    model = Path(__file__).parent / "cases" / "small-binomial.toml"
    result = fw.calibrate(model, refits=400, ess=200, seed=1)
    assert result.converged and set(result.table["verdict"]) == {"calibrated"}


@pytest.mark.slow
def test_calibration_fails_for_a_deterministic_fit_of_random_outbreaks():
    model = Path(__file__).parent / "cases" / "small-binomial.toml"
    table = fw.calibrate(model, refits=200, engine="euler", seed=1).table
    assert table["coverage_95"].min() < 0.85 and set(table["verdict"]) != {"calibrated"}
