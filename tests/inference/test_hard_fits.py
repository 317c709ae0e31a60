"""What keeps a hard fit quick without changing its answer, and how it stops."""

import json
import re
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from densities import assert_exact_gradient, log_likelihoods, prepared
from examples import AGES, STEADY_COUNTS, arrivals, by_age, counts, flow, run, series, sir, steady
from hierarchies import schools
from scipy import stats

import firstwave as fw
from firstwave.inference.checks.identifiability import check_unknowns
from firstwave.inference.checks.peaks import check_peaks
from firstwave.inference.density import Density
from firstwave.inference.priors import Priors
from firstwave.inference.samplers import stopping
from firstwave.inference.samplers.other_peaks import other_peak
from firstwave.inference.samplers.phases import Turned
from firstwave.inference.samplers.target import Chains, Points
from firstwave.progress import Progress

B = {"b": "~ uniform(0.3, 0.7)"}


def test_leaps_between_rows_give_the_likelihood_of_the_daily_run():
    changes = {
        "periods": {"open": 1, "closed": 17},
        "parameters": {**B, "g": {"open": 0.25, "closed": 0.35}},
        "flows": {"campaign": flow("S", "R", share=0.02, on=24, every=1, until=26)},
        "data": series("normal(infection + I, 50)", interval=10),
    }
    model, table = sir(**changes), counts([300, 900, np.nan, 800, 400], [10, 20, 30, 40, 50])
    daily = run(model.with_values({"b": 0.5}))
    means = (daily.infection.rolling(10).sum() + daily.I)[table.date]
    expected = np.nansum(stats.norm.logpdf(table.n, means, 50))
    density = Density(*prepared(model, table))
    density.begin_roughly()
    rough = density.evaluate(np.zeros((1, 1)))[1][0]
    assert rough == pytest.approx(expected, rel=2e-3)
    assert rough != pytest.approx(expected, rel=1e-9)
    density.sharpen(np.array([[0.49], [0.5], [0.51]]))
    assert density.evaluate(np.zeros((1, 1)))[1][0] == pytest.approx(expected, abs=0.05)


def test_a_burst_that_a_leap_would_miss_is_fitted_all_the_same():
    model = arrivals("poisson(arrival)", {"a": "~ gamma(shape=2, rate=0.1)"}, end=60, interval=30)
    burst = {"arrival": {"total": "a * (1 + 30 * exp(-(t - 16.5)^2) / sqrt(pi))"}}
    fitted = fw.fit(
        model.replace(engine="ode", flows=burst), data=counts([610, 290], [30, 60]), seed=1
    )
    exact = stats.gamma(2 + 900, scale=1 / 90.1)
    assert fitted.parameters["mean"][0] == pytest.approx(exact.mean(), abs=0.1 * exact.std())


@pytest.mark.parametrize("adult_days", [range(1, 21), range(2, 21, 2)])
def test_levels_in_one_loop_or_apart_give_the_same_likelihood(adult_days):
    """Adults are counted daily with some counts empty, or in rows that overlap the children's."""
    days = {"child": range(1, 21), "adult": adult_days}
    rng = np.random.default_rng(1)
    table = pd.concat(counts(rng.poisson(4, len(x)) * 1.0, x, age=age) for age, x in days.items())
    table.iloc[[3, 25], 1] = np.nan
    sizes = {"k": {"child": 3, "adult": 8}, "b": "~ uniform(0.04, 0.06)"}
    model = by_age(
        parameters=sizes, data=series("negbin(mean=infection, size=k + sum(I))", by="age")
    )
    daily, expected = run(model.with_values({"b": 0.05})), 0
    for age in AGES:
        rows = table[table.age == age].dropna()
        mean = daily[f"infection[{age}]"].rolling(days[age].step).sum()[rows.date]
        size = (sizes["k"][age] + daily["I[child]"] + daily["I[adult]"])[rows.date]
        expected += stats.nbinom.logpmf(rows.n, size, size / (size + mean)).sum()
    assert log_likelihoods(model, table, [[0.05]])[0] == pytest.approx(expected, rel=1e-6)
    assert_exact_gradient(model.replace(engine="euler"), table, [0.05])


