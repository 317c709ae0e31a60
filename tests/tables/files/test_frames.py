"""Tables in memory are read as the same table in a file is."""

import datetime

import pandas as pd
import polars as pl
import pytest
from examples import STEADY_COUNTS, steady

import firstwave as fw

SERIAL = "gamma(mean=5, sd=3)"
VALUES = [3, 4, 6, 5, 9, 8, 12, 15, 14, 19, 24, 22, 30, 37, 41, 48]
DAYS = pd.date_range("2025-01-06", periods=len(VALUES))
DATES = [day.date() for day in DAYS]


def growth_of_file(dates, values=VALUES, **options):
    pd.DataFrame({"date": dates, "cases": values}).to_csv("cases.csv", index=False)
    return fw.growth("cases.csv", **options).tables


def assert_same(tables, others):
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, others[name])


@pytest.mark.parametrize(
    "source",
    [
        pd.Series(VALUES, DAYS),
        pd.Series(VALUES, DAYS, name="Fälle", dtype="Int64"),
        pd.Series(VALUES, DATES),
        pd.Series(VALUES, list(map(str, DATES))),
        pd.Series(VALUES, DAYS.to_period("D")),
        pd.Series(VALUES, DAYS.tz_localize("Pacific/Auckland")),
        pd.Series(DAYS.repeat(VALUES)),
        pd.Series(DAYS.repeat(VALUES)).value_counts(),
        pd.DataFrame({"cases": VALUES}, DAYS.to_period("D")),
        pd.DataFrame({"date": DAYS.to_period("D"), "cases": VALUES}, range(0, 32, 2)),
        pl.DataFrame({"date": DATES, "cases": VALUES}),
        pl.LazyFrame({"date": list(map(str, DATES)), "cases": VALUES}),
        pl.DataFrame({"date": DATES, "cases": VALUES}).with_columns(
            pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Pacific/Auckland")
        ),
        pl.Series("onset", [day.date() for day in DAYS.repeat(VALUES)]),
    ],
)
def test_daily_counts(source):
    assert_same(fw.growth(source).tables, growth_of_file(DATES))


@pytest.mark.parametrize("frequency", ["W", "W-SAT", "W-WED", "M"])
def test_a_period_is_a_row_that_ends_on_its_last_day(frequency):
    periods = pd.period_range("2010-01-06", periods=8, freq=frequency)
    expected = growth_of_file(periods.end_time.date, VALUES[:8])
    assert_same(fw.growth(pd.Series(VALUES[:8], periods)).tables, expected)
    assert expected["growth_fit"]["date"].iloc[-1] == periods[-1].end_time.normalize()


def test_weekly_periods_are_weeks_even_where_most_are_missing():
    weeks = pd.period_range("2025-01-06", periods=8, freq="W")[::2]
    in_iso = [f"2025-W{week:02}" for week in (2, 4, 6, 8)]
    expected = growth_of_file(in_iso, VALUES[:4], gaps="missing")
    assert_same(fw.growth(pd.Series(VALUES[:4], weeks), gaps="missing").tables, expected)
    assert_same(growth_of_file(weeks, VALUES[:4], gaps="missing"), expected)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (pd.Series(VALUES, pd.period_range("2020", periods=16, freq="Q")), {}, "periods of Q"),
        (
            pd.Series(VALUES, pd.period_range("2020", periods=16, freq="W")),
            {"date_is": "start"},
            "week",
        ),
        (pd.Series(VALUES, range(0, 48, 3)), {}, "rename_axis"),
        (pl.DataFrame({"date": DATES[:2], "n": [[1], [2]]}), {}, "column 'n'"),
        (VALUES, {}, "but got a list"),
    ],
)
def test_what_cannot_be_read_is_refused(source, options, words):
    with pytest.raises(fw.InputError, match=words):
        fw.growth(source, **options)


def test_an_index_of_day_numbers_dates_the_rows():
    for index in range(5, 21), pd.Index(range(5, 53, 3), name="day"):
        assert_same(fw.growth(pd.Series(VALUES, index)).tables, growth_of_file(list(index)))


def test_a_series_by_place_and_date():
    index = pd.MultiIndex.from_product([["North", "South"], DAYS], names=["place", None])
    table = fw.growth(pd.Series(VALUES * 2, index), by="place").table
    assert table["estimate"].tolist() == pytest.approx(
        [*growth_of_file(DATES)["growth"]["estimate"]] * 2
    )


def test_polars_keeps_missing_counts_and_long_ids():
    values = [*VALUES[:5], None, *VALUES[6:]]
    frame = pl.DataFrame({"date": DATES, "cases": values})
    assert_same(fw.growth(frame).tables, growth_of_file(DATES, values))
    people = pl.DataFrame({"id": [2**60, 2**60 + 1, None], "onset": DATES[:3]})
    assert fw.check(people, drop_repeats=True).tables["totals"]["cases"].sum() == 3


def test_durations_may_be_timedeltas():
    days = [2, 3, 3, 4, 5, 5, 6, 8, 9, 4]
    spans = pl.DataFrame({"wait": [datetime.timedelta(days=x) for x in days]})
    expected = fw.delay(pd.DataFrame({"wait": days}), durations="wait").table
    pd.testing.assert_frame_equal(fw.delay(spans, durations="wait").table, expected)


def test_a_serial_interval_as_a_series_goes_by_its_index():
    cases = pd.Series(VALUES, DAYS)
    expected = fw.rt(cases, serial_interval=[0, 0, 0.2, 0.5, 0.3]).table
    for shares in pd.Series([0.2, 0.5, 0.3], [2, 3, 4]), pl.Series([0.0, 0, 0.2, 0.5, 0.3]):
        pd.testing.assert_frame_equal(fw.rt(cases, serial_interval=shares).table, expected)


def test_a_model_takes_them_as_its_data():
    dated = steady().replace(start="2025-01-06", end="2025-02-14")
    days = pd.period_range("2025-01-06", periods=40)
    frame = pd.DataFrame({"date": days.to_timestamp(), "n": STEADY_COUNTS})
    expected = fw.fit(dated, data=frame, ess=200, seed=1).parameters
    polar = pl.DataFrame({"date": list(days.to_timestamp().date), "n": STEADY_COUNTS})
    for data in pd.Series(STEADY_COUNTS, days), {"cases": polar}:
        pd.testing.assert_frame_equal(
            fw.fit(dated, data=data, ess=200, seed=1).parameters, expected
        )


def test_a_model_takes_years():
    model = steady().replace(start="2019-01-01", end="2021-12-31")
    years = pd.Series([7300, 7320, 7300], pd.period_range("2019", periods=3, freq="Y"))
    assert fw.priors(model, data=years).table["days"].tolist() == [365, 366, 365]
