import numpy as np
import pandas as pd
import pytest
from examples import flow, sir, small
from random_runs import assert_distributed, by_day
from scipy import stats

import firstwave as fw

RANDOM = pytest.mark.parametrize("engine", ["binomial", "gillespie"])
ALL = pytest.mark.parametrize("engine", ["ode", "euler", "binomial", "gillespie"])


@pytest.mark.parametrize(
    ("n", "p"),
    [
        (1, 0.3),
        (20, 0.1),
        (99, 0.1),
        (101, 0.1),
        (20, 0.5),
        (40, 0.97),
        (5000, 0.6),
        (10**9, 3e-9),
        (10**10, 0.2),
    ],
)
def test_binomial_draws(n, p):
    model = small({"X": n}, {"f": flow("X", None, rate=p)}, end=1, engine="binomial")
    assert_distributed(by_day(model, 200_000)["f"][:, 0], stats.binom(n, p))


@pytest.mark.parametrize("mean", [0.05, 2, 9.9, 10, 37.5, 1e4, 1e9])
def test_poisson_draws(mean):
    model = small({"X": 0}, {"f": flow(None, "X", total=mean)}, end=1, engine="binomial")
    assert_distributed(by_day(model, 200_000)["f"][:, 0], stats.poisson(mean))


def test_exits_are_multinomial_with_chance_rate_times_step():
    flows = {
        "a": flow("X", None, rate=0.2),
        "b": flow("X", None, total="0.5 * X"),
        "c": flow("X", None, rate=0.3),
    }
    found = by_day(small({"X": 100}, flows, end=1, engine="binomial"), 50_000)
    for name, chance in zip("abc", (0.2, 0.5, 0.3), strict=True):
        assert_distributed(found[name][:, 0], stats.binom(100, chance))
    assert not found["X"].any()
    assert np.cov(found["a"].T, found["b"].T)[0, 1] == pytest.approx(-10, abs=0.4)
    halves = by_day(
        small({"X": 100}, {"a": flows["a"]}, end=1, engine="binomial", step=0.5), 50_000
    )
    assert_distributed(halves["X"][:, 0], stats.binom(100, 0.81))


@pytest.mark.parametrize(
    ("case", "start", "births", "deaths"),
    [("00001", 100, "0.1 * X", 0.11), ("00003", 100, "X", 1.1), ("00020", 0, 1, 0.1)],
)
def test_the_discrete_stochastic_models_test_suite(shared, case, start, births, deaths):
    flows = {"birth": flow(None, "X", total=births), "death": flow("X", None, rate=deaths)}
    found = by_day(small({"X": start}, flows, end=50, engine="gillespie"), 10_000)["X"]
    _, mean, sd = pd.read_csv(shared / f"golden/dsmts_{case}_expected.csv").to_numpy()[1:].T
    assert (np.abs(100 * (found.mean(axis=0) - mean) / sd) > 3).sum() <= 1
    # The suite's test of the variance takes counts to be normal; once most runs are extinct they
    # are far from it, so its spread is taken from the runs' own fourth moment.
    squares = (found - mean) ** 2
    spread = squares.std(axis=0) / 100 if case == "00003" else sd**2 / np.sqrt(5000)
    assert (np.abs(squares.mean(axis=0) - sd**2) > 5 * spread).sum() <= 1


@pytest.mark.parametrize(
    ("total", "means"),
    [
        ("3 * t^2", [1, 7, 19]),
        ("10 * (1 + sin(8 * pi * t))", [10, 10, 10]),
        ("4000 * (1.4 < t < 1.401)", [0, 4, 0]),
        ("5000 * exp(-((t - 1.5) / 0.001)^2)", [0, 5 * np.sqrt(np.pi), 0]),
        ("20 * (sin(2 * pi * t) > 0.5)", [20 / 3] * 3),
        ("6 * max(0, t - 1.5)", [0, 0.75, 6]),
    ],
)
def test_gillespie_is_exact_when_rates_change_with_time(total, means):
    found = by_day(
        small({"X": 0}, {"f": flow(None, "X", total=total)}, end=3, engine="gillespie"), 20_000
    )["f"]
    for counts, mean in zip(found.T, means, strict=True):
        if mean:
            assert_distributed(counts, stats.poisson(mean))
        else:
            assert not counts.any()


def test_gillespie_survival_under_a_rising_and_jumping_hazard():
    more = {"periods": {"a": 1, "b": 3}, "parameters": {"k": {"a": 0.1, "b": 0.02}}}
    model = small(
        {"X": 50}, {"f": flow("X", None, rate="k * t")}, end=6, engine="gillespie", **more
    )
    assert_distributed(by_day(model, 20_000)["X"][:, -1], stats.binom(50, np.exp(-0.2 - 0.32)))


def test_chance_of_a_major_outbreak_and_its_size():
    found = by_day(sir(end=300, engine="gillespie", compartments={"S": 9999, "I": 1}), 2000)["R"][
        :, -1
    ]
    major = found > 1000
    assert major.mean() == pytest.approx(0.5, abs=4 * 0.0112)
    assert found[major].mean() == pytest.approx(7968, rel=0.002)


@RANDOM
def test_counts_are_whole_and_conserved(engine):
    found = by_day(sir(engine=engine, compartments={"S": "N - I", "I": 10.25}), 2000)
    assert all(found[name].dtype.kind == "i" and found[name].min() >= 0 for name in "SIR")
    assert (found["S"] + found["I"] + found["R"] == 10_000).all()
    started = found["I"] - (found["infection"] - found["recovery"]).cumsum(axis=1)
    assert (started == started[:, :1]).all()
    assert started.mean() == pytest.approx(10.25, abs=0.04)


