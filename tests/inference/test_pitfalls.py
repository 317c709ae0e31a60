"""Models that run, and would give something other than what was meant."""

import pandas as pd
import pytest
from examples import flow, run, sir, small

import firstwave as fw


def stay(**death):
    flows = {
        "onset": flow("E", "I", rate=1),
        "recovery": flow("I", "R", rate="0.7 / 10", stages=3),
        "death": flow("I", "D", **{"rate": "0.3 / 10", **death}),
    }
    return small({"E": 1000, "I": 0, "R": 0, "D": 0}, flows, end=400)


def test_stages_on_one_exit_get_a_warning_whose_numbers_and_advice_hold():
    (text,) = fw.simulate(stay()).warnings
    assert "33% leave that way and not 30%" in text
    assert "11.0 days and not 10.0" in text
    found = run(stay(stages=1))
    assert (found.D[400], found.I.sum()) == pytest.approx((330, 11_000), rel=0.01)
    found = run(stay(stages=3))
    assert (found.D[400], found.I.sum()) == pytest.approx((300, 10_000), rel=0.01)


@pytest.mark.parametrize("death", [{"stages": 3}, {"stages": 1}, {"rate": 4e-5}])
def test_exits_that_are_meant_or_slight_get_none(death):
    assert not fw.simulate(stay(**death)).warnings


def switched(rate, **more):
    return small({"S": 1000, "V": 0}, {"jab": flow("S", "V", rate=rate)}, end=60, **more)


@pytest.mark.parametrize("engine", ["euler", "binomial"])
@pytest.mark.parametrize(
    "rate",
    [
        "90 * (cos(2 * pi * (t - 10.305) / 20) > cos(2 * pi * 0.005 / 20))",
        "0.5 * (10 <= t < 10.01)",
        "0.1 * (mod(t, 1) < 0.5)",
    ],
)
def test_a_window_within_a_step_points_to_pulses(engine, rate):
    (text,) = fw.simulate(switched(rate), engine=engine).warnings
    assert "write a pulse" in text


@pytest.mark.parametrize(
    ("rate", "engine"),
    [
        ("0.1 * (10 <= t < 11)", "euler"),
        ("0.1 * (t > 10) + 0.1 * (t > 10.5)", "euler"),
        ("0.01 * mod(t, 7) + 0.1 * (sin(2 * pi * t / 14) > 0.5)", "binomial"),
        ("0.1 * (t == 10)", "euler"),
        ("0.1 * (floor(t) == 10)", "ode"),
        ("0.5 * (10 <= t < 10.01)", "ode"),
    ],
)
def test_windows_that_the_engine_sees_get_no_warning(rate, engine):
    assert not fw.simulate(switched(rate), engine=engine).warnings


@pytest.mark.parametrize("rate", ["0.1 * (t == 10)", "0.1 * (mod(t, 20) == 0)"])
def test_an_instant_lasts_no_time(rate):
    assert "no time at all" in fw.simulate(switched(rate)).warnings[0]


def test_shares_are_not_people():
    model = sir(parameters={"N": 1}, compartments={"S": 0.99, "I": 0.01})
    assert "look like shares" in fw.simulate(model, engine="binomial").warnings[0]
    assert not fw.check(model).warnings


def test_twins_disagree_on_a_wave_from_fractions_of_a_person():
    periods = {"open": 1, "closed": 10, "again": 120}
    b = {"open": 0.5, "closed": 0.05, "again": 0.6}
    (text,) = fw.check(sir(end=300, periods=periods, parameters={"b": b})).warnings
    assert "fractions of a person" in text


def test_twins_disagree_on_a_burst_between_steps():
    model = switched("50 * exp(-((t - 10.5) / 0.05)^2)", engine="euler")
    assert "euler and ode disagree" in fw.check(model).warnings[0]


@pytest.mark.parametrize("b", [0.1, 0.25, 0.32, 0.5, 0.9])
@pytest.mark.parametrize("engine", ["ode", "binomial"])
def test_dying_out_by_chance_is_no_disagreement(b, engine):
    model = sir(end=200, engine=engine, parameters={"b": b}, compartments={"I": 1})
    assert not fw.check(model).warnings


def test_a_whole_term_written_as_a_rate_gets_a_warning():
    def told(**amount):
        flows = {"infection": flow("S", "I", transmission=True, **amount)}
        return " ".join(fw.check(small({"S": 990, "I": 10}, flows)).warnings)

    assert "goes with S squared" in told(rate="0.3 * S * I / (S + I)")
    assert not told(rate="0.3 * I / (S + I)") and not told(total="0.3 * S * I / (S + I)")


@pytest.mark.parametrize(("mean", "is_warned"), [("D", True), ("death", False), ("I", False)])
def test_new_counts_fitted_to_a_compartment_that_only_fills_get_a_warning(mean, is_warned):
    series = {"file": "x.csv", "date": "day", "count": "dead", "likelihood": f"poisson({mean})"}
    model = small(
        {"I": 1000, "D": 0},
        {"death": flow("I", "D", rate="g")},
        parameters={"g": "~ uniform(0, 1)"},
        data={"dead": series},
    )
    dead = pd.DataFrame({"day": range(1, 11), "dead": [181, 148, 121, 99, 81, 67, 55, 45, 37, 30]})
    warned = " ".join(fw.fit(model, data=dead, ess=100, seed=1).warnings)
    assert ("name the flow into it (death)" in warned) == is_warned