def seasons():
    parameters = {"peak": "~ uniform(0, 20)", "a": "20 * exp(cos(2 * pi * (t - peak) / 20) / 2)"}
    table = counts(np.round(20 * np.exp(np.cos(2 * np.pi * (np.arange(40) - 0.2) / 20) / 2)))
    return arrivals("poisson(arrival)", parameters), table


@pytest.mark.parametrize("sampler", ["auto", "hmc"])
def test_a_phase_across_its_bounds_against_quadrature(sampler):
    model, table = seasons()
    grid = (np.arange(4000) + 0.5) / 200
    means = 20 * np.exp(np.cos(2 * np.pi * (np.arange(40) - grid[:, None]) / 20) / 2)
    log_weights = stats.poisson.logpmf(table.n.to_numpy(), means).sum(axis=1)
    late = np.average(grid > 10, weights=np.exp(log_weights - log_weights.max()))
    fitted = fw.fit(model, data=table, seed=1, sampler=sampler)
    assert fitted.converged
    assert (fitted.draws.peak > 10).mean() == pytest.approx(late, abs=4 * (late / 2000) ** 0.5)
    assert any("uniform(-10, 10)" in text for text in fitted.warnings)


def test_a_turned_target_has_exact_gradients():
    target = Turned(Density(*prepared(*seasons())), np.array([0]), np.array([0.3]))
    at = np.array([[-2.0], [0.1], [1.5]])
    rise = np.sum(target.evaluate(at + 1e-6), axis=0) - np.sum(target.evaluate(at - 1e-6), axis=0)
    np.testing.assert_allclose(target.with_gradient(at, 1)[2][:, 0], rise / 2e-6, rtol=1e-5)


def test_a_peak_that_the_draws_miss_is_found_and_a_tail_is_not():
    model = arrivals("poisson(arrival)", {"x": "~ normal(0, 10)", "a": "x^2"})
    density = Density(*prepared(model, counts(STEADY_COUNTS)))
    values = np.random.default_rng(1).normal(STEADY_COUNTS.mean() ** 0.5, 0.08, (4, 500, 1))
    log_density = np.add(*density.evaluate(density.to_positions(values.reshape(-1, 1))))
    chains = Chains(values, log_density.reshape(4, -1), None, 0, 0, "mixture")

    def peak_among(found):
        positions = density.to_positions(np.array(found)[:, None])
        return other_peak(density, Points(positions, *density.evaluate(positions)), chains)

    assert peak_among([4.4, -4.45, 9]) == pytest.approx([-4.45])
    assert peak_among([4.4, 4.7, 9, -1]) is None


def test_separate_answers_are_named_with_their_shares():
    """The two roots of x² have the same likelihood, so their odds are those of the prior."""
    model = arrivals("poisson(arrival)", {"x": "~ normal(1, 3)", "a": "x^2"})
    fitted, root = fw.fit(model, data=counts(STEADY_COUNTS), seed=1), STEADY_COUNTS.mean() ** 0.5
    share = (fitted.draws.x > 0).mean()
    assert share == pytest.approx(1 / (1 + np.exp(-2 * root / 9)), abs=0.04)
    (text,) = (x for x in fitted.warnings if "separate answer" in x)
    said = re.search(rf"(\d+)% of the draws lie near x {root:.1f}", text)
    assert int(said[1]) == pytest.approx(100 * share, abs=2)


@pytest.mark.parametrize("law", [stats.cauchy(), stats.uniform(), stats.lognorm(3), stats.expon()])
def test_one_group_of_any_shape_is_no_separate_answer(law):
    prior = "~ exponential(mean=1)" if law.support()[0] == 0 else "~ normal(0, 1)"
    priors = arrivals("poisson(arrival)", {"a": prior}).priors
    for seed in range(20):
        draws = law.rvs((400 * (1 + seed % 4), 1), random_state=seed)
        assert not check_peaks(["a"], draws, Priors(priors).links_of(draws))


def unknowns_told(draws, **priors):
    priors = dict(arrivals("poisson(arrival)", priors).priors)
    notices = check_unknowns(priors, {}, draws, Priors(priors).links_of(draws))
    return {notice.topic: notice.text for notice in notices}


