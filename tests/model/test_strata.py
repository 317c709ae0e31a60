from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import (
    AGES,
    CONTACTS,
    PLACES,
    SIZES,
    TRAVEL,
    by_age,
    by_age_and_place,
    flow,
    run,
    sir,
    small,
)
from scipy import linalg, stats
from scipy.integrate import solve_ivp

import firstwave as fw

ENGINES = pytest.mark.parametrize("engine", ["ode", "euler", "binomial", "gillespie"])


def plain_slopes(_, y):
    s, i, r = state = y.reshape(3, 2, 3)
    new = 0.05 * CONTACTS @ (i / SIZES) * s
    change = (
        np.array([-new, new - 0.25 * i, 0.25 * i - 0.01 * r])
        + state @ TRAVEL
        - state * TRAVEL.sum(axis=1)
    )
    change[1] += 0.03 * np.outer([-1, 1], i[0])
    change[0, 0] += 2 + 0.01 * r.sum(axis=0)
    return change.ravel()


def columns(table):
    return table[[f"{x}[{age},{place}]" for x in "SIR" for age in AGES for place in PLACES]]


def test_two_strata_against_plain_arithmetic():
    seeds = np.outer([10, 0], np.ones(3))
    start = stepped = np.array([SIZES - seeds, seeds, 0 * seeds]).ravel()
    exact = solve_ivp(plain_slopes, (0, 30), start, rtol=1e-11, atol=1e-11).y[:, -1]
    np.testing.assert_allclose(columns(run(by_age_and_place())).loc[30], exact, rtol=1e-6)
    for _ in range(30):
        stepped = stepped + plain_slopes(0, stepped)
    np.testing.assert_allclose(
        columns(run(by_age_and_place(engine="euler"))).loc[30], stepped, rtol=1e-11
    )


@pytest.mark.parametrize(("engine", "twin"), [("binomial", "euler"), ("gillespie", "ode")])
def test_random_engines_follow_a_linear_model_on_average(engine, twin):
    model = by_age_and_place(
        end=8, parameters={"force": "0.001 * mix(contacts, N) / N * (1 + sin(t))"}
    )
    found = columns(
        fw.simulate(model, engine=engine, runs=1500, seed=1).trajectories.query("date == 8")
    )
    assert (np.abs(found.mean() - columns(run(model, engine=twin)).loc[8]) < 4 * found.sem()).all()
    assert found.min().min() >= 0


def test_final_sizes_by_age(shared):
    golden = pd.read_csv(shared / "golden/finalsize_polymod_expected.csv")
    model = by_age(
        end=900,
        strata={"age": ["0-19", "20-39", "40+"]},
        compartments={"I": 1e-3},
        parameters={
            "N": {"over": "age", "values": golden.population.tolist()},
            "open": {"over": "age", "values": golden.susceptibility.tolist()},
            "contacts": {"over": "age", "matrix": golden[["c1", "c2", "c3"]].to_numpy()},
            "b": 1.5 / 4,
            "force": "b * open * mix(contacts, I)",
        },
        outputs={"share": "R / N", "oldest": "R[40+] / N[40+]"},
    )
    last = run(model).loc[900]
    assert last[["share[0-19]", "share[20-39]", "oldest"]].tolist() == pytest.approx(
        golden.p_infected.tolist(), abs=1e-5
    )
    assert fw.run(model.replace(end=2).with_values({"open": 1})).tables["reproduction"]["mean"][
        0
    ] == pytest.approx(1.5, rel=1e-6)


def test_the_reproduction_number_with_travel_and_ageing():
    new = np.diag(SIZES.ravel()) @ np.kron(0.05 * CONTACTS, np.eye(3)) / SIZES.ravel()
    moving = (
        0.25 * np.eye(6)
        - np.kron(np.eye(2), TRAVEL.T - np.diag(TRAVEL.sum(axis=1)))
        - np.kron([[-0.03, 0], [0.03, 0]], np.eye(3))
    )
    found = fw.run(by_age_and_place(end=2)).tables["reproduction"]["mean"][0]
    assert found == pytest.approx(linalg.eigvals(new @ linalg.inv(moving)).real.max(), rel=1e-6)


