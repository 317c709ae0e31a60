"""One simulated outbreak, written in many ways, must always be read as the same."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firstwave as fw

RNG = np.random.default_rng(1)
DATES = pd.date_range("2024-03-04", periods=28)
CURVE = 30 * np.exp(-(((np.arange(28) - 10) / 9) ** 2)) + 3
LONG = pd.concat(
    pd.DataFrame({"date": DATES, "region": name, "cases": RNG.poisson(CURVE * size)})
    for name, size in (("North", 1), ("São Paulo", 2), ("West", 0.5))
).reset_index(drop=True)
TRUTH = LONG.groupby("region")["cases"].sum().to_dict()
WIDE = LONG.pivot(index="date", columns="region", values="cases")
PEOPLE = LONG.loc[LONG.index.repeat(LONG["cases"]), ["date", "region"]].reset_index(drop=True)


def with_sum(name):
    return pd.concat(
        [LONG, LONG.groupby("date", as_index=False)["cases"].sum().assign(region=name)]
    )


def by_age():
    young = LONG["cases"] // 3
    parts = {"0-17": young, "18+": LONG["cases"] - young, "All ages": LONG["cases"]}
    return pd.concat(LONG.assign(age=age, cases=cases) for age, cases in parts.items())


def headed(*headings):
    return LONG.set_axis(headings, axis=1).assign(other=RNG.integers(9, size=len(LONG)))


LAYOUTS = {
    "shuffled": LONG.sample(frac=1, random_state=1),
    "running totals": LONG.assign(cases=LONG.groupby("region")["cases"].cumsum()),
    "a total by name": with_sum("Total"),
    "a total by its numbers": with_sum("Brazil"),
    "parts and their total": by_age(),
    "a column for each place": WIDE.assign(ALL=WIDE.sum(axis=1)).reset_index(),
    "a column for each date": WIDE.T.rename(columns=lambda day: f"{day:%Y-%m-%d}").reset_index(),
    "year, month and day": LONG.drop(columns="date").assign(
        year=2024, month=LONG["date"].dt.month, day=LONG["date"].dt.day
    ),
    "two spellings": LONG.assign(
        region=LONG["region"].mask(
            (LONG.index % 5 == 0) & (LONG["region"] > "S"),
            LONG["region"].str.upper().str.replace("Ã", "A"),
        )
    ),
    "Spanish": headed("fecha", "provincia", "casos nuevos"),
    "French": headed("jour", "département", "nouveaux cas"),
    "German": headed("Meldedatum", "Landkreis", "AnzahlFall"),
    "Russian": headed("Дата", "Регион", "Случаи"),
    "Chinese": headed("日期", "省份", "新增确诊"),
    "Korean": headed("날짜", "지역", "확진자"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_counts(layout):
    LAYOUTS[layout].to_csv("x.csv", index=False)
    assert fw.check("x.csv").tables["totals"].set_index("place")["cases"].to_dict() == TRUTH


@pytest.mark.parametrize("heading", ["No.", "Case number", "n", "Nº"])
def test_a_column_that_numbers_the_rows_is_no_count(heading):
    people = PEOPLE.assign(**{heading: PEOPLE.index + 1001})
    assert (
        fw.check(people, by="region").tables["totals"].set_index("place")["cases"].to_dict()
        == TRUTH
    )


@pytest.mark.parametrize(
    ("died", "lived"),
    [
        (1, 0),
        ("yes", "no"),
        ("Deceased", "Released"),
        ("Óbito", "Cura"),
        ("死亡", "治愈"),
        (True, False),
    ],
)
def test_outcomes(died, lived):
    heading = "outcome" if isinstance(died, str) and died != "yes" else "died"
    people = PEOPLE.assign(**{heading: [died if row % 10 == 0 else lived for row in PEOPLE.index]})
    assert fw.check(people).tables["totals"]["deaths"].item() == len(PEOPLE[::10])


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y", "%Y-%m-01"])
def test_months(form):
    """Exactly 1% a day, in months of 28 to 31 days."""
    days = pd.Series(1e4 * np.exp(0.01 * np.arange(365)), pd.date_range("2023-01-01", periods=365))
    months = days.resample("MS").sum().round()
    table = pd.DataFrame({"month": months.index.strftime(form), "new_cases": months.to_numpy()})
    assert fw.growth(table).table["estimate"][0] == pytest.approx(0.01, abs=1e-6)


@pytest.mark.parametrize(
    ("heading", "last_day", "kind"),
    [("MMWR week", "2026-01-24", "MMWR"), ("week", "2026-01-18", "ISO")],
)
def test_the_kind_of_week_is_stated(heading, last_day, kind):
    checked = fw.check(pd.DataFrame({heading: ["2026-W01", "2026-W02", "2026-W03"], "cases": 5}))
    assert str(checked.tables["totals"]["until"].item()) == last_day
    assert any(f"{kind} weeks" in text for text in checked.notes)


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_weekly_triangle(cumulative):
    shares = np.cumsum([500, 300, 200, 0]) if cumulative else [500, 300, 200, 0]
    weeks = pd.date_range("2024-01-06", periods=10, freq="7D")
    rows = [
        (weeks[a], weeks[a + d], n) for a in range(10) for d, n in enumerate(shares) if a + d < 10
    ]
    triangle = pd.DataFrame(rows, columns=["onset", "report", "cases"])
    table = fw.nowcast(triangle, seed=1).table
    assert table["date"].tolist() == weeks.tolist()
    assert table["estimate"].to_numpy() == pytest.approx(1000, abs=1)
    rt = fw.rt(triangle, serial_interval="gamma(mean=5, sd=3)", seed=1).table
    assert rt["mean"].iloc[-1] == pytest.approx(1, abs=0.1)


TOTAL = LONG["cases"].sum()
DAILY = WIDE.sum(axis=1).rename("cases").reset_index()
DOUBTFUL = {
    "several places": LONG,
    "a copied row": pd.concat([DAILY, DAILY[5:6]]),
    "a missing row": pd.concat(
        [DAILY, DAILY[-1:].assign(date=DATES[-1] + pd.Timedelta(days=2), cases=0)]
    ),
    "a correction": DAILY.assign(
        cases=DAILY["cases"] + np.isin(DAILY.index, [9]) * 500 - np.isin(DAILY.index, [10]) * 500
    ),
    "stacked kinds": pd.concat([DAILY.assign(kind="cases"), DAILY.assign(kind="deaths", cases=1)]),
}


@pytest.mark.parametrize("fault", DOUBTFUL)
def test_following_an_errors_advice_gives_the_right_total(command, fault):
    DOUBTFUL[fault].to_csv("x.csv", index=False)
    status, _, said = command("growth", "x.csv")
    ways = re.findall(r'--(?:add-up|drop-repeats|repair|gaps \w+|by "\w+"|where "kind=\w+")', said)
    assert status == 2 and ways
    for way in ways:
        assert f" {TOTAL:,} cases" in command("check", "x.csv", *shlex.split(way))[1], way


@pytest.mark.parametrize("bad", ["<5", "2.5"])
def test_a_bad_cell_costs_only_its_own_place(bad):
    table = LONG.astype({"cases": str})
    table.loc[3, "cases"] = bad
    result = fw.growth(table, by="region")
    assert (set(result.table["region"]), result.converged) == ({"São Paulo", "West"}, False)
    assert bad in result.warnings[0]


def test_places_that_are_multiples_of_one_curve_are_all_kept():
    table = pd.concat(DAILY.assign(town=f"T{n}", cases=DAILY["cases"] * n) for n in (1, 2, 3))
    assert fw.check(table, by="town").tables["totals"]["cases"].sum() == 6 * TOTAL


def test_a_models_series_is_read_by_the_same_steps():
    model = fw.build_model(
        start=DATES[0].date(),
        end=DATES[-1].date(),
        parameters={"a": "~ uniform(0, 500)"},
        compartments={"X": 0},
        flows={"arrival": {"to": "X", "total": "a"}},
        data={"cases": {"file": "x.csv", "count": "cases", "likelihood": "poisson(arrival)"}},
    )
    steady = RNG.poisson(50, 28)

    def mean(cases, **keys):
        changed = model.replace(data={"cases": keys})
        fit = fw.fit(changed, data=DAILY.assign(cases=cases), ess=400, seed=1)
        return fit.parameters["mean"].item(), " ".join(fit.warnings)

    estimate, said = mean(steady.cumsum())
    assert estimate == pytest.approx(steady[1:].mean(), abs=0.3) and "running total" in said
    silent = np.where(DATES.day_of_week > 4, 0, steady)
    assert 'zeros = "missing"' in mean(silent)[1]
    assert mean(silent, zeros="missing")[0] == pytest.approx(silent[silent > 0].mean(), abs=0.3)


ONSETS = PEOPLE.rename(columns={"date": "onset"})
REPORTED = ONSETS.assign(report=ONSETS["onset"] + pd.to_timedelta(ONSETS.index % 4, "D"))
DECOYS = {
    "flags beside the counts": LONG.rename(columns={"cases": "AnzahlFall"}).assign(NeuerFall=0),
    "a stamp of the last update": LONG.assign(lastUpdate=LONG["date"] + pd.Timedelta(days=1)),
    "an id beside the counts": LONG.assign(id=LONG.index + 1),
    "a total in French": with_sum("Total général"),
    "a laboratory value": REPORTED.assign(ct_value=15 + REPORTED.index % 20),
    "a place that begins like a longitude": WIDE.rename(
        columns={"West": "Long Island"}
    ).reset_index(),
}


@pytest.mark.parametrize("decoy", DECOYS)
def test_what_only_looks_like_a_count_or_a_date(decoy):
    assert fw.check(DECOYS[decoy]).tables["totals"]["cases"].sum() == TOTAL


def test_a_total_above_its_parts_is_warned_of():
    table = with_sum("Total")
    table["cases"] += 10 * (table["region"] == "Total")
    (warning,) = fw.check(table).warnings
    assert f"{TOTAL / (TOTAL + 280):.0%}" in warning and 'where="region=Total"' in warning
    assert fw.check(table, where="region=Total").tables["totals"]["cases"].item() == TOTAL + 280


def test_codes_of_outcome_are_no_days_of_death():
    people = pd.DataFrame({"id": range(50), "onset_day": np.arange(50) // 3, "death": 2})
    people.loc[::5, "death"] = 1
    with pytest.raises(fw.InputError, match="death=VALUE"):
        fw.cfr(people, cases="onset_day", deaths="death")
    assert fw.cfr(people, cases="onset_day", deaths="death=1").table["estimate"][0] == 0.2


def test_text_among_the_dates_of_death_is_no_death():
    dates = (ONSETS["onset"] + pd.Timedelta(days=9)).dt.strftime("%Y-%m-%d")
    people = ONSETS.assign(death_date=dates.where(ONSETS.index % 2 == 0, ""))
    people.loc[[1, 3], "death_date"] = "alive"
    assert fw.check(people).tables["totals"]["deaths"].item() == len(ONSETS[::2])


def test_empty_columns_are_not_passed_over():
    triangle = REPORTED[["onset", "report"]].drop_duplicates().assign(count=np.nan)
    with pytest.raises(fw.InputError, match="'count' is empty"):
        fw.nowcast(triangle)
    risk = fw.cfr(ONSETS.assign(outcome=""), cases="onset", deaths="outcome")
    assert any("'outcome' is empty" in text for text in risk.warnings)
    assert "no column of counts" in fw.check(DAILY[["date"]]).warnings[0]


def test_each_fatality_risk_states_the_cases_that_it_is_of():
    people = ONSETS.assign(died=(ONSETS.index % 10 == 0) * 1)
    people.loc[:19, "onset"] = pd.NaT
    rows = fw.cfr(people, cases="onset", deaths="died", delay="pmf(1)").table
    assert rows["cases"].tolist() == [TOTAL, TOTAL - 20]
    assert rows["estimate"].to_numpy() == pytest.approx(rows["deaths"] / rows["cases"])


@pytest.mark.parametrize("blank", ["9999-99-99", "0000-00-00", "1900-01-01", "0", "99"])
def test_placeholders_are_no_dates_of_death(blank):
    dates = (ONSETS["onset"] + pd.Timedelta(days=9)).dt.strftime("%Y-%m-%d")
    people = ONSETS.assign(death_date=dates.where(ONSETS.index % 8 == 0, blank))
    assert fw.check(people).tables["totals"]["deaths"].item() == len(ONSETS[::8])


def test_a_date_of_death_or_discharge_needs_its_outcome():
    people = ONSETS.assign(date_death_or_discharge=ONSETS["onset"] + pd.Timedelta(days=9))
    with pytest.raises(fw.InputError, match="recoveries as well"):
        fw.cfr(people, cases="onset", deaths="date_death_or_discharge")
    people["result"] = np.where(people.index % 8, "alive", "dead")
    assert fw.check(people).tables["totals"]["deaths"].item() == len(ONSETS[::8])


def test_stacked_levels_count_once():
    nation = DAILY.assign(region="Utopia", level="nation")
    coast = LONG[LONG["region"] != "West"].groupby("date", as_index=False)["cases"].sum()
    zones = [coast.assign(region="Coast"), LONG[LONG["region"] == "West"].assign(region="Inland")]
    table = pd.concat([LONG.assign(level="town"), pd.concat(zones).assign(level="zone"), nation])
    totals = fw.check(table, by="region").tables["totals"]
    assert totals.set_index("place")["cases"].to_dict() == TRUTH


@pytest.mark.parametrize("layout", ["delays", "a column a delay", "a column a report"])
def test_triangles_without_a_column_of_reports(layout):
    rows = [(DATES[a], d, n) for a in range(20) for d, n in enumerate([50, 30, 20]) if a + d < 20]
    table = pd.DataFrame(rows, columns=["onset", "delay", "cases"])
    if layout != "delays":
        reports = table["onset"] + pd.to_timedelta(table["delay"], "D")
        by_delay = layout == "a column a delay"
        table["delay"] = "d" + table["delay"].astype(str) if by_delay else reports.astype(str)
        table = table.pivot(index="onset", columns="delay", values="cases").reset_index()
    assert fw.nowcast(table, seed=1).table["estimate"].to_numpy() == pytest.approx(100, abs=1)


@pytest.mark.parametrize("text", ["{}", "x\n{}"])
def test_a_bare_column_of_counts(text):
    Path("x.csv").write_text(text.format("\n".join(map(str, [7, 9, 7, 12, 8]))))
    assert fw.check("x.csv").tables["totals"]["cases"].item() == 43


def test_infectors_saved_with_a_point():
    people = pd.DataFrame({"id": range(1, 29), "onset": DATES})
    people["infector"] = (people["id"] - 4 - people["id"] % 3).where(people["id"] > 6)
    people.to_csv("x.csv", index=False)
    mean = (people["id"] - people["infector"]).mean()
    assert fw.delay("x.csv").table["estimate"][0] == pytest.approx(mean, abs=0.02)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (ONSETS.assign(status=np.where(ONSETS.index % 9, "Confirmed", "Discarded")), "!=Discarded"),
        (DAILY.rename(columns={"cases": "active_cases"}), "ill on each day"),
        (DAILY.rename(columns={"cases": "cases_last_7_days"}), "several days"),
        (DAILY[::7].rename(columns={"date": "week_start"}), 'date_is="start"'),
    ],
)
def test_what_may_mislead_is_warned_of(table, said):
    assert said in " ".join(fw.check(table).warnings)


@pytest.mark.parametrize("as_dates", [False, True])
def test_recoveries_in_a_column_of_their_own(as_dates):
    later = ONSETS["onset"] + pd.Timedelta(days=9)
    outcomes = {"date_died": ONSETS.index % 10 == 0, "date_recovered": ONSETS.index % 2 == 1}
    people = ONSETS.assign(
        **{
            name if as_dates else name[5:]: later.where(rows) if as_dates else 1 * rows
            for name, rows in outcomes.items()
        }
    )
    died, recovered = people.columns[-2:]
    known = fw.cfr(people, cases="onset", deaths=died).table.iloc[-1]
    assert (known["name"], known["cases"]) == ("known_outcomes", sum(map(sum, outcomes.values())))
    with pytest.raises(fw.InputError, match="opposite of deaths"):
        fw.cfr(people, cases="onset", deaths=recovered)


def test_a_code_for_missing_is_no_correction():
    table = DAILY.assign(cases=DAILY["cases"].mask(DAILY.index == 20, -999))
    assert fw.check(table).tables["totals"]["cases"].item() == TOTAL - DAILY["cases"][20]
