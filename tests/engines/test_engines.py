import numpy as np
import pytest
import reference
from examples import SIR, flow, run, sir, small
from scipy.optimize import brentq

import firstwave as fw

BOTH = pytest.mark.parametrize("engine", ["ode", "euler"])


def random_model(seed):
    rng = np.random.default_rng(seed)
    names = ["A", "B", "C", "D"][: rng.integers(2, 5)]
    rates = [
        "k",
        "k * {x} / N",
        "c * (1 + sin(2 * pi * t / 7)) / 2",
        "c * expit({x} / 50 - 1)",
        "c * sqrt({x} / N)",
    ]
    flows = {"arrival": flow(None, "A", total="5 * k")}
    for index in range(rng.integers(2, 7)):
        source, target = rng.choice([*names, None], 2, replace=False)
        rate = rng.choice(rates).format(x=rng.choice(names))
        flows[f"f{index}"] = (
            flow(source, target, rate=rate) if source else flow(None, target, total=rate)
        )
    return {
        "start": 3,
        "end": 45,
        "periods": {"one": 0, "two": 9, "three": 20},
        "parameters": {
            "N": 1000,
            "c": rng.uniform(0.02, 0.15),
            "k": {"one": rng.uniform(0, 0.15), "three": "c / 2"},
        },
        "compartments": {name: float(rng.uniform(1, 200)) for name in names},
        "flows": flows,
    }


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("engine", "step", "tolerance"), [("ode", 1, 1e-6), ("euler", 1, 1e-11), ("euler", 0.25, 1e-11)]
)
def test_random_models_equal_the_plain_reference(seed, engine, step, tolerance):
    spec = {**random_model(seed), "engine": engine, "step": step}
    found = run(fw.build_model(**spec)).drop(columns="run")
    np.testing.assert_allclose(found, reference.trajectory(spec), rtol=tolerance)


def test_ode_keeps_relative_error_through_a_deep_trough():
    spec = {**SIR, "end": 150, "periods": {"a": 1, "b": 10, "c": 70}}
    spec["parameters"] = {"N": 10_000, "g": 0.5, "b": {"a": 0.9, "b": 0.05, "c": 1.0}}
    found = run(fw.build_model(**spec)).drop(columns="run")
    assert found.I.min() < 1e-8
    np.testing.assert_allclose(found, reference.trajectory(spec), rtol=1e-6)


def test_closed_forms():
    days = np.arange(1, 61)
    logistic = run(sir(parameters={"g": 0}))
    np.testing.assert_allclose(logistic.I, 1e4 / (1 + 999 * np.exp(-0.5 * days)), rtol=1e-7)
    decay = sir(parameters={"b": 0})
    np.testing.assert_allclose(
        run(decay).recovery, 10 * np.exp(-0.25 * days) * np.expm1(0.25), rtol=1e-7
    )
    np.testing.assert_allclose(run(decay, engine="euler").I, 10 * 0.75**days, rtol=1e-13)
    never = brentq(lambda s: s - 9990 * np.exp(-2 * (1e4 - s) / 1e4), 1, 9000)
    assert run(sir(end=400)).S[400] == pytest.approx(never, rel=1e-7)


def test_euler_converges_to_ode_at_first_order():
    exact = run(sir()).I[20]
    errors = [run(sir(engine="euler", step=step)).I[20] - exact for step in (0.02, 0.01, 0.005)]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(1, abs=0.02)


def test_ode_steps_have_fifth_order():
    from firstwave.engines.trajectories import Simulator
    from firstwave.model.lowering.build import build_system

    # With no error limit each day is one step, so halving the rates halves the step.
    errors = []
    for days in (16, 32, 64):
        system = build_system(sir(end=days, parameters={"b": 8 / days, "g": 0}))
        runs = Simulator(system, (1e9, 1e9)).run(np.empty((1, 0)))
        errors.append(runs.values([system.meaning("I")])[0][-1, 0] - 1e4 / (1 + 999 * np.exp(-8)))
    assert np.log2(errors[1] / errors[2]) == pytest.approx(5, abs=0.4)


@BOTH
def test_people_are_conserved_and_flows_explain_changes(engine):
    found = run(sir(engine=engine))
    np.testing.assert_allclose(found.S + found.I + found.R, 10_000, rtol=1e-13)
    np.testing.assert_allclose(
        found.I, 10 + (found.infection - found.recovery).cumsum(), rtol=1e-10
    )


@BOTH
@pytest.mark.parametrize(
    "total", ["n", "100 * (t >= 99) * (t < 100)", "ifelse(99 <= t < 100, 100, 0)"]
)
def test_one_day_of_arrivals_is_never_stepped_over(engine, total):
    periods = {"before": 1, "pulse": 100, "after": 101}
    parameters = {"n": {"before": 0, "pulse": 100, "after": 0}}
    model = small(
        {"X": 0},
        {"f": flow(None, "X", total=total)},
        end=200,
        periods=periods,
        parameters=parameters,
    )
    found = run(model, engine=engine)
    assert (found.X[99], found.f[100], found.X[200]) == pytest.approx((0, 100, 100), abs=1e-9)


def test_ode_finds_a_pulse_of_minutes_and_a_jump_in_the_state():
    flows = {
        "pulse": flow(None, "X", total="1000 * (4.41 < t < 4.42)"),
        "fill": flow(None, "Y", total="ifelse(Y < 2.5, 1, 3)"),
    }
    found = run(small({"X": 0, "Y": 0}, flows))
    assert (found.X[10], found.Y[10]) == pytest.approx((10, 25), rel=1e-7)


