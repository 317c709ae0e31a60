"""Simulated outbreaks with a known truth. They share no code with the estimators."""

import numpy as np
import pandas as pd
from scipy import stats

SERIAL = [0, 0.1, 0.25, 0.3, 0.2, 0.1, 0.05]


def renewal(rng, reproduction, start=30, serial=SERIAL, size=None):
    """Daily cases. Before the first day there were `start` a day."""
    cases = [start] * len(serial)
    for number in reproduction:
        mean = number * np.dot(serial[1:], cases[: -len(serial) : -1])
        cases.append(rng.poisson(mean if size is None else rng.gamma(size, mean / size)))
    return np.array(cases[len(serial) :])


def daily(cases, first=1, **columns):
    return pd.DataFrame({"day": first + np.arange(len(cases)), "cases": cases, **columns})


def line_list(rng, cases, mean, sd):
    """Onsets at random moments of their days, each followed by a gamma delay."""
    onsets = np.repeat(np.arange(1, len(cases) + 1), cases)
    waits = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).rvs(len(onsets), random_state=rng)
    return pd.DataFrame(
        {"onset": onsets, "report": np.floor(onsets + rng.random(len(onsets)) + waits).astype(int)}
    )


def tallied(days, last):
    return np.bincount(days[days <= last], minlength=last + 1)[1:]


def as_dates(days_since_1970):
    # Given a missing value, pandas 2.2 now and then reports an overflow.
    return days_since_1970.apply(lambda days: pd.to_datetime(days.dropna(), unit="D"))


def people_in_towns():
    """A growing outbreak's line list, with enough columns for every estimator."""
    rng = np.random.default_rng(1)
    table = line_list(rng, renewal(rng, [1.3] * 45, 8), 4, 2)
    table["death"] = np.where(
        rng.random(len(table)) < 0.1, table.onset + rng.integers(3, 12, len(table)), np.nan
    )
    table = as_dates(table.query("report <= 45").mask(lambda x: x > 45).add(18_262))
    return table.assign(
        age=rng.integers(90, size=len(table)), town=rng.choice(["<b>A</b>", "=B"], len(table))
    )


def estimates(result):
    """A result's main table as {name: [estimate, lower, upper]}."""
    return result.table.set_index("name")[["estimate", "lower", "upper"]].T.to_dict("list")


def infection_times(rng, reproduction, k, *, seeds, days):
    """Of an outbreak in which each case's infectiousness is gamma with shape k.

    Generations last gamma(mean=5, sd=2.5) days. `reproduction` is one number, or one for each day.
    `seeds` is how many are infected as it begins, or their times. They are left out.
    """
    infected, times = np.zeros(seeds) if np.isscalar(seeds) else seeds, []
    highest = np.max(reproduction)
    while len(infected):
        offspring = rng.poisson(rng.gamma(k, highest / k, len(infected)))
        infected = np.repeat(infected, offspring) + rng.gamma(4, 1.25, offspring.sum())
        infected = infected[infected < days]
        if np.ndim(reproduction):
            kept = reproduction[infected.clip(0).astype(int)] / highest
            infected = infected[rng.random(len(infected)) < kept]
        times.append(infected)
    return np.concatenate(times)


def report_days(rng, times):
    """Reports come gamma(mean=4, sd=2.5) days later. Day 0 is a Monday, and four in five reports
    that are due at a weekend wait for the next."""
    due = np.floor(times + rng.gamma(2.56, 4 / 2.56, len(times))).astype(int)
    waits = (due % 7 >= 5) & (rng.random(len(due)) < 0.8)
    return np.where(waits, due + 7 - due % 7, due)


def branching(rng, reproduction, k, *, seeds, days):
    """Daily reports of such an outbreak."""
    times = infection_times(rng, reproduction, k, seeds=seeds, days=days)
    return tallied(report_days(rng, times).clip(-1) + 1, days)


def course_of_r(rng, kind, days):
    """R by day, which is "steady", or else "steps" or "slides" between a high and a low value."""
    high, low = rng.uniform(1.3, 2), rng.uniform(0.6, 1)
    if kind == "steady":
        return np.full(days, rng.uniform(1, 1.5))
    middle = rng.uniform(0.35, 0.65) * days
    length = 1 if kind == "steps" else rng.uniform(0.3, 0.8) * days
    return np.interp(np.arange(days), [middle - length / 2, middle + length / 2], [high, low])
