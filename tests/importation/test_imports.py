import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

import firstwave as fw
from firstwave.engines.trajectories import Simulator
from firstwave.model.lowering.build import build_system
from firstwave.tables.cells.places import identify, is_aggregate

COLUMNS = {"place": "country", "volume": "wuhan_passengers_per_day", "cases": "imported_cases"}


def reports(rows):
    return pd.DataFrame(rows, columns=["place", "day", "imported"])


def travel(**volumes):
    return pd.DataFrame({"place": list(volumes), "volume": list(volumes.values())})


@pytest.fixture
def branching():
    return fw.load_model(fw.new_model("importation"))


def test_de_salazars_slope(shared):
    data = shared / "data"
    found = fw.expected_imports(
        data / "desalazar_travel_cases.csv",
        **COLUMNS,
        reference_scores=data / "desalazar_ghs_index.csv",
        floor=6,
        exclude="China",
        seed=1,
    )
    slope = found.tables["slope"].iloc[0]
    assert (slope.places, slope.cases, round(slope.volume, 2), round(slope.estimate, 5)) == (
        49,
        104,
        3128.14,
        0.03325,
    )
    indonesia = found.table.set_index("place").loc["Indonesia"]
    assert indonesia.undetected == indonesia.expected == pytest.approx(4.868, abs=0.001)
    assert indonesia.lower > 0


def test_the_command_has_the_documented_columns_and_treatments(command):
    Path("x.csv").write_text(
        "p,v,c\nA,100,1\nB,300,7\nNA,0,2\nD,,1\nOther Asia,500,3\nTotal,900,14\n"
    )
    status, out, err = command(
        "imports",
        "expected",
        "x.csv",
        "--place",
        "p",
        "--volume",
        "v",
        "--cases",
        "c",
        "--format",
        "csv",
    )
    table = pd.read_csv(io.StringIO(out), keep_default_na=False, na_values=[""])
    assert (status, list(table)[:6]) == (
        0,
        ["place", "reported", "expected", "lower", "upper", "undetected"],
    )
    assert table.place.tolist() == ["A", "B", "NA", "D"]
    assert table.undetected.tolist() == pytest.approx([1, 0, 0, np.nan], nan_ok=True)
    for words in (
        "Other Asia",
        "row 7 as a total",
        "Cases but no travel in NA",
        "No travel volume for D",
    ):
        assert words in err


def test_intervals_cover_counts_that_follow_travel():
    rng, inside = np.random.default_rng(1), []
    for _ in range(10):
        volumes = rng.uniform(1000, 4000, 40)
        table = pd.DataFrame(
            {"p": [f"p{n}" for n in range(40)], "v": volumes, "c": rng.poisson(0.03 * volumes)}
        )
        found = fw.expected_imports(
            table, place="p", volume="v", cases="c", reference=table.p[:20].tolist(), seed=1
        ).table[20:]
        inside.append(found.reported.between(found.lower, found.upper).mean())
    assert 0.92 <= np.mean(inside) <= 0.99


@pytest.mark.parametrize(
    "names",
    [
        "Viet Nam|Vietnam|VNM",
        "Rep  Korea|Korea, South|Republic of Korea|South Korea",
        "US|U.S.A.|United States of America",
        "UK|United Kingdom",
        "Cote d'Ivoire|Ivory Coast",
        "St Lucia|Saint Lucia",
        "new york|New York",
    ],
)
def test_one_place_under_several_names(names):
    assert len({identify(name, {})[0] for name in names.split("|")}) == 1


def test_different_places_stay_apart():
    names = [
        "Niger",
        "Nigeria",
        "Guinea",
        "Guinea-Bissau",
        "Congo",
        "Congo (Democratic Republic)",
        "North Korea",
        "South Korea",
        "Dominica",
        "Dominican Republic",
    ]
    found = [identify(name, {}) for name in names]
    assert (len(set(found)), {how for _, how in found}) == (len(names), {"country"})
    assert not any(map(is_aggregate, [*names, "Allentown", "Sumatra"]))


@pytest.mark.parametrize(
    ("detection", "expected"),
    [
        (0, 0.7519),
        (0.3, 0.4875),
        pytest.param(0.5, 0.2804, marks=pytest.mark.slow),
        pytest.param(0.7, 0.0298, marks=pytest.mark.slow),
    ],
)
def test_the_chance_that_one_import_starts_an_outbreak(branching, detection, expected):
    assert outbreaks(branching.with_values({"detection": detection}), 20_000) == pytest.approx(
        expected, abs=4 * np.sqrt(expected * (1 - expected) / 20_000)
    )


