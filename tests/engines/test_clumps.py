"""Clumping and noise, against the laws that they should follow."""

import numpy as np
import pytest
from examples import flow, series, small
from random_runs import assert_distributed, by_day
from scipy import stats

import firstwave as fw

ENGINES = pytest.mark.parametrize(
    "engine",
    [{"engine": "binomial"}, {"engine": "binomial", "step": 0.1}, {"engine": "gillespie"}],
    ids=["days", "tenths", "events"],
)


def assert_moments(values, mean, variance):
    squares = (values - mean) ** 2
    assert abs(values.mean() - mean) < 4.5 * stats.sem(values)
    assert abs(squares.mean() - variance) < 4.5 * stats.sem(squares)


@ENGINES
@pytest.mark.parametrize("source", [None, "Y"])
@pytest.mark.parametrize(
    ("mean", "clumping", "noise"), [(0.3, 6, 0), (40, 2.5, 0), (9, 1, 0.5), (20, 3, 0.2)]
)
def test_a_number_a_day_is_negative_binomial(engine, source, mean, clumping, noise):
    arrival = flow(source, "X", total=mean, clumping=clumping, noise=noise)
    model = small({"X": 0, "Y": 10**6}, {"f": arrival}, end=1, **engine)
    ratio = clumping + noise**2 * mean
    assert_distributed(
        by_day(model, 50_000)["f"][:, 0], stats.nbinom(mean / (ratio - 1), 1 / ratio)
    )


@ENGINES
def test_a_clumping_of_one_is_chance_alone(engine):
    model = small({"X": 0}, {"f": flow(None, "X", total=7, clumping=1)}, end=1, **engine)
    assert_distributed(by_day(model, 50_000)["f"][:, 0], stats.poisson(7))


def survival(engine, rate):
    step = engine.get("step", 1)
    return np.exp(-rate) if engine["engine"] == "gillespie" else (1 - rate * step) ** (1 / step)


@ENGINES
def test_exits_keep_their_mean_and_multiply_their_variance(engine):
    model = small({"X": 500}, {"f": flow("X", None, rate=0.3, clumping=4)}, end=1, **engine)
    left = survival(engine, 0.3)
    assert_moments(by_day(model, 50_000)["X"][:, 0], 500 * left, 4 * 500 * left * (1 - left))


@ENGINES
@pytest.mark.parametrize("people", [1, 3, 12])
def test_clumps_larger_than_the_compartment_keep_every_mean(engine, people):
    flows = {"g": flow("X", "Y", rate=0.1), "f": flow("X", "Y", rate=0.3, clumping=10)}
    runs = by_day(small({"X": people, "Y": 0}, flows, end=1, **engine), 50_000)
    assert runs["X"].min() >= 0 and (runs["X"] + runs["Y"] == people).all()
    for name, share in (("f", 0.75), ("g", 0.25)):
        mean = people * share * (1 - survival(engine, 0.4))
        assert abs(runs[name].mean() - mean) < 4.5 * stats.sem(runs[name][:, 0])


@ENGINES
def test_noise_is_a_gamma_factor_on_a_days_rate(engine):
    model = small({"X": 10**6}, {"f": flow("X", None, rate=1e-4, noise=0.3)}, end=1, **engine)
    assert_moments(by_day(model, 50_000)["f"][:, 0], 100, 100 + (0.3 * 100) ** 2)


@pytest.mark.parametrize("stages", [1, 4])
def test_the_manuals_formula_gives_the_dispersion(stages):
    r, k = 2, 0.3
    flows = {
        "infection": flow(None, "C", total=f"{r} * I", clumping=1 + r * (1 / k - 1 / stages)),
        "arrival": flow("A", "I", rate=1000),
        "recovery": flow("I", None, rate=1, stages=stages),
    }
    model = small({"A": 1, "I": 0, "C": 0}, flows, end=16, engine="gillespie")
    assert_moments(by_day(model, 50_000)["C"][:, -1], r, r + r**2 / k)


@pytest.mark.parametrize("engine", ["binomial", "gillespie"])
def test_each_level_has_its_own_clumping(engine):
    model = small(
        {"X": 0},
        {"f": flow(None, "X", total=10, clumping="c")},
        parameters={"c": {"young": 2, "old": 5}},
        strata={"age": ["young", "old"]},
        end=1,
        engine=engine,
    )
    runs = by_day(model, 50_000)
    assert_moments(runs["f[young]"][:, 0], 10, 20)
    assert_moments(runs["f[old]"][:, 0], 10, 50)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"clumping": 0.5}, "1 or more"),
        ({"noise": -1}, "0 or more"),
        ({"clumping": "1 / 2"}, "clumping below 1"),
        ({"clumping": 2, "stages": 2}, "does not go with"),
    ],
)
@pytest.mark.parametrize("engine", ["binomial", "gillespie"])
def test_bad_values_are_refused(engine, keys, message):
    with pytest.raises(fw.InputError, match=message):
        by_day(small({"X": 9}, {"f": flow("X", None, rate=0.1, **keys)}, engine=engine), 16)


def test_a_deterministic_engine_ignores_them_and_says_so():
    model = small({"X": 100}, {"f": flow("X", None, rate=0.1, clumping=5)}, end=1, engine="euler")
    result = fw.simulate(model)
    assert result.trajectories["f"].item() == pytest.approx(10)
    assert "no chance in it" in " ".join(result.warnings)


def test_a_deterministic_fit_says_that_it_leaves_them_out():
    model = small(
        {"X": 0},
        {"f": flow(None, "X", total="a", clumping=3)},
        parameters={"a": "~ uniform(5, 50)"},
        data=series("poisson(f)"),
        engine="binomial",
    )
    fit = fw.fit(model, simulated_data=True, engine="euler", ess=200, seed=1)
    assert "leaves out the clumping or noise of 'f'" in " ".join(fit.warnings)
    plain = model.replace(parameters={"extra": 0}, flows={"f": {"clumping": "1 + extra"}})
    fit = fw.fit(plain, simulated_data=True, engine="euler", ess=200, seed=1)
    assert "clumping" not in " ".join(fit.warnings)
