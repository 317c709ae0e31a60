from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import arrivals, counts, flow, run, sir, small
from scipy import stats

import firstwave as fw

ENGINES = ["ode", "euler", "binomial", "gillespie"]


def inflow(**more):
    more.setdefault("parameters", {"a": 10})
    return small({"X": 0}, {"f": flow(None, "X", total="a")}, **more)


def tables(model, **options):
    return fw.run(model, seed=1, **options).tables


@pytest.mark.parametrize("engine", ENGINES)
def test_a_scenario_equal_to_the_baseline_averts_exactly_nothing(engine):
    scenarios = {
        "empty": {},
        "by_one": {"changes": [{"from": 9, "scale": {"b": 1}}]},
        "same": {"changes": [{"when": "I > 50", "set": {"g": 0.25}}]},
    }
    model = sir(
        engine=engine,
        parameters={"b": "~ uniform(0.3, 0.7)"},
        scenarios=scenarios,
        projection={"runs": 200},
    )
    averted = tables(model)["averted"]
    assert len(averted) == 3 * 2 * 3
    assert not averted[["mean", "sd", "lower", "upper"]].to_numpy().any()


def test_averted_is_taken_draw_by_draw_from_the_posterior():
    model = arrivals("poisson(arrival)", {"a": "~ gamma(shape=1, scale=100)"}, end=10)
    model = model.replace(scenarios={"half": {"changes": [{"from": 7, "scale": {"a": 0.5}}]}})
    averted = tables(model, data=counts([5] * 6), ess=8000)["averted"].set_index("unit")
    exact = 2 * stats.gamma(31, scale=1 / 6.01).ppf([0.025, 0.5, 0.975])
    assert averted.loc["absolute", ["lower", "median", "upper"]].tolist() == pytest.approx(
        exact, rel=0.03
    )
    assert averted.loc["percent", ["lower", "upper"]].tolist() == pytest.approx([20, 20])
    assert averted.loc["percent_of_scenario", "median"] == pytest.approx(25)


def test_each_kind_of_measure():
    measures = {
        "all": {"total": "f"},
        "part": {"total": "f", "from": 3, "until": 5},
        "later": {"mean": "X", "during": "two"},
        "then": {"value": "X", "on": 4},
        "top": {"peak": "X * (70 - 2 * t * 5) / 10"},
        "over": {"first": "X > 35"},
        "over_for_long": {"first": "X > 35", "days": 3},
        "never": {"first": "X > 1000"},
        "since": {"first": "X >= 90", "after": "half"},
    }
    found = tables(
        inflow(
            engine="euler",
            periods={"one": 1, "two": 8},
            measures=measures,
            events={"half": {"when": "cumulative(f) >= 50"}},
        )
    )
    assert found["measures"].set_index("name")["median"].to_dict() == {
        "all": 100,
        "part": 30,
        "later": 90,
        "then": 40,
        "top": 120,
        "since": 4,
    }
    dates = found["dates"].set_index("name")
    assert dates["median"].tolist() == [3, 4, 6, None]
    assert dates.probability.tolist() == [1, 1, 1, 0]


def test_runs_in_which_it_never_happens_are_counted():
    model = inflow(
        engine="gillespie",
        parameters={"a": 0.05},
        measures={"any": {"first": "X > 0"}},
        projection={"runs": 20_000},
    )
    result = fw.run(model, seed=1)
    row = result.tables["dates"].iloc[0]
    assert row.probability == pytest.approx(1 - np.exp(-0.5), abs=0.014)
    assert (row.runs, row.lower, row["median"], row.upper, row.median_if_ever) == (
        20_000,
        1,
        None,
        None,
        5,
    )
    assert "of runs; in those" in result.findings[0]
    assert "only that of happening by then" in result.warnings[0]


def test_a_peak_on_the_last_day_is_warned_of():
    assert "still rising" in fw.run(sir(end=10, measures={"top": {"peak": "I"}})).warnings[0]
    assert (
        fw.run(sir(end=10, projection={"end": 90}, measures={"top": {"peak": "I"}})).warnings == []
    )