@BOTH
def test_vaccination_stops_when_nobody_is_left(engine):
    found = run(small({"S": 100, "V": 0}, {"jab": flow("S", "V", total=60)}, end=3), engine=engine)
    assert found.S.tolist() == pytest.approx([40, 0, 0], abs=1e-8)
    assert found.jab.tolist() == pytest.approx([60, 40, 0], abs=1e-7)
    assert found.S.min() >= 0


@BOTH
def test_an_empty_compartment_passes_on_only_what_arrives(engine):
    flows = {
        "birth": flow(None, "S", total=10),
        "a": flow("S", "A", total=45),
        "b": flow("S", "B", total=15),
    }
    found = run(small({"S": 100, "A": 0, "B": 0}, flows), engine=engine)
    assert (found.a[10], found.b[10]) == pytest.approx((7.5, 2.5))
    assert found.S[10] + found.A[10] + found.B[10] == pytest.approx(200)


@BOTH
def test_time_rules(engine):
    changes = [
        {"from": 3, "until": 6, "scale": {"a": 0.7}},
        {"from": 5, "scale": {"a": 0.3}},
        {"from": 9, "set": {"a": 10}},
    ]
    model = small(
        {"X": 0},
        {"f": flow(None, "X", total="a")},
        periods={"one": 1, "two": 8},
        parameters={"a": {"one": 100, "two": 200}},
        outputs={"time": "t", "so_far": "cumulative(f)", "first": "a[one]"},
        scenarios={"cuts": {"changes": changes}, "same": {"hold": "one"}},
        engine=engine,
    )
    assert run(model).f.tolist() == pytest.approx([100] * 7 + [200] * 3)
    assert run(model, scenario="same").f.tolist() == pytest.approx([100] * 10)
    cut = run(model, scenario="cuts")
    assert cut.f.tolist() == pytest.approx([100, 100, 70, 70, 21, 21, 30, 60, 3, 3])
    assert cut.time.tolist() == list(range(1, 11))
    assert cut.so_far.tolist() == pytest.approx(cut.X.tolist())
    assert set(cut["first"]) == {100}


@BOTH
def test_results_do_not_depend_on_threads_or_vector_width(engine, monkeypatch):
    model = sir(engine=engine, parameters={"b": "~ uniform(0.1, 0.9)"})
    results = []
    for threads, lanes in ((1, 16), (3, 16), (2, 4), (1, 1)):
        monkeypatch.setenv("FIRSTWAVE_THREADS", str(threads))
        monkeypatch.setenv("FIRSTWAVE_LANES", str(lanes))
        results.append(fw.simulate(model, runs=101, seed=1).trajectories.to_numpy())
    np.testing.assert_array_equal(results[0], results[1])
    for other in results[2:]:
        np.testing.assert_allclose(other, results[0], rtol=1e-9)


@pytest.mark.parametrize(
    ("engine", "amount", "message"),
    [
        ("euler", {"rate": "k"}, r"compartment 'X'.* day 4.*3\.00 a day.*step = 0\.25"),
        ("euler", {"total": "k * X"}, r"compartment 'X'.* day 4.*step = 0\.25"),
        ("euler", {"rate": "t / 10"}, r"compartment 'X'.* day 12"),
        ("euler", {"rate": "(4.5 - t) / 10"}, "flow 'f' turns negative on day 6"),
        ("ode", {"rate": "(4.5 - t) / 10"}, "flow 'f' turns negative on day [56]"),
        ("ode", {"rate": "1 - k"}, "flow 'f' turns negative on day 4"),
        ("ode", {"rate": "sqrt(4.5 - t)"}, "flow 'f' is not a finite number on day 5"),
        ("ode", {"rate": "1 / Y"}, "flow 'f' is not a finite number on day 1"),
        ("euler", {"rate": "Y / Y"}, "flow 'f' is not a finite number on day 1"),
        ("ode", {"rate": "10^(2 * k)"}, "too fast to follow on day 4: the model is too stiff"),
        ("ode", {"rate": "10^(5 * k)"}, "too fast to follow on day 4: the model is too stiff"),
    ],
)
def test_a_failing_run_says_where_and_when(engine, amount, message):
    flows = {"f": flow("X", "Y", **amount), "refill": flow(None, "X", total=10)}
    more = {"periods": {"a": 1, "b": 4}, "parameters": {"k": {"a": 0.1, "b": 3}}}
    with pytest.raises(fw.InputError, match=message):
        run(small({"X": 100, "Y": 0}, flows, end=20, engine=engine, **more))


def test_growth_without_limit_is_an_error():
    with pytest.raises(fw.InputError, match=r"day 3.*without limit"):
        run(small({"X": 0.4}, {"f": flow(None, "X", total="X^2")}))


def test_a_failure_names_the_values_that_caused_it():
    model = sir(compartments={"S": "N - I", "I": "~ uniform(20000, 30000)"})
    with pytest.raises(fw.InputError, match=r"'S' starts at -.*with I\(0\) = 2"):
        run(model)


def test_an_undefined_output_is_warned_of():
    assert (
        "'ratio' is not a finite number on day 1"
        in fw.simulate(sir(outputs={"ratio": "log(-I)"})).warnings[0]
    )
