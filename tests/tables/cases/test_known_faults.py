"""Small tables that each stand for a kind of fault met on a real file, with the right answers."""

import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import firstwave as fw

SERIAL = "gamma(mean=5, sd=3)"


@pytest.fixture
def tables(shared):
    return shared / "cases" / "tables"


@pytest.fixture
def printed(command, tables):
    """The status, table and standard error of a command on one of the tables."""

    def run(line):
        name, file, *flags = shlex.split(line.replace(" SI", f' --serial-interval "{SERIAL}"'))
        status, out, err = command(name, tables / file, *flags, "--format", "csv")
        return status, pd.read_csv(io.StringIO(out)), err

    return run


@pytest.mark.parametrize(
    ("file", "options", "cases", "deaths", "places"),
    [
        ("two-statuses.csv", {"where": {"status": ["confirmed", "probable"]}}, 42, None, 1),
        ("discarded.csv", {"where": ["status!=discarded"]}, 32, None, 1),
        ("case-number.csv", {}, 48, None, 1),
        ("death-0-1.csv", {}, 200, 20, 1),
        ("outcomes.csv", {}, 40, 8, 1),
        ("outcomes.csv", {"deaths": "outcome=recovered"}, 40, 24, 1),
        ("deceased-date.csv", {}, 48, 4, 1),
        ("running-total.csv", {}, 792, 28, 1),
        ("daily-cases-total-deaths.csv", {}, 792, 28, 1),
        ("daily-cases-total-deaths.csv", {"cumulative": True}, 792, 28, 1),
        ("total-rows.csv", {"by": "region"}, 221, 10, 2),
        ("total-rows.csv", {"add_up": True}, 221, 10, 1),
        ("onset-missing.csv", {}, 54, None, 1),
        ("repeated-ids.csv", {}, 57, None, 1),
        ("repeated-ids.csv", {"drop_repeats": True}, 48, None, 1),
        ("year-typo.csv", {}, 40, None, 1),
        ("column-a-place.csv", {}, 237, None, 2),
        ("south.csv", {"by": "district"}, 336, None, 2),
    ],
)
def test_totals(tables, file, options, cases, deaths, places):
    totals = fw.check(tables / file, **options).tables["totals"]
    assert (totals["cases"].sum(), len(totals)) == (cases, places)
    assert (totals["deaths"].sum() if "deaths" in totals else None) == deaths


@pytest.mark.parametrize(
    ("line", "last_day", "mean"),
    [
        ("rt year-and-week.csv --date-format mmwr-week SI", "2021-02-13", 0.7229),
        ("rt year-and-week.csv --date-format mmwr-week --date WEEK SI", "2021-02-13", 0.7229),
        ("rt south.csv --where district=South SI", "2025-01-28", 1.019),
        ("rt imported-labels.csv --imported classification SI", "2024-03-19", 0.8308),
        (
            'rt imported-labels.csv --imported "classification=imported case" SI',
            "2024-03-19",
            0.8308,
        ),
        ("rt negative-correction.csv --by place --repair SI", "2024-03-23", 0.515),
    ],
)
def test_the_last_rt(printed, line, last_day, mean):
    status, table, _ = printed(line)
    assert (status, table["date"].iloc[-1]) == (0, last_day)
    assert table["mean"].iloc[-1] == pytest.approx(mean, abs=5e-4)


def test_one_bad_place_does_not_stop_the_others(printed):
    status, table, said = printed("rt negative-correction.csv --by place SI")
    assert (status, set(table["place"])) == (3, {"Southfen"})
    assert "Northmoor" in said and "--repair" in said


def test_a_bare_vector_is_days_from_1(printed):
    assert printed("rt r-vector.csv SI")[1]["date"].iloc[-1] == 14


@pytest.mark.parametrize(
    ("file", "flags", "so_far"),
    [
        ("triangle.csv", "", [95, 80, 50]),
        ("snapshots.csv", "--count confirm --cumulative", [100, 80, 50]),
        ("snapshots.csv", "", [100, 80, 50]),
    ],
)
def test_triangles(printed, file, flags, so_far):
    table = printed(f"nowcast {file} --date reference_date --reported report_date {flags}")[1]
    assert table["reported"].tolist()[-3:] == so_far
    assert table["estimate"].to_numpy() == pytest.approx(100, abs=0.5)


