import io
from pathlib import Path

import pandas as pd
import pytest
from outbreaks import people_in_towns

SERIAL = ("--serial-interval", "gamma(mean=4, sd=2)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,cases\n03/04/2020,1\n04/04/2020,2\n", "--date-format day-first"),
        ("date,cases\n2020-01-01,1\n2020-01-01,2\n", "rows 2 and 3.*--by"),
        ("date,cases,count\n2020-01-01,1,0\n2020-01-02,2,0\n", "'cases' or 'count'.*--count"),
        ("seen,sampled\n2020-01-01,2020-01-03\n", "'seen' or 'sampled'.*--date"),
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
    return people_in_towns()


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


def test_cfr_finds_its_columns_or_asks_for_them(command):
    command("new", "line-list")
    words = ("cfr", "simulated-line-list.csv", "--disease", "covid-19")
    named = command(*words, "--cases", "Date of onset", "--deaths", "Date of death")
    assert command(*words)[:2] == named[:2] and named[0] == 0
    Path("x.csv").write_text("date,cases,deaths\n2020-03-01,30,1\n2020-03-02,10,1\n")
    assert "0.05000" in command("cfr", "x.csv")[1]
    Path("x.csv").write_text("date,cases\n2020-03-01,30\n2020-03-02,10\n")
    status, _, said = command("cfr", "x.csv")
    assert status == 2 and "--deaths" in said
