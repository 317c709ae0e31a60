from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
import pytest

import firstwave as fw
from firstwave.tables.cases.running_totals import judge


def verdict(values, heading="cases"):
    return judge(heading, [(np.arange(len(values)), np.asarray(values, float))])


def table(**columns):
    days = len(next(iter(columns.values())))
    return pd.DataFrame({"date": pd.date_range("2024-03-04", periods=days), **columns})


def simulated_counts(rng):
    days, size = rng.choice([8, 12, 20, 30, 60]), rng.choice([5, 20, 1e6])
    rate = rng.uniform(0, 0.35) * min(1, 30 / days)
    mean = 10 ** rng.uniform(0, 2.3) * np.exp(rate * np.arange(days))
    return rng.negative_binomial(size, size / (size + mean))


def test_either_kind_is_seldom_taken_for_the_other():
    rng = np.random.default_rng(1)
    series = [simulated_counts(rng) for _ in range(300)]
    assert np.mean([verdict(counts) == "totals" for counts in series]) < 0.01
    assert np.mean([verdict(counts) == "unclear" for counts in series]) < 0.1
    assert np.mean([verdict(counts.cumsum()) == "new" for counts in series]) < 0.03


@pytest.mark.parametrize(
    "values",
    [
        np.arange(10, 30),
        2 ** np.arange(12),
        np.round(10 * 1.15 ** np.arange(20)),
        [3, 4, 6, 7, 9, 12, 15, 19, 24, 30],
        [10] * 10 + [20] * 10,
        [70, 140, 280],
    ],
)
def test_daily_counts_that_rise_every_day_stay_daily(values):
    assert fw.check(table(cases=values)).tables["totals"]["cases"].item() == sum(values)


def test_growing_totals_get_a_question_and_either_answer_is_followed(command):
    totals = np.round(10 * 1.15 ** np.arange(20)).cumsum().astype(int)
    table(cases=totals).to_csv("x.csv", index=False)
    status, out, err = command("report", "x.csv", "--out", "out")
    assert (status, out, "--cumulative" in err, "--incident" in err) == (2, "", True, True)
    assert f"{totals[-1]:,} cases" in command("check", "x.csv", "--cumulative")[1]
    assert f"{totals.sum():,} cases" in command("check", "x.csv", "--incident")[1]


@pytest.mark.parametrize(
    "heading", ["cum_cases", "total_cases", "casos acumulados", "Fälle kumuliert", "累计确诊"]
)
def test_a_heading_settles_it(heading):
    assert verdict(np.round(10 * 1.15 ** np.arange(20)).cumsum(), heading) == "totals"


def test_another_column_settles_it():
    counts = np.round(10 * 1.15 ** np.arange(20))
    checked = fw.check(table(a=counts.cumsum(), b=counts), count="a")
    assert checked.tables["totals"]["cases"].item() == counts.sum()


def test_daily_counts_are_never_repaired_into_a_total():
    with pytest.raises(fw.InputError, match="leave out cumulative=True"):
        fw.growth(table(cases=[40, 52, 47, 61, 50, 44, 38, 41, 30]), cumulative=True, repair=True)


def test_parts_that_skip_dates_keep_their_totals():
    rows = [(day, "a", 10 * day) for day in range(1, 11)] + [(day, "b", day) for day in (2, 5, 9)]
    parts = pd.DataFrame(rows, columns=["day", "province", "cum_cases"])
    checked = fw.check(parts, add_up=True)
    assert (checked.tables["totals"]["cases"].item(), checked.warnings) == (109, [])


def stretches(table, by):
    """From each place's first case and from 20 days later, with at least one count of 20."""
    for (_, place), column in product(table.groupby(by), ("cases", "deaths")):
        values = place[column].to_numpy()
        values = values[np.argmax(values > 0) :]
        for start, days in product((0, 20), (8, 14, 21, 30, 60, 999)):
            if len(part := values[start : start + days]) >= 8 and part.max() >= 20:
                yield part


@pytest.mark.slow
def test_published_series_without_a_telling_heading(shared):
    daily = pd.read_csv(shared / "real/ecdc-daily.csv", sep=";", encoding="latin1")[::-1]
    totals = pd.read_csv(shared / "real/nyt-states.csv")
    of_daily, of_totals = (
        pd.Series(map(verdict, stretches(*source))).value_counts(normalize=True)
        for source in ((daily, "countriesAndTerritories"), (totals, "state"))
    )
    print(of_daily, of_totals)
    assert of_daily["new"] > 0.99 and of_totals.get("new", 0) < 0.05


WAVE = np.random.default_rng(2).poisson(60 * np.exp(-(((np.arange(35) - 12) / 11) ** 2)) + 4)


@pytest.mark.parametrize("heading", ["cum_cases", "cases"])
@pytest.mark.parametrize(("rows", "share"), [([10, 17], 0), ([33, 34], 0), ([20], 0.1)])
def test_a_total_that_drops_out_is_still_a_total(heading, rows, share):
    totals = WAVE.cumsum()
    last = np.delete(totals, rows)[-1]
    totals[rows] = totals[rows] * share
    checked = fw.check(table(**{heading: totals}))
    assert checked.tables["totals"]["cases"].item() == last
    assert "no report" in " ".join(checked.warnings)


def test_a_heading_that_the_numbers_contradict_gets_a_question():
    with pytest.raises(fw.InputError, match="incident=True"):
        fw.check(table(cum_cases=WAVE))


@pytest.mark.slow
def test_growing_counts_seldom_stop_an_estimate_of_growth():
    rng, stopped = np.random.default_rng(3), 0
    for _ in range(100):
        try:
            fw.growth(table(cases=rng.poisson(200 * 1.25 ** np.arange(10))))
        except fw.InputError:
            stopped += 1
    assert stopped <= 2


def test_the_totals_of_a_steady_outbreak_never_pass_for_growth():
    rng = np.random.default_rng(3)
    for _ in range(30):
        with suppress(fw.InputError):
            rate = fw.growth(table(cases=rng.poisson(40, 14).cumsum())).table["estimate"][0]
            assert abs(rate) < 0.05


def test_saying_new_counts_leaves_running_deaths_as_they_are():
    rng = np.random.default_rng(1)
    cases, deaths = rng.poisson(200, 60), rng.poisson(4, 60)

    def read(**columns):
        checked = fw.check(table(cases=cases, **columns), incident=True)
        return checked.tables["totals"]["deaths"].item(), " ".join(checked.warnings)

    total, warned = read(deaths=deaths.cumsum())
    assert total == deaths.sum()
    assert "put 'new' in the heading" in warned
    assert read(total_deaths=deaths.cumsum()) == (deaths.sum(), "")
    assert read(new_deaths=deaths.cumsum())[0] == deaths.cumsum().sum()
    assert read(deaths=deaths) == (deaths.sum(), "")
