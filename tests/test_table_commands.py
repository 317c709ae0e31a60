import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from outbreaks import line_list, renewal

import firstwave as fw

SERIAL = ("--serial-interval", "gamma(mean=4, sd=2)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,cases\n03/04/2020,1\n04/04/2020,2\n", "--date-format day-first"),
        ("date,cases\n2020-01-01,1\n2020-01-01,2\n", "rows 2 and 3.*--by"),
        ("date,cases,deaths\n2020-01-01,1,0\n2020-01-02,2,0\n", "'cases' or 'deaths'.*--count"),
        ("onset,report\n2020-01-01,2020-01-03\n", "'onset' or 'report'.*--date"),
        ("date,cases\n0220-01-01,1\n2020-01-02,2\n", "row 2.*0220"),
        ("date,cases\n1820-01-01,1\n2020-01-02,2\n2020-01-03,2\n", "row 2.*36,600 days"),
        ("date,cases\n2020-01-01,<5\n2020-01-02,<5\n2020-01-03,7\n", "'<5' is not a number"),
        ("date,cases\n2020-01-01,-1\n", "below zero"),
        ("week,cases\n1,5\n2,9\n", "week numbers"),
        ("place,cases\na,5\n", "--date"),
        ("date,cases\n2020-01-01,1\n", "shorter --window"),
    ],
)
def test_doubtful_tables_stop_with_the_way_out(command, text, message):
    Path("x.csv").write_text(text)
    status, out, err = command("rt", "x.csv", *SERIAL)
    assert (status, out) == (2, "")
    assert pd.Series([err]).str.contains(message).item(), err


@pytest.mark.parametrize(
    ("serial", "message"),
    [
        ("lognormal(1.4, 0.5)", "meanlog"),
        ("5", "gamma(mean=5, sd=2)"),
        ("pmf(0, 3, 1)", "add up to 4"),
        ("gamma(mean=9000, sd=5)", "check its units"),
        ("gamma(mean=x, sd=1)", "expected a number"),
    ],
)
def test_doubtful_distributions(command, serial, message):
    status, _, err = command("rt", "x.csv", "--serial-interval", serial)
    assert (status, message in err) == (2, True), err


def test_line_lists_workbooks_and_standard_input_agree(command, monkeypatch):
    counts = pd.DataFrame(
        {
            "Date": pd.date_range("2020-01-10", periods=12),
            "cases": [1, 0, 2, 3, 3, 0, 6, 8, 7, 9, 12, 11],
        }
    )
    counts.to_excel("counts.xlsx", index=False, startrow=2)
    people = pd.DataFrame(
        {"when": counts.Date.repeat(counts.cases).dt.strftime("%d %b %Y 09:30"), "Age": 40}
    )
    people.sample(frac=1, random_state=1).to_csv(
        "people.csv", sep=";", index=False, encoding="utf-16"
    )
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(counts.to_csv().encode())))
    results = [
        command("rt", file, *SERIAL, "--format", "csv")
        for file in ("counts.xlsx", "people.csv", "-")
    ]
    assert results[0][1] == results[1][1] == results[2][1] != ""
    assert "dates from 'Date' and counts from 'cases'" in results[0][2]
    assert "line list" in results[1][2]


@pytest.fixture
def people():
    rng = np.random.default_rng(1)
    table = line_list(rng, renewal(rng, [1.3] * 45, 8), 4, 2)
    table["death"] = np.where(
        rng.random(len(table)) < 0.1, table.onset + rng.integers(3, 12, len(table)), np.nan
    )
    table = (
        table.query("report <= 45")
        .mask(lambda x: x > 45)
        .add(18_262)
        .apply(pd.to_datetime, unit="D")
    )
    return table.assign(
        age=rng.integers(90, size=len(table)), town=rng.choice(["<b>A</b>", "=B"], len(table))
    )


def test_a_line_list_supports_every_part_of_the_report(people, open_page):
    result = fw.report(
        people,
        serial_interval="pmf(0, .1, .25, .3, .2, .1, .05)",
        title="<script>alert(1)</script>",
        seed=1,
    )
    result.save("out")
    page = open_page("out/report.html", width=375)
    parts = [section.get_attribute("id") for section in page.locator("section").all()]
    assert parts == [
        "findings",
        "warnings",
        "curve",
        "delays",
        "nowcast",
        "growth",
        "rt",
        "severity",
        "left-out",
        "repeat",
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("script").count() == 0
    assert "doubling every" in " ".join(result.findings)
    last, risk = result.tables["rt"].query("flag == ''").iloc[-1], result.tables["cfr"].iloc[1]
    assert (last.lower < 1.3 < last.upper, risk.lower < 0.1 < risk.upper) == (True, True)


def test_a_report_by_place_keeps_names_as_text(people, open_page):
    fw.report(people, by="town", seed=1).save("out")
    page = open_page("out/report.html")
    assert "<b>A</b>" in page.locator("#places").inner_text()
    assert "--serial-interval" in page.locator("#left-out").inner_text()


def test_late_reports_do_not_hide_growth_in_a_report_by_place():
    """Cases double weekly in one town and halve in the other, and take 1 to 6 days to report."""
    first = pd.Timestamp("2025-01-01")
    rows = [
        (town, first + pd.Timedelta(days=day), first + pd.Timedelta(days=day + 1 + case % 6))
        for town, start, doublings in (("Rising", 10, 1), ("Falling", 200, -1))
        for day in range(28)
        for case in range(round(start * 2 ** (doublings * day / 7)))
        if day + 1 + case % 6 < 28
    ]
    table = pd.DataFrame(rows, columns=["town", "onset", "reported"])
    result = fw.report(table, by="town", serial_interval=SERIAL[1], seed=1)
    assert set(result.tables["rt"].groupby("town").flag.last()) == {"incomplete"}
    assert "2 of 2 places, and is clearly above 1 in Rising." in " ".join(result.findings)


def test_reports_on_real_tables(shared, command):
    status, out, err = command("report", shared / "data/shenzhen_linelist.csv", "--out", "a")
    assert (status, "408 cases" in out, "9 of 417 rows" in err, "dates of death" in err) == (
        0,
        True,
        True,
        True,
    )
    status, out, err = command(
        "report", shared / "data/province_cumulative.csv", "--by", "province", *SERIAL, "--out", "b"
    )
    assert (status, "Hubei (67,800)" in out, "3,245 of 80,928" in out, "Tianjin" in err) == (
        0,
        True,
        True,
        True,
    )


@pytest.mark.parametrize(
    "words",
    [
        "describe x.csv --by town",
        "growth x.csv --date onset --by town --until 2020-02-01",
        "delay x.csv --from onset --to report --by town",
        "nowcast x.csv --date onset --reported report",
        "cfr x.csv --cases onset --deaths death --by town",
        "cfr x.csv --cases onset --deaths death --delay gamma(mean=7,sd=3)",
    ],
)
def test_every_command_writes_its_table_and_plot(people, command, words):
    people.to_csv("x.csv", index=False)
    status, out, _ = command(*words.split(), "--format", "csv", "--out", "out")
    stem = Path("out", words.split()[0])
    assert (status, out) == (0, stem.with_suffix(".csv").read_text())
    assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_results_from_a_table_marked_as_simulated_are_marked():
    fw.new_model("line-list")
    fw.report("simulated-line-list.csv").save("out")
    assert all(set(pd.read_csv(path).data) == {"simulated"} for path in Path("out").glob("*.csv"))
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count(">SIMULATED DATA<") == page.count("<svg") > 3
