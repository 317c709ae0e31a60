from pathlib import Path

import pandas as pd
import pytest
from outbreaks import people_in_towns

import firstwave as fw

SERIAL = ("--serial-interval", "gamma(mean=4, sd=2)")


@pytest.fixture
def people():
    return people_in_towns()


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
    status, out, err = command(
        "report", shared / "data/shenzhen_linelist.csv", "--out", "a", "--verbose"
    )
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


def test_results_from_a_table_marked_as_simulated_are_marked():
    fw.new_model("line-list")
    fw.report("simulated-line-list.csv").save("out")
    assert all(set(pd.read_csv(path).data) == {"simulated"} for path in Path("out").glob("*.csv"))
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count(">SIMULATED DATA<") == page.count("<svg") > 3