def outbreaks(model, runs, size=250):
    """The share of runs in which one import leads to `size` infected at once."""
    halted = {"total": f"({model.flows[1].formula.text}) * (1 - large)"}
    model = model.replace(
        events={"large": {"when": f"E1 + E2 + I1 + I2 >= {size}"}},
        flows={"infection": halted},
        parameters={"import_rate": 0, "capacity": 1e9},
        compartments={"M1": 1},
    )
    # With every duration cut to a ten-thousandth, the whole outbreak takes place within a day.
    fast = build_system(
        model.with_values({"incubation": 5.2e-4, "infectious": 7.68e-4, "to_isolation": 1e-4}),
        days=1,
    )
    return (
        Simulator(fast, seed=1).run(np.empty((runs, 0))).values([fast.meaning("large")])[0].mean()
    )


def test_superspreading_against_its_generating_function(branching):
    extinct = brentq(lambda q: 0.8 + 0.2 / (1 + 2.68 / 0.4 * (1 - q)) ** 2 - q, 0, 0.99)
    assert outbreaks(
        branching.with_values({"detection": 0, "spreaders": 0.2}), 20_000
    ) == pytest.approx(1 - extinct, abs=0.011)


def test_rates_and_detection_as_the_paper_defines_them():
    rows = [
        ("A", 1, 2),
        ("A", 8, 6),
        ("A", 11, 16),
        ("B", 1, 1),
        ("B", 8, 4),
        ("B", 11, 2),
        ("C", 11, 2),
    ]
    result = fw.assess_imports(
        reports(rows), travel=travel(A=100, B=50, C=25, D=25), runs=50, seed=1
    )
    risk = result.tables["risk"].set_index("place").sort_index()
    assert risk.import_rate.tolist() == pytest.approx(
        np.array([100, 50, 25, 25]) * (20 - 3) / 200 / 10
    )
    assert risk.detection.tolist() == pytest.approx([1, (2 / 2 + 2 / 5) / 2, (0 + 2 / 2.5) / 2, 0])
    assert "B (4 to 2)" in result.warnings[0]
    assert "No reports from D" in result.warnings[1]


def test_lower_capacity_raises_the_risk(branching):
    def risk(**values):
        rows = reports([("A", 35, 19), ("B", 35, 21)])
        return (
            fw.assess_imports(
                rows, travel=travel(A=1, B=1), start=0, model=branching.with_values(values), seed=1
            )
            .tables["risk"]
            .iloc[0]
        )

    ample, short, counting_all = risk(), risk(capacity=0.5), risk(capacity=3, count_isolated=1)
    assert short.lower > ample.upper
    assert counting_all.lower > risk(capacity=3).upper


def test_a_runaway_place_is_stopped_and_counted(branching):
    result = fw.assess_imports(
        reports([("A", 35, 0), ("B", 35, 40)]),
        travel=travel(A=1, B=1),
        start=0,
        days=200,
        model=branching.with_values({"R0": 9}),
        runs=32,
        seed=1,
    )
    result.save("out")
    assert result.tables["risk"].iloc[0][["probability", "local_median"]].tolist() == [1, np.inf]
    assert any("were stopped" in text for text in result.warnings)


def test_a_model_of_ones_own():
    own = {
        "start": 1,
        "end": 9,
        "engine": "binomial",
        "parameters": {"import_rate": 0, "detection": 0},
        "compartments": {"X": 0},
    }
    own["flows"] = {
        "imported": {"to": "X", "total": "import_rate"},
        "local": {"to": "X", "total": "0.7 + 0 * detection"},
    }
    tables = {
        "source": reports([("A", 35, 5), ("B", 35, 5)]),
        "travel": travel(A=1, B=1),
        "start": 0,
    }
    risk = (
        fw.assess_imports(**tables, model=fw.build_model(**own), runs=5000, seed=1)
        .tables["risk"]
        .iloc[0]
    )
    assert risk.lower < 1 - np.exp(-0.7) < risk.upper
    with pytest.raises(fw.InputError, match="lacks the parameter 'import_rate'"):
        fw.assess_imports(**tables, model="second-wave")