@pytest.mark.parametrize(
    ("line", "mean", "sd"),
    [
        (
            "triangle.csv --from reference_date --to report_date --observed-until 2024-03-15",
            0.778,
            None,
        ),
        ("infectors.csv", 5.0, None),
        ("infectors.csv --infector infector --to date_onset", 5.0, None),
        ("exposure-window.csv", 5.79, 2.24),
        (
            "exposure-window.csv --from exposure_start --from-until exposure_end --to onset",
            5.79,
            2.24,
        ),
        ("half-converted-dates.xlsx --from onset --to reported", 3.4, None),
    ],
)
def test_delays_as_people_record_them(printed, line, mean, sd):
    estimates = printed(f"delay {line}")[1]["estimate"]
    assert estimates[0] == pytest.approx(mean, rel=0.01)
    assert sd is None or estimates[1] == pytest.approx(sd, abs=0.005)


def test_the_start_of_a_window_is_not_silently_the_exposure(printed):
    assert (
        "--from-until" in printed("delay exposure-window.csv --from exposure_start --to onset")[2]
    )


@pytest.mark.parametrize("deaths", ["date_outcome", "outcome", "outcome=Died"])
def test_the_risk_among_known_outcomes(printed, deaths):
    table = printed(f"cfr outcomes.csv --cases date_onset --deaths {deaths}")[1]
    assert table[["name", "cases", "deaths"]].to_numpy().tolist() == [
        ["naive", 40, 8],
        ["known_outcomes", 32, 8],
    ]


@pytest.mark.parametrize(
    ("file", "rate", "r_number", "words"),
    [
        ("weekly-batches.csv", -0.02, 0.9, "same days of each week"),
        ("trailing-zeros.csv", 0, 1, "end on 2024-03-28"),
        ("reported-on-sundays.csv", 0, 1, "Roughly 0 cases"),
        ("onset-missing.csv", 0.065, None, "54 cases by date of report"),
        ("running-total.csv", -0.128, 0.515, "halving every 5.4"),
    ],
)
def test_headlines(tables, file, rate, r_number, words):
    report = fw.report(tables / file, serial_interval=SERIAL, seed=1)
    assert report.tables["growth"]["estimate"][0] == pytest.approx(rate, abs=0.002)
    assert r_number is None or report.tables["rt"]["mean"].iloc[-1] == pytest.approx(
        r_number, abs=0.03
    )
    assert words in " ".join([*report.findings, *report.warnings])


def test_weekend_zeros_are_no_fall(printed):
    rate = printed("growth weekend-zeros.csv --from 2024-03-25")[1]["estimate"][0]
    assert rate == pytest.approx(0, abs=1e-6)


def test_problems_are_named(tables):
    assert "P40, P41" in fw.check(tables / "repeated-ids.csv").warnings[0]
    assert "row 42" in fw.check(tables / "year-typo.csv").warnings[0]
    assert "swapped day and month" in fw.check(tables / "half-converted-dates.xlsx").warnings[0]


def test_ids_that_differ_only_in_spaces_are_repeats():
    Path("cases.csv").write_text("id,onset\nP1,2024-03-01\nP2,2024-03-02\nP1 ,2024-03-01\n")
    assert fw.check("cases.csv", drop_repeats=True).tables["totals"]["cases"].sum() == 2


def test_whole_days_are_said_to_overstate_very_fast_growth(tables):
    """R is 0.95 / 0.15, and the generation time is exponential."""
    runs = fw.simulate(tables / "fast-sir.toml").trajectories
    result = fw.rt(runs, count="infection", serial_interval="gamma(mean=6.667, sd=6.667)")
    exact = re.search(r"continuous time gives ([\d.]+\d)", " ".join(result.warnings))[1]
    assert float(exact) == pytest.approx(0.95 / 0.15, rel=0.02)
