"""The routes of "A table": the reading, its questions, and the report with what repeats it."""

import datetime
import io
import json
import runpy
import shlex
import zipfile
from dataclasses import asdict, replace

import pandas as pd
import pytest

import firstwave as fw
from firstwave.messages import Choice, Notice
from firstwave.tables.cells.questions import offering

WAVE = [3, 9, 4, 14, 8, 21, 12, 30, 19, 33, 17, 25, 11, 16, 6, 12, 9, 15, 7, 10, 8]


def day(number):
    return datetime.date(2024, 3, 1) + datetime.timedelta(number)


def text(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode()


def workbook():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for name, times in (("North", 1), ("South", 2)):
            cases = [times * x for x in WAVE[:4]]
            frame = pd.DataFrame({"date": [str(day(x)) for x in range(4)], "cases": cases})
            frame.to_excel(book, sheet_name=name, index=False)
    return content.getvalue()


def answered(app, route, ref, **options):
    reply = app.post(f"api/table/{route}", {"file": ref, "options": options})
    return reply["job"], app.finished(reply["job"])["result"]


def read(app, ref, **options):
    return answered(app, "read", ref, **options)[1]


# Each has the file, and for each answer what the totals or the dates then hold.
QUESTIONS = {
    "order.csv": (
        text("id,date", [("a", "03/04/2024"), ("b", "04/04/2024"), ("c", "05/04/2024")]),
        {
            "Day first: 3 April 2024": "2024-04-03 to 2024-04-05",
            "Month first: 4 March 2024": "2024-03-04 to 2024-05-04",
        },
    ),
    "totals.csv": (
        text("date,cases", [(day(x), n) for x, n in enumerate([12, 25, 41, 60, 84, 113])]),
        {"Running totals": "113 cases", "New counts": "335 cases"},
    ),
    "sheets.xlsx": (workbook, {"North": "30 cases", "South": "60 cases"}),
    "dates.csv": (
        text("id,seen,tested", [(f"p{x}", day(x // 2), day(x // 2 + 9)) for x in range(8)]),
        {"seen": "2024-03-01 to 2024-03-04", "tested": "2024-03-10 to 2024-03-13"},
    ),
    "counts.csv": (
        text("date,mild,grave", [(day(x), WAVE[x], x % 3) for x in range(4)]),
        {"mild": "30 cases", "grave": "3 cases", "Each column is a place": "33 cases"},
    ),
    "weeks.csv": (
        text("year,week,cases", [(2024, x + 1, WAVE[x]) for x in range(4)]),
        {
            "MMWR weeks, which end on Saturday": "to 2024-01-27",
            "ISO weeks, which end on Sunday": "to 2024-01-28",
        },
    ),
    "wards.csv": (
        text("date,lab,cases", [(day(x), lab, WAVE[x]) for x in range(4) for lab in ("Ax", "Bo")]),
        {"Take each lab apart": "60 cases", "Add up the rows of each date": "60 cases"},
    ),
    "gaps.csv": (
        text("date,cases", [(day(x), WAVE[x]) for x in (0, 1, 2, 5, 6)]),
        {
            "Those dates were not observed": "49 cases",
            "They had no cases": "49 cases",
            "Their cases are in the next row": "rows of 1 to 3 days",
        },
    ),
    "marks.csv": (
        b"date;cases\n2024-03-01;2.000\n2024-03-02;1.000\n2024-03-03;3.000\n2024-03-04;1.000",
        {"Decimal point: it is 2": "7 cases", "Decimal comma: it is 2000": "7,000 cases"},
    ),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_each_answer_to_a_question_gives_its_reading(app, name):
    content, expected = QUESTIONS[name]
    ref = app.drop(name, content() if callable(content) else content)["ref"]
    choices = read(app, ref)["error"]["choices"]
    assert [choice["label"] for choice in choices] == list(expected)
    for choice in choices:
        summary = read(app, ref, **choice["options"])["summary"]
        assert expected[choice["label"]] in " ".join(summary.values())


def test_a_warning_has_answers_too(app):
    rows = [(f"p{x % 10}", day(x), "discarded" if x < 2 else "confirmed") for x in range(12)]
    ref = app.drop("list.csv", text("id,onset,status", rows))["ref"]
    choices = [choice for x in read(app, ref)["notices"] for choice in x["choices"]]
    assert [x["options"] for x in choices] == [
        {"drop_repeats": True},
        {"where": ["status!=discarded"]},
    ]
    assert read(app, ref, drop_repeats=True)["summary"]["totals"] == "10 cases"


def test_a_column_that_stops_the_reading_is_shown_and_can_be_left_out(app):
    rows = [(day(x), WAVE[x], "see note" if x == 3 else x % 7) for x in range(21)]
    ref = app.drop("notes.csv", text("date,cases,deaths", rows))["ref"]
    refused = read(app, ref)
    assert "'see note' is not a number" in refused["error"]["message"]
    assert [x["values"][0] for x in refused["columns"]["listed"]] == ["2024-03-01", "3", "0"]
    (choice,) = refused["error"]["choices"]
    found = read(app, ref, **choice["options"])
    assert [x["role"] for x in found["columns"]["listed"]] == ["dates", "counts", ""]
    assert found["summary"]["totals"] == f"{sum(WAVE)} cases"


def test_a_place_can_be_picked_where_each_column_is_one(app):
    ref = app.drop("wide.csv", text("date,Ayr,Bude", [(day(x), WAVE[x], 1) for x in range(4)]))[
        "ref"
    ]
    found = read(app, ref, where=["place=Ayr"])
    assert (found["places"]["place"], found["summary"]["totals"]) == (["Ayr"], "30 cases")


@pytest.mark.parametrize(
    ("options", "said"),
    [({"out": "."}, "no option 'out'"), ({"seed": 1.5}, "whole number"), ({"where": "a"}, "list")],
)
def test_an_option_is_used_or_refused(app, options, said):
    reply = app.post("api/table/report", {"file": "folder/x.csv", "options": options})
    assert said in reply["error"]["message"]


@pytest.mark.slow
def test_the_command_and_the_python_repeat_the_report(app, command, tmp_path, monkeypatch):
    name, places = "it's $HOME.csv", {"-North 'x'": 2, "Süd": 5, "Elsewhere": 1}
    rows = [(day(x), place, n * WAVE[x]) for place, n in places.items() for x in range(21)]
    (tmp_path / name).write_bytes(content := text("date,region,cases", rows))
    options = {"where": ["region!=Elsewhere"], "serial_interval": "gamma(mean=5, sd=3)"}
    job, report = answered(app, "report", app.drop(name, content)["ref"], dispersion=1, **options)
    with zipfile.ZipFile(io.BytesIO(app.get(f"results/{job}.zip?folder=report"))) as archive:
        downloaded = {x: archive.read(x) for x in archive.namelist()}
    assert {"report.html", "rt.csv", "forecast.csv"} <= set(downloaded)
    assert b"where region is not Elsewhere" in downloaded["report.html"]

    monkeypatch.chdir(tmp_path)
    assert command(*shlex.split(report["repeat"]["command"])[1:])[0] == 0
    (tmp_path / "out").rename("by command")
    (tmp_path / "again.py").write_text(report["repeat"]["python"], encoding="utf-8")
    runpy.run_path("again.py")
    for folder in ("by command", "out"):
        assert {x.name: x.read_bytes() for x in (tmp_path / folder).iterdir()} == downloaded

    # What is shown of each place is that place's own.
    ranking = pd.read_csv("out/places.csv")
    for number, place in enumerate(report["places"]):
        shown = app.get(f"results/{job}/places/{number}.json")
        figures = {x["label"]: x["value"] for x in shown["headlines"]}
        assert figures["Cases"] == f"{places[place] * sum(WAVE):,}"
        assert float(figures["Rt"]) == pytest.approx(ranking["rt"][number], abs=0.051)
        forecast = shown["plots"]["forecast"]
        assert forecast["median"][0] == ranking["next_median"][number]
        weeks = [places[place] * sum(WAVE[x : x + 7]) for x in (0, 7, 14)]
        assert forecast["past"]["reported"] == weeks


def test_a_notice_with_answers_is_saved_and_compared_as_a_plain_one():
    plain, choice = Notice("warning", "zeros", "Odd."), Choice("Real", {"zeros": "real"})
    doubt = offering(plain, choice)
    assert Notice(**json.loads(json.dumps(asdict(doubt)))) in {doubt}
    assert replace(doubt, text="Rt: Odd.").choices == (choice,)


def test_a_column_called_none_is_still_a_column():
    table = pd.DataFrame(
        {"date": [day(x) for x in range(4)], "cases": WAVE[:4], "none": [1, 0] * 2}
    )
    assert fw.check(table, deaths="none").tables["totals"]["deaths"].tolist() == [2]