def test_the_reproduction_number_of_many_weakly_linked_places():
    rng = np.random.default_rng(1)
    links = np.diag(rng.uniform(8, 10, 120)) + rng.exponential(0.002, (120, 120))
    model = by_age(
        end=1,
        strata={"age": [f"p{n}" for n in range(120)]},
        parameters={"N": 100, "contacts": {"over": "age", "matrix": links}},
        compartments={"I": 1},
    )
    result = fw.run(model)
    assert result.tables["reproduction"]["mean"][0] == pytest.approx(
        0.2 * linalg.eigvals(links).real.max(), rel=1e-6
    )
    assert set(result.tables["quantities"].name) == {"S", "I", "R", "infection", "recovery"}


def test_a_matrix_that_looks_transposed():
    def warnings(matrix):
        return fw.check(
            by_age(
                parameters={
                    "N": {"child": 1000, "adult": 100},
                    "contacts": {"over": "age", "matrix": matrix},
                }
            )
        ).warnings

    assert "looks transposed" in warnings([[2, 10], [1, 3]])[0]
    assert warnings([[2, 1], [10, 3]]) == []


@pytest.mark.parametrize(
    "text", ["9,4\n1,7\n", "child;adult\n9,0;4\n1;7\n", ",adult,child\nchild,4,9\nadult,7,1\n"]
)
def test_matrices_and_sizes_from_files(text):
    Path("c.csv").write_text(text)
    Path("n.csv").write_text("Age,people\nadult,8000\nchild,2000\n")
    files = {
        "contacts": {"over": "age", "file": "c.csv"},
        "N": {"over": "age", "file": "n.csv", "column": "people"},
    }
    np.testing.assert_allclose(run(by_age(parameters=files)), run(by_age()), rtol=1e-9)


def test_scenarios_change_matrices_and_single_levels():
    more = {
        "school": {"over": "age", "matrix": [[6, 0], [0, 0]]},
        "home": {"over": "age", "matrix": [[3, 4], [1, 7]]},
        "contacts": "home + school",
        "b": {"child": 0.05, "adult": 0.05},
    }
    scenarios = {
        "closed": {"changes": [{"scale": {"school": 0}}]},
        "shielded": {"changes": [{"scale": {"b[adult]": 0}}]},
    }
    model = by_age(
        parameters=more,
        scenarios=scenarios,
        outputs={"all": "sum(I)", "so_far": "cumulative(infection[adult])"},
    )
    np.testing.assert_allclose(
        run(model, scenario="closed")["I[child]"],
        run(by_age(parameters={"contacts": more["home"]}))["I[child]"],
        rtol=1e-7,
    )
    assert run(model, scenario="shielded").so_far.max() == 0 < run(model).so_far.max()
    assert run(model)["all"].tolist() == pytest.approx(
        run(model)[["I[child]", "I[adult]"]].sum(axis=1).tolist()
    )
    result = fw.run(model)
    result.save("out")
    assert result.tables["measures"]["mean"][0] == pytest.approx(
        run(model).filter(like="infection").sum().sum()
    )


def test_a_fit_by_level_and_summed_matches_its_closed_form():
    Path("x.csv").write_text(
        "day,group,n\n" + "".join(f"{day},child,4\n{day},adult,9\n" for day in range(1, 11))
    )
    Path("y.csv").write_text("day,n\n" + "".join(f"{day},30\n" for day in range(1, 11)))
    Path("k.csv").write_text("age,k\nchild,1\nadult,2\n")
    data = {
        "x": {
            "file": "x.csv",
            "date": "day",
            "count": "n",
            "by": {"age": "group"},
            "likelihood": "poisson(f)",
        },
        "y": {"file": "y.csv", "date": "day", "count": "n", "likelihood": "poisson(g)"},
    }
    parameters = {
        "a": {"over": "age", "each": "~ uniform(0, 50)"},
        "c": "~ uniform(0, 50)",
        "k": {"over": "age", "file": "k.csv", "column": "k"},
    }
    fw.run(
        small(
            {"X": 0},
            {"f": flow(None, "X", total="a"), "g": flow(None, "X", total="c * k")},
            strata={"age": AGES},
            parameters=parameters,
            data=data,
        ),
        seed=1,
    ).save("out")
    Path("k.csv").unlink()
    fit = fw.load_fit("out")
    assert fit.parameters.set_index("name")["mean"].to_dict() == pytest.approx(
        {"a[child]": 4.1, "a[adult]": 9.1, "c": 301 / 30}, rel=0.015
    )
    assert fit.tables["predictions"].groupby("series").expected.mean().to_dict() == pytest.approx(
        {"x[child]": 4.1, "x[adult]": 9.1, "y": 30.1}, rel=0.02
    )