def test_the_example_runs_offline_and_is_marked_as_simulated(command, open_page):
    command("new", "imports")
    assert (
        command(
            "imports",
            "assess",
            "reports.csv",
            "--travel",
            "travel.csv",
            "--onward",
            "arrivals.csv",
            "--out",
            "out",
        )[0]
        == 0
    )
    assert all("simulated" in path.read_text() for path in Path("out").iterdir())
    page = open_page("out/report.html", width=375)
    assert [page.locator(f"#{x} svg").count() for x in ("onward", "regression", "projections")] == [
        1,
        1,
        1,
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.slow
def test_the_assessment_for_australia(shared):
    data = shared / "data"
    result = fw.assess_imports(
        data / "who_sitrep_cases.csv",
        cases=["exposed_china", "confirmed"],
        travel=data / "desalazar_travel_cases.csv",
        volume=COLUMNS["volume"],
        onward=data / "abs_arrivals_2019_03.csv",
        arrivals=["visitors_arriving", "residents_returning"],
        destination="Australia",
        aliases=pd.DataFrame({"name": ["UK, CIs & IOM"], "place": ["UK"]}),
        runs=200,
        seed=1,
    )
    onward = result.tables["onward"].set_index("place")
    assert onward.exposure.dropna().is_monotonic_decreasing
    assert "Indonesia" in onward.index[:2]
    assert onward.arrivals["New Zealand"] == 109_920 + 134_780
    assert onward.arrivals[["UK", "US", "Rep  Korea", "Vietnam"]].notna().all()
    assert not any(name.startswith(("Total", "Other", "Australia")) for name in onward.index)
    assert "Australia (15 to 12)" in " ".join(result.warnings)


def test_local_cases_beyond_the_projection_are_warned_of():
    rows = reports([("A", 35, 2), ("B", 35, 2)]).assign(local=[5000, 0])
    result = fw.assess_imports(
        rows, travel=travel(A=1, B=1), start=0, local="local", runs=64, seed=1
    )
    assert any("than the model allows in A (5,000)." in text for text in result.warnings)


def test_isolation_in_stages_takes_an_erlang_time(branching):
    def spread(stages):
        model = branching.with_values(
            {
                "import_rate": 0,
                "R0": 0,
                "D": 1000,
                "to_isolation": 4,
                "infectious": 1e9,
                "isolation_stages": stages,
            }
        )
        return fw.simulate(model, engine="ode").trajectories.isolation[:6].sum() / 1000

    # Those there at the start are spread over the stages.
    exact = [stats.gamma(np.arange(k) + 1, scale=4 / k).cdf(6).mean() for k in (1, 4)]
    assert [spread(1), spread(4)] == pytest.approx(exact, abs=1e-5)


def test_doubt_about_detection_reaches_the_chance():
    """Local cases are Poisson in the missed imports, so the chance has a closed form."""
    model = fw.build_model(
        start=1,
        end=3,
        engine="binomial",
        parameters={"import_rate": 1, "detection": 1},
        compartments={"X": 0},
        flows={
            "imported": {"to": "X", "total": "import_rate"},
            "local": {"to": "X", "total": "5 * import_rate * (1 - detection)"},
        },
    )
    # The trusted places lie exactly on the line, so the slope is not in doubt.
    rows = [
        (x, day, n * day // 10) for x, n in {"A": 20, "B": 40, "C": 1}.items() for day in (0, 10)
    ]
    risk = (
        fw.assess_imports(
            reports(rows),
            travel=travel(A=200, B=400, C=40),
            reference=["A", "B"],
            model=model,
            days=1,
            runs=20_000,
            seed=1,
        )
        .tables["risk"]
        .set_index("place")
    )
    assert risk.loc["A", "probability"] == 0
    for place, reported, expected in (("A", 20, 20), ("C", 1, 4)):
        uncut = stats.gamma(reported + 0.5, scale=1 / expected)
        detection = uncut.ppf(np.linspace(0, uncut.cdf(1), 10_001)[1:-1])
        chance = -np.expm1(-5 * expected / 10 * (1 - detection))
        row = risk.loc[place]
        assert row["probability_with_doubt"] == pytest.approx(chance.mean(), abs=0.015)
        assert [row["lower_with_doubt"], row["upper_with_doubt"]] == pytest.approx(
            np.quantile(chance, [0.025, 0.975]), abs=0.03
        )