@RANDOM
@pytest.mark.parametrize("total", ["n", "100 * (99 <= t < 100)"])
def test_an_import_still_happens_after_all_rates_have_reached_zero(engine, total):
    more = {
        "periods": {"a": 1, "b": 100, "c": 101},
        "parameters": {"n": {"a": 0, "b": 100, "c": 0}},
    }
    flows = {"f": flow(None, "X", total=total), "g": flow("X", None, rate=0.9)}
    found = by_day(small({"X": 3}, flows, end=200, engine=engine, **more), 2000)
    assert not found["X"][:, 98].any()
    assert not np.delete(found["f"], 99, axis=1).any()
    assert_distributed(found["f"][:, 99], stats.poisson(100))


@RANDOM
def test_vaccination_stops_when_nobody_is_left(engine):
    found = by_day(
        small({"S": 100, "V": 0}, {"jab": flow("S", "V", total=60)}, end=3, engine=engine)
    )
    assert (found["S"].min(), found["V"][:, -1].min(), found["V"].max()) == (0, 100, 100)
    assert_distributed(found["jab"][:, 0], stats.poisson(60))


def test_exit_rates_beyond_one_name_the_compartment_and_date():
    model = small({"X": 100}, {"f": flow("X", None, rate="t / 4")}, engine="binomial")
    with pytest.raises(fw.InputError, match=r"compartment 'X'.* day 6.*step = 0\.5"):
        fw.simulate(model)


@ALL
def test_overlapping_cuts_multiply(engine):
    changes = [{"from": 2, "scale": {"a": 0.7}}, {"from": 3, "scale": {"a": 0.3}}]
    model = small(
        {"X": 0},
        {"f": flow(None, "X", total="a")},
        end=3,
        engine=engine,
        parameters={"a": 100},
        scenarios={"cuts": {"changes": changes}},
    )
    assert by_day(model, scenario="cuts")["f"].mean(axis=0) == pytest.approx([100, 70, 21], abs=0.6)


@RANDOM
def test_a_seed_gives_the_same_runs_on_any_threads_lanes_and_batches(engine, monkeypatch):
    model = sir(engine=engine, parameters={"b": "0.5 + 0.1 * sin(t)"})
    expected = fw.simulate(model, runs=101, seed=1).trajectories
    monkeypatch.setattr("firstwave.engines.trajectories._NUMBERS_A_BATCH", 1)
    for threads, lanes in ((1, 16), (3, 8), (2, 1)):
        monkeypatch.setenv("FIRSTWAVE_THREADS", str(threads))
        monkeypatch.setenv("FIRSTWAVE_LANES", str(lanes))
        assert fw.simulate(model, runs=101, seed=1).trajectories.equals(expected)
    assert not fw.simulate(model, runs=101, seed=2).trajectories.equals(expected)
    assert expected.groupby("run").I.sum().nunique() > 95


def test_billions_of_events_are_refused_at_once():
    huge = sir(end=300, engine="gillespie", parameters={"N": 8e9}, compartments={"S": 8e9})
    with pytest.raises(fw.InputError, match=r"1\.3e\+10 events.*binomial"):
        fw.simulate(huge)
    assert fw.simulate(huge, engine="binomial", seed=1).trajectories.R.max() > 6e9


def test_a_run_that_explodes_only_by_chance_is_stopped():
    flows = {
        "spark": flow(None, "X", total="0.5 * (t < 1)"),
        "fire": flow(None, "X", total="1e12 * (X >= 1)"),
    }
    with pytest.raises(fw.InputError, match=r"billions of events.*binomial"):
        fw.simulate(small({"X": 0}, flows, engine="gillespie"), runs=50, seed=1)


@pytest.mark.parametrize("kept", [10**9, 1])
def test_the_summary_agrees_with_the_runs_whether_or_not_all_are_kept(kept, monkeypatch):
    monkeypatch.setattr(
        "firstwave.modelling.curves.methods.running_quantiles._NUMBERS_KEPT_WHOLE", kept
    )
    monkeypatch.setattr("firstwave.engines.trajectories._NUMBERS_A_BATCH", 50_000)
    model = sir(
        end=12,
        engine="binomial",
        parameters={"b": "~ uniform(0.2, 0.9)"},
        outputs={"o": "b * I", "fixed": 0.1},
    )
    result = fw.simulate(model, runs=30_001, seed=1)
    summary, last = (
        result.summary.query("date == 12").set_index("name"),
        result.trajectories.query("date == 12").o,
    )
    assert summary.loc["o", ["mean", "sd"]].tolist() == pytest.approx(
        [last.mean(), last.std()], rel=1e-10
    )
    ranks = [(last <= summary.loc["o", key]).mean() for key in ("lower", "median", "upper")]
    assert ranks == pytest.approx([0.025, 0.5, 0.975], abs=0.005 if kept == 1 else 1e-4)
    assert summary.loc["fixed", "sd"] == 0


def test_the_command_writes_whole_numbers_or_a_summary(command):
    sir().save("m.toml")
    assert (
        command(
            "simulate", "m.toml", "--engine", "gillespie", "--runs", 3, "--end", 5, "--out", "a"
        )[0]
        == 0
    )
    table = pd.read_csv("a/trajectories.csv")
    assert (len(table), set(table.dtypes.astype(str))) == (15, {"int64"})
    assert (
        command(
            "simulate", "m.toml", "--engine", "binomial", "--runs", 99, "--summary", "--out", "b"
        )[0]
        == 0
    )
    assert list(pd.read_csv("b/summary.csv")) == [
        "name",
        "date",
        "mean",
        "sd",
        "lower",
        "median",
        "upper",
    ]