def test_the_nearer_of_two_answers_is_piled_at_a_bound_only_if_it_is_so_alone():
    rng = np.random.default_rng(1)
    far = rng.normal(0.7, 0.05, 300)
    for near, is_piled in ((rng.normal(3e-3, 3e-4, 3000), 0), (rng.exponential(1e-5, 3000), 1)):
        told = unknowns_told(np.append(near, far)[:, None], a="~ uniform(0, 5)")
        assert ("bound" in told) == is_piled


@pytest.mark.parametrize(("sd", "leans"), [(0.7, True), (0.15, False)])
def test_tied_unknowns_are_said_to_lean_on_their_priors_only_if_they_do(sd, leans):
    """Were only their sum known, each would keep an sd of 0.71."""
    rng = np.random.default_rng(1)
    a = rng.normal(0, sd, 3000)
    draws = np.column_stack([a, rng.normal(-a, 0.005)])
    text = unknowns_told(draws, a="~ normal(0, 1)", c="~ normal(0, 1)")["not separated"]
    assert ("lean on the priors of a and c" in text, "prior" in text) == (leans, leans)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", ["pooled", "swiss", "seasonal"])
def test_hard_fits_against_their_long_references(name, seed, shared):
    reference = json.loads(Path(__file__).with_name("long_references.json").read_text())[name]
    fitted = fw.fit(shared / "cases" / "slow" / f"{name}.toml", ess=1000, seed=seed)
    assert fitted.converged
    for unknown, right in reference["unknowns"].items():
        draws = fitted.draws[unknown]
        assert draws.mean() == pytest.approx(right["mean"], abs=0.15 * right["sd"])
        for level in (0.025, 0.5, 0.975):
            error = (level * (1 - level) / 1000) ** 0.5
            assert (draws < right[f"q{100 * level:g}"]).mean() == pytest.approx(
                level, abs=4 * error
            )
    assert any("The data allow separate" in x for x in fitted.warnings) == (name == "swiss")
    assert name != "pooled" or not any("do not separate" in x for x in fitted.warnings)


@pytest.fixture
def ticks(monkeypatch):
    """A clock that gains a second whenever it is read, so that no test depends on speed."""
    clock = iter(range(10**9))
    monkeypatch.setattr(stopping, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))


@pytest.mark.parametrize("engine", ["euler", "binomial"])
@pytest.mark.parametrize("seconds", [0.5, 20, 60])
def test_a_fit_out_of_time_keeps_what_there_is(ticks, engine, seconds, tmp_path):
    model, options = steady().replace(engine=engine), {"data": counts(STEADY_COUNTS), "seed": 1}
    fitted = fw.fit(model, max_time=seconds, ess=900_000, **options)
    assert not fitted.converged
    assert "do not use its numbers. Its time ran out" in fitted.warnings[0]
    fitted.save(tmp_path / "fit")
    assert not fw.load_fit(tmp_path / "fit").converged


def test_a_large_hierarchy_that_is_out_of_time_says_so(ticks):
    model, table = schools(values=np.arange(45.0), errors=np.ones(45))
    assert "Its time ran out" in fw.fit(model, data=table, seed=1, max_time=0.5).warnings[0]


def test_draws_made_in_time_are_from_the_posterior(ticks):
    fitted = fw.fit(
        steady(), data=counts(STEADY_COUNTS), seed=1, max_time=900, ess=900_000, sampler="mixture"
    )
    exact = stats.gamma(2 + STEADY_COUNTS.sum(), scale=1 / 40.1)
    assert "effective draws of the 900,000" in fitted.warnings[0]
    assert fitted.parameters["mean"][0] == pytest.approx(exact.mean(), abs=0.1 * exact.std())
    with pytest.raises(fw.InputError, match="seconds above 0"):
        fw.fit(steady(), max_time=0)


def test_progress_goes_on_while_one_step_takes_long(monkeypatch, capsys):
    monkeypatch.setattr("firstwave.progress.QUIET_SECONDS", 0)
    monkeypatch.setattr("firstwave.progress.LOG_INTERVAL", 0)
    said, give_up = "", time.monotonic() + 30
    with Progress("fitting") as progress:
        progress("compiling")
        while said.count("fitting: compiling") < 3 and time.monotonic() < give_up:
            time.sleep(0.05)
            said += capsys.readouterr().err
    assert said.count("fitting: compiling") >= 3
