"""Gradients, random walks, reporting delays and weekday effects."""

import numpy as np
import pandas as pd
import pytest
from examples import arrivals, by_age_and_place, counts, flow, series, sir
from scipy import stats

import firstwave as fw
from firstwave.inference.density import Density
from firstwave.inference.samplers.partial_centring import fit_partial_centring
from firstwave.inference.samplers.target import NonCentredGroup
from firstwave.inference.simulated import simulate_data
from firstwave.model.lowering.build import build_system
from firstwave.results.result import contents_of

WALK = {"start": "~ lognormal(meanlog=-1, sdlog=0.2)", "drift": "~ normal(0, 0.1, lower=0)"}
NOISY = "negbin(mean=0.5 * infection, size=k)"
MODELS = {
    "walk": lambda: sir(
        parameters={"b": WALK, "k": "~ uniform(5, 50)"},
        data=series(NOISY, delay="gamma(mean=3, sd=2)", weekday=True),
    ),
    "euler": lambda: sir(
        engine="euler",
        step=0.5,
        flows={"recovery": {"stages": 2}},
        compartments={"I": "~ uniform(5, 20)"},
        parameters={"b": {**WALK, "scale": "logit"}, "k": 20},
        data=series(NOISY, interval=7),
    ),
    "functions": lambda: sir(
        parameters={
            "a": "~ beta(5, 5)",
            "c": "~ normal(1, 0.1)",
            "b": (
                "0.3 + 0.1 * ((abs(c - 1) + sin(c * t)) + cos(a) * sqrt(a) + min(a, c) * max(a, "
                "0.5) + "
                "a^c * log(1 + c) * expit(-a))"
            ),
        },
        data=series("normal(I, 1 + a * sqrt(I))"),
    ),
    "pulse": lambda: sir(
        parameters={"day": "~ normal(9, 1)", "k": 20},
        flows={"extra": flow("S", "I", total="50 * (0 <= t - day < 1)")},
        data=series(NOISY),
    ),
    "strata": lambda: by_age_and_place(
        parameters={"b": {"over": "age", "each": "~ uniform(0.04, 0.06)"}, "k": 20},
        data=series(NOISY, by="age", delay="gamma(mean=2, sd=1)"),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_gradients_against_differences(name):
    system = build_system(MODELS[name]())
    density = Density(system, simulate_data(system, {}, 1), (1e-12, 1e-20))
    z = density.draw_prior(np.random.default_rng(1), 19)
    log_prior, log_likelihood, slopes = density.with_gradient(z, 0.7)
    np.testing.assert_allclose([log_prior, log_likelihood], density.evaluate(z), rtol=1e-8)
    steps = 1e-5 * np.eye(density.dimension)
    rises = [
        np.dot([1, 0.7], np.subtract(density.evaluate(z + h), density.evaluate(z - h)))
        for h in steps
    ]
    assert (
        np.abs(slopes - np.transpose(rises) / 2e-5)
        < 1e-4 * (1 + np.abs(slopes).max(axis=1, keepdims=True))
    ).all()


@pytest.mark.slow
def test_a_walk_against_the_kalman_smoother():
    y = 20 + np.random.default_rng(1).normal(0, 1, 40).cumsum()
    model = arrivals(
        "normal(a, 0.5)",
        {"a": {"start": "~ normal(20, 3)", "drift": 1, "every": 1, "scale": "linear"}},
        end=45,
    )
    fit = fw.fit(model, data=counts(y), seed=1)
    prior = 9 + np.minimum.outer(np.arange(45), np.arange(45))
    gain = prior[:, :40] @ np.linalg.inv(prior[:40, :40] + 0.25 * np.eye(40))
    sd = np.sqrt(np.diag(prior - gain @ prior[:40]))
    found = fit.tables["quantities"].query("name == 'a'")
    assert (
        fit.converged,
        contents_of(fit).posterior.sampler,
        contents_of(fit).posterior.divergences,
    ) == (True, "hmc", 0)
    assert (np.abs(found["mean"] - 20 - gain @ (y - 20)) < 0.1 * sd).all()
    assert found.sd.tolist() == pytest.approx(sd, rel=0.07)


@pytest.mark.slow
def test_divergences_are_reported():
    funnel = {"v": "~ normal(0, 3)", "x": "~ normal(0, 100)", "a": 5}
    fit = fw.fit(
        arrivals("normal(x, exp(v))", funnel, end=2),
        data=counts([0.0]),
        sampler="hmc",
        max_runs=150_000,
        seed=1,
    )
    assert any("divergence" in text for text in fit.warnings)


def test_a_reporting_delay_against_a_plain_convolution():
    model = arrivals("poisson(arrival)", {"a": "100 * (t < 5)"}, end=30, delay="uniform(2, 4)")
    expected = np.convolve([100] * 5, [0, 0, 0.25, 0.5, 0.25])[2:]
    table = counts(expected.round(), dates=np.arange(3, 10))
    assert fw.run(model, data=table).tables["predictions"].expected[:7].tolist() == pytest.approx(
        expected, abs=1e-3
    )
    assert fw.compare(model, data=table).table.log_likelihood[0] == pytest.approx(
        stats.poisson(expected).logpmf(table.n).sum(), abs=1e-4
    )


def test_a_weekday_effect_is_found_on_the_right_days():
    dates, effects = (
        pd.date_range("2025-01-01", periods=70),
        np.array([1.5, 1.2, 1.1, 1.1, 1.1, 0.6, 0.4]),
    )
    model = arrivals("poisson(arrival)", {"a": "~ uniform(0, 900)"}, weekday=True).replace(
        start="2025-01-01", end="2025-03-11"
    )
    fit = fw.fit(model, data=counts((500 * effects[dates.day_of_week]).round(), dates), seed=1)
    found = fit.tables["derived"].set_index("name")["mean"]
    assert (found.tolist(), found.idxmin()) == (
        pytest.approx(effects, abs=0.01),
        "cases.weekday[Sunday]",
    )
    assert fit.warnings == []


def test_centring_is_undone_and_carries_slopes_and_volume():
    rng = np.random.default_rng(1)
    groups = [
        NonCentredGroup(0, 0, np.inf, np.array([1, 2, 3])),
        NonCentredGroup(4, 0.1, 2, np.array([5, 6])),
    ]
    positions, mixing = rng.normal(0, 0.4, (200, 8)), rng.normal(size=(8, 8))
    centring = fit_partial_centring(groups, positions, 3 - positions @ mixing @ mixing.T)
    centred = centring.apply(positions)
    assert centring.invert(centred) == pytest.approx(positions)

    def rises(function):
        return (
            np.stack(
                [
                    function(centring.invert(centred + h)) - function(centring.invert(centred - h))
                    for h in 1e-6 * np.eye(8)
                ],
                axis=1,
            )
            / 2e-6
        )

    assert np.linalg.slogdet(rises(lambda x: x))[1] == pytest.approx(
        centring.log_jacobian(positions), abs=1e-6
    )
    slopes = rises(lambda x: np.sin(x).sum(axis=1) + centring.log_jacobian(x))
    assert centring.gradients(positions, np.cos(positions)) == pytest.approx(slopes, abs=1e-5)