def test_a_fault_names_the_level():
    with pytest.raises(fw.InputError, match=r"compartment 'I\[adult\]'.*day 1.*3\.00 a day"):
        run(
            by_age(
                engine="euler",
                parameters={"g": {"child": 0.5, "adult": 3}},
                flows={"recovery": {"rate": "g"}},
            )
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"N": {"child": 1}}}, "no value is given for adult"),
        ({"parameters": {"N": {"child": 1, "adlut": 2}}}, "did you mean 'adult'"),
        ({"parameters": {"contacts": {"over": "age", "matrix": [[1, 2]]}}}, "2 rows of 2 numbers"),
        ({"parameters": {"force": "b * contacts * I"}}, "outside mix"),
        ({"parameters": {"force": "mix(I, contacts)"}}, "needs a matrix first"),
        ({"outputs": {"o": "sum(I, place)"}}, "not a stratum"),
        ({"outputs": {"o": "I[elder]"}}, "unknown name"),
        ({"measures": {"m": {"peak": "I / N"}}}, "differs by age"),
        ({"events": {"e": {"when": "I > 5"}}}, "differs by age"),
        ({"strata": {"place": ["child", "x"]}}, "already a level"),
        ({"flows": {"recovery": {"stages": 2.5}}}, "whole number"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(fw.InputError, match=message):
        fw.check(by_age(**changes))


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"parameters": {"force": "mix(I, contacts)"}}, "parameters.force"),
        ({"flows": {"recovery": {"rate": "mix(I, I)"}}}, "flows.recovery"),
        ({"flows": {"recovery": {"rate": "contacts"}}}, "flows.recovery"),
        ({"compartments": {"R": "contacts"}}, "compartments.R"),
        ({"outputs": {"o": "2 * contacts"}}, "outputs.o"),
        ({"measures": {"m": {"peak": "I / N"}}}, "measures.m"),
        ({"events": {"e": {"when": "I > 5"}}}, "events.e"),
    ],
)
def test_misused_strata_are_shown_at_their_line(changes, place):
    with pytest.raises(fw.InputError, match=rf":\d+: {place}: .*\n.*{place.split('.')[1]}"):
        fw.check(by_age(**changes))


def test_single_entries_can_be_set():
    model = by_age().with_values({"b[adult]": 0, "I[adult]": 5, "N[child]": 10})
    assert run(model).loc[1, ["infection[adult]", "S[adult]", "S[child]"]].tolist() == [0, 7995, 0]


@ENGINES
def test_a_stay_in_stages_has_an_erlang_length(engine):
    flows = {
        "pulse": flow(None, "X", total="2e4 * (t < 0.01)"),
        "a": flow("X", "A", rate=0.05, stages=4),
        "b": flow("X", None, rate=0.15, stages="k"),
        "death": flow("X", None, rate=0.1),
    }
    model = small({"X": 0, "A": 0}, flows, engine=engine, step=0.01, parameters={"k": 4})
    found = fw.simulate(model, runs=400, seed=1).trajectories.groupby("date").mean()
    days = np.arange(1, 11) - 0.005
    assert found.X.tolist() == pytest.approx(
        200 * stats.gamma(4, scale=1.25).sf(days) * np.exp(-0.1 * days),
        rel=1e-4 if engine == "ode" else 0.01,
        abs=0.5 * (engine != "ode"),
    )
    assert found.X[10] + found[["a", "b", "death"]].sum().sum() == pytest.approx(found.pulse.sum())


def test_stages_leave_the_reproduction_number_alone():
    assert fw.run(sir(flows={"recovery": {"stages": 3}})).tables["reproduction"]["mean"][
        0
    ] == pytest.approx(2)