def test_a_change_fires_at_the_moment_its_condition_holds():
    scenarios = {"stop": {"changes": [{"when": "X >= 42.5", "scale": {"a": 0.1}}]}}
    assert run(inflow(scenarios=scenarios), scenario="stop").X[10] == pytest.approx(
        42.5 + 5.75, abs=1e-6
    )
    assert run(inflow(scenarios=scenarios, engine="euler"), scenario="stop").X[10] == pytest.approx(
        55
    )
    halted = inflow(
        end=30,
        engine="gillespie",
        scenarios={"stop": {"changes": [{"when": "X >= 42", "set": {"a": 0}}]}},
    )
    assert set(
        fw.simulate(halted, scenario="stop", runs=200, seed=1).trajectories.query("date == 30").X
    ) == {42}


@pytest.mark.parametrize("engine", ["binomial", "gillespie"])
def test_days_without_a_case_against_a_plain_count(engine):
    flows = {"f": flow(None, "X", total=0.4), "g": flow(None, "Y", total="1000 * quiet")}
    model = small(
        {"X": 0, "Y": 0},
        flows,
        end=40,
        engine=engine,
        events={"quiet": {"when": "f == 0", "days": 4, "from": 3}},
    )
    for _, one in fw.simulate(model, runs=100, seed=1).trajectories.groupby("run"):
        quiet = ((one.f == 0) & (one.date >= 3)).rolling(4).sum() == 4
        assert (one.g > 0).tolist() == quiet.cummax().shift(fill_value=False).tolist()


def test_values_are_remembered_from_events_and_periods():
    outputs = {"at_event": "at(full, t)", "at_period": "at(two, X)"}
    found = run(
        inflow(periods={"one": 1, "two": 4}, events={"full": {"when": "X >= 67"}}, outputs=outputs)
    )
    assert (found.at_event[10], found.at_period[10], found.at_period[2]) == pytest.approx(
        (6.7, 30, 20), abs=1e-6
    )


def test_beats_against_simulated_races():
    more = {
        "periods": {"one": 1, "two": 4, "three": 6},
        "parameters": {"a": 1, "h": {"one": 0.05, "two": 0.6, "three": 0.1}},
    }
    exact = run(inflow(outputs={"q": "beats(h, 0.2)"}, **more)).q
    flows = {"won": flow("X", "W", rate="h"), "lost": flow("X", None, rate=0.2)}
    assert run(small({"X": 1, "W": 0}, flows, end=200, **more)).W[200] == pytest.approx(
        exact[1], rel=1e-7
    )
    assert exact[6] == exact[10] == pytest.approx(1 / 3)


def test_a_parameter_from_a_dated_column():
    Path("imports.csv").write_text("day;place;n\n2;a;4\n5;a;10\n2;b;99\n")
    table = {"file": "imports.csv", "date": "day", "column": "n", "where": {"place": "a"}}
    for fill, expected in (
        (0, [0, 4, 0, 0, 10, 0]),
        ("previous", [4, 4, 4, 4, 10, 10]),
        ("linear", [4, 4, 6, 8, 10, 10]),
    ):
        assert run(
            inflow(end=6, parameters={"a": {**table, "fill": fill}})
        ).f.tolist() == pytest.approx(expected)
    with pytest.raises(fw.InputError, match=r"parameter 'a': no value for day 1.*fill = 0"):
        run(inflow(parameters={"a": table}))


def test_a_saved_fit_keeps_its_dated_parameters():
    Path("m.csv").write_text("date,m\n1,1\n4,3\n")
    parameters = {
        "k": "~ uniform(0, 9)",
        "m": {"file": "m.csv", "column": "m", "fill": "previous"},
        "a": "k * m",
    }
    fit = fw.fit(
        arrivals("poisson(arrival)", parameters, end=6), data=counts([2, 3, 2, 7, 6, 5]), seed=1
    )
    fit.save("out")
    Path("m.csv").unlink()
    again = fw.run(fw.load_fit("out"))
    again.save("out")
    assert again.tables["predictions"].expected[5] == pytest.approx(
        3 * fit.draws.k.mean(), rel=0.02
    )


