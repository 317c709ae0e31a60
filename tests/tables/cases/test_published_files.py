"""Files as agencies publish them, against the totals in the README beside them."""

import pytest

import firstwave as fw

FILES = [
    ("brazil-states.csv", {"by": "estado"}, 2_670_451, 27),
    ("owid-mpox.csv", {"by": "location"}, 60_394, 99),
    ("ecdc-daily.csv", {"by": "countriesAndTerritories"}, 8_926_399, 210),
    ("ilinet.csv", {"count": "ILITOTAL", "date_format": "mmwr-week"}, 13_804_328, 1),
    ("italy.csv", {"count": "nuovi_positivi", "deaths": "deceduti"}, 2_292_139, 1),
    ("japan.csv", {}, 32_753_851, 47),
    ("nyt-states.csv", {"where": {"state": "New York"}}, 1_396_063, 1),
    ("jhu-global.csv", {"where": {"Country": "Australia"}, "by": "Country"}, 6822, 1),
    ("ebola-2014.csv", {"count": "Cases_Guinea"}, 2776, 1),
    ("linelist_raw.xlsx", {}, 6611, 1),
]


@pytest.mark.parametrize(("file", "options", "cases", "places"), FILES)
def test_totals(shared, file, options, cases, places):
    totals = fw.check(shared / "real" / file, **options).tables["totals"]
    assert (totals["cases"].sum(), len(totals)) == (cases, places)


@pytest.mark.slow
@pytest.mark.parametrize(("file", "options", "cases", "places"), FILES)
def test_reports(shared, file, options, cases, places):
    report = fw.report(shared / "real" / file, serial_interval="gamma(mean=5, sd=3)", **options)
    report.save("out")
    assert report.converged
    assert f"The table has {cases:,} cases" in report.findings[0]


def test_further_figures(shared):
    def totals(file, **options):
        return fw.check(shared / "real" / file, **options).tables["totals"].set_index("place")

    assert totals("italy.csv")["deaths"].item() == 79_203
    assert totals("nyt-states.csv").loc["New York", ["cases", "deaths"]].tolist() == [
        1_396_063,
        42_825,
    ]
    countries = totals("jhu-global.csv")["cases"]
    assert (len(countries), countries["Australia"]) == (187, 6822)
    weeks = totals("ilinet.csv", count="ILITOTAL", date_format="mmwr-week").iloc[0]
    assert (str(weeks["until"]), (weeks["until"] - weeks["from"]).days + 1) == (
        "2025-04-19",
        7 * 238,
    )
    risks = fw.cfr(shared / "real/linelist_raw.xlsx", cases="date onset", deaths="outcome").table
    assert risks[["cases", "deaths"]].to_numpy().tolist() == [[6611, 2898], [5111, 2898]]
    belgium = fw.report(shared / "real/owid-mpox.csv", where={"location": "Belgium"})
    assert belgium.tables["growth"]["upper"][0] < 0
