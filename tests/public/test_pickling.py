"""A pickled result opens in another process, without the files that it came from."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from examples import STEADY_COUNTS, counts, steady

import firstwave as fw

TABLE = counts(STEADY_COUNTS)
KEPT = Path(__file__).parents[1] / "kept"
OPENER = """
import pickle, pathlib, sys
tables = {}
for name, result in pickle.loads(pathlib.Path("results.pickle").read_bytes()).items():
    tables[name] = result.tables, result.warnings, repr(result).splitlines()[0]
    # This batch has no reproduction number to plot.
    if hasattr(result, "plot") and name != "batch":
        result.plot()
    if name in sys.argv:
        result.save(name)
pathlib.Path("tables.pickle").write_bytes(pickle.dumps(tables))
"""


def of_tables():
    cases = fw.new_model("line-list", "inputs") / "simulated-line-list.csv"
    return {
        "check": fw.check(cases),
        "delay": fw.delay(cases, from_="Date of onset", to="Date reported"),
        "rt": fw.rt(cases, disease="covid-19"),
        "report": fw.report(TABLE),
    }


def of_models():
    fit = fw.fit(steady(), data=TABLE, ess=200)
    random = fw.load_fit(KEPT / "format-2")
    asked = steady().replace(scenarios={"more": {"changes": [{"from": 20, "scale": {"a": 2}}]}})
    return {
        "fit": fit,
        "run": fw.run(asked, fit=fit),
        "random fit": random,
        "simulate": fw.simulate(random.model, fit=random, runs=3),
    }


def of_the_rest():
    cases = fw.new_model("line-list", "inputs") / "simulated-line-list.csv"
    abroad = fw.new_model("imports", "inputs")
    ahead = fw.forecast(TABLE[:30], horizon=3)
    towns = pd.concat([TABLE.assign(town="A"), TABLE.assign(town="B")])
    places = pd.DataFrame({"p": list("ABC"), "v": [9, 5, 2], "c": [8, 5, 3]})
    questions = {
        "measures": {"all": {"total": "arrival"}},
        "variants": {"vague": {"parameters": {"a": "~ uniform(0, 90)"}}},
    }
    return {
        "growth": fw.growth(cases),
        "renewal": fw.rt(cases, disease="covid-19", method="renewal"),
        "nowcast": fw.nowcast(cases),
        "cfr": fw.cfr(cases, cases="Date of onset", deaths="Date of death", disease="covid-19"),
        "describe": fw.describe(cases, by="Sex"),
        "report": fw.report(cases, disease="covid-19"),
        "forecast": ahead,
        "score": fw.score(ahead.table, truth=TABLE),
        "backtest": fw.backtest(cases, horizon=7),
        "expected": fw.expected_imports(places, place="p", volume="v", cases="c"),
        "assess": fw.assess_imports(abroad / "reports.csv", travel=abroad / "travel.csv", runs=50),
        "model check": fw.check("sars-2003"),
        "mpox": fw.simulate(fw.new_model("mpox", "inputs"), runs=2),
        "run": fw.run(steady().replace(**questions), data=TABLE, ess=200, workers=1),
        "sweeps": fw.run("second-wave"),
        "drift": fw.fit("sars-2003-drift", ess=200),
        "model forecast": fw.forecast(steady(), data=TABLE, horizon=3, ess=200),
        "model backtest": fw.backtest(steady(), data=TABLE, ess=200, workers=1),
        "priors": fw.priors(steady(), data=TABLE),
        "compare": fw.compare(steady(), data=TABLE),
        "calibrate": fw.calibrate(steady(), data=TABLE, refits=20, workers=1),
        "batch": fw.batch(steady(), by="town", data=towns, ess=200, workers=1),
    }


@pytest.mark.parametrize(
    ("makers", "saved"),
    [
        ((of_tables, of_models), ["random fit"]),
        pytest.param((of_the_rest,), ["report", "run", "assess"], marks=pytest.mark.slow),
    ],
    ids=["each kind", "each function"],
)
def test_results_pickle(makers, saved):
    results = {name: result for make in makers for name, result in make().items()}
    here = {name: result.tables for name, result in results.items()}
    Path("results.pickle").write_bytes(pickle.dumps(results))
    shutil.rmtree("inputs")
    subprocess.run([sys.executable, "-c", OPENER, *saved], check=True)
    for name, (tables, warnings, heading) in pickle.loads(
        Path("tables.pickle").read_bytes()
    ).items():
        assert list(tables) == list(here[name]) and warnings == results[name].warnings
        assert heading == repr(results[name]).splitlines()[0]
        for key, table in tables.items():
            pd.testing.assert_frame_equal(table, here[name][key])
    assert all(any(Path(name).glob("*.csv")) for name in saved)


def test_unpickled_results_are_taken_as_inputs():
    cases = fw.new_model("line-list") / "simulated-line-list.csv"
    nowcast, fit = fw.nowcast(cases, seed=1), fw.fit(steady(), data=TABLE, ess=200, seed=1)
    for result, ask in (
        (nowcast, lambda x: fw.rt(x, disease="covid-19", seed=1)),
        (fit, lambda x: fw.forecast(x, horizon=2, seed=1)),
    ):
        pd.testing.assert_frame_equal(
            ask(pickle.loads(pickle.dumps(result))).table, ask(result).table
        )


def test_an_error_pickles_with_its_problems_and_choices():
    with pytest.raises(fw.InputError) as caught:
        fw.growth(counts([5] * 3, ["01/02/2025", "01/03/2025", "01/04/2025"]))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.problems) == (str(caught.value), caught.value.problems)
    assert copy.choices == caught.value.choices != ()