def test_sweeps_over_values_and_dates():
    model = inflow(
        periods={"one": 1, "two": 6},
        parameters={"a": {"one": "k", "two": "2 * k"}, "k": 10, "cut": 0.5},
        scenarios={"cut": {"changes": [{"from": 2, "until": 3, "scale": {"a": "1 - cut"}}]}},
        sweeps={
            "both": {
                "scenario": "cut",
                "over": {"from": [1, 5, 10], "cut": {"from": 0.1, "to": 0.3, "by": 0.2}},
            },
            "sooner": {"over": {"two": [3, 11], "X": [7]}},
        },
        measures={"last": {"value": "X"}},
    )
    result = fw.run(model)
    result.save("out")
    both, sooner = (pd.read_csv(f"out/sweep-{name}.csv") for name in model.sweeps)
    assert both[["from", "cut"]].to_numpy().tolist() == [
        [1, 0.1],
        [1, 0.3],
        [5, 0.1],
        [5, 0.3],
        [10, 0.1],
        [10, 0.3],
    ]
    assert both["median"].tolist() == pytest.approx([148, 144, 147, 141, 148, 144])
    assert sooner["median"].tolist() == pytest.approx([187, 107])


def test_a_failing_scenario_is_named_by_check_and_run():
    model = sir(engine="euler", scenarios={"fast": {"changes": [{"from": 5, "scale": {"g": 9}}]}})
    for work in (fw.check, fw.run):
        with pytest.raises(fw.InputError, match=r"scenario 'fast'.*compartment 'I'.*day 5"):
            work(model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"measures": {"m": {"total": "infecton"}}}, "did you mean 'infection'"),
        ({"measures": {"m": {"total": "I", "peak": "I"}}}, "give one of"),
        ({"measures": {"m": {"value": "I", "on": 61}}}, "not simulated"),
        ({"measures": {"m": {"first": "I > 1", "after": "x"}}}, "unknown event"),
        ({"sweeps": {"s": {"over": {"bb": [1]}}}}, "did you mean 'b'"),
        ({"sweeps": {"s": {"over": {"b": {"from": 0, "to": 1, "by": 1e-12}}}}}, "2,500 points"),
        ({"sweeps": {"s": {"over": {"from": [3]}}}}, "no changes to move"),
        ({"scenarios": {"s": {"changes": [{"days": 3, "set": {"b": 1}}]}}}, "goes with `when`"),
        ({"outputs": {"o": "at(nothing, I)"}}, "not an event or a period"),
        ({"outputs": {"o": "beats(I, 1)"}}, "beats cannot use 'I'"),
        ({"projection": {"engine": "binomal"}}, "did you mean 'binomial'"),
        ({"variants": {"v": {"parameters": {"b": "bb"}}}}, "(?s)variants.v.*unknown name 'bb'"),
        ({"sensitivity": {"method": "sobol", "over": "posterior"}}, "independent inputs"),
    ],
)
def test_mistakes_in_questions(changes, message):
    with pytest.raises(fw.InputError, match=message):
        fw.check(sir(**changes))


def test_the_report_shows_every_answer_and_keeps_text_as_text(open_page):
    text = "<script>alert(1)</script> $\\bad{$"
    model = sir(
        parameters={"b": "~ uniform(0.3, 0.7)"},
        projection={"engine": "binomial", "runs": 100, "end": 200},
        measures={"m": {"total": "infection"}, "top": {"peak": "I"}, "gone": {"first": "I == 0"}},
        scenarios={"s": {"changes": [{"from": 9, "scale": {"b": 0.5}}]}},
        sweeps={"w": {"scenario": "s", "over": {"from": [5, 15], "g": [0.2, 0.3]}}},
        variants={"v": {"parameters": {"g": 0.3}}, text: {}},
        sensitivity={"runs": 256},
        labels=dict.fromkeys(("m", "s", "w", "v", "g"), text),
    )
    fw.run(model, seed=1).save("out")
    page = open_page("out/report.html", width=375)
    for section in ("scenarios", "sweeps", "variants", "sensitivity"):
        assert page.locator(f"#{section} svg").count() == 1
        assert "alert(1)" in page.locator(f"#{section}").text_content()
    assert page.locator("script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
