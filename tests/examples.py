"""Small models for tests, as the keyword arguments of `build_model`."""

import numpy as np
import pandas as pd
from scipy import stats

import firstwave as fw


def flow(source, target, **amount):
    return {
        key: value
        for key, value in {"from": source, "to": target, **amount}.items()
        if value is not None
    }


SIR = {
    "start": 1,
    "end": 60,
    "parameters": {"N": 10_000, "b": 0.5, "g": 0.25},
    "compartments": {"S": 9990, "I": 10, "R": 0},
    "flows": {
        "infection": flow("S", "I", rate="b * I / N", transmission=True),
        "recovery": flow("I", "R", rate="g"),
    },
}


def sir(**changes):
    return fw.build_model(**SIR).replace(**changes)


def small(compartments, flows, *, end=10, **more):
    return fw.build_model(start=1, end=end, compartments=compartments, flows=flows, **more)


def run(model, **options):
    """One run, indexed by date."""
    return fw.simulate(model, **options).trajectories.set_index("date")


def series(likelihood, **keys):
    return {"cases": {"file": "cases.csv", "count": "n", "likelihood": likelihood, **keys}}


def counts(values, dates=None, **columns):
    dates = np.arange(1, len(values) + 1) if dates is None else dates
    return pd.DataFrame({"date": dates, "n": values, **columns})


def arrivals(likelihood, parameters, *, end=40, **keys):
    """People arrive at the constant rate `a`, so that posteriors have closed forms."""
    flows = {"arrival": flow(None, "X", total="a")}
    data = series(likelihood, **keys)
    return small({"X": 0}, flows, end=end, engine="euler", parameters=parameters, data=data)


AGES = ["child", "adult"]
PLACES = ["a", "b", "c"]
CONTACTS = np.array([[9, 4], [1, 7.0]])
TRAVEL = np.array([[0, 0.02, 0.01], [0.05, 0, 0], [0, 0.1, 0]])
SIZES = np.outer([200, 800], [5, 2, 1.0])


def by_age(**changes):
    return fw.build_model(
        start=1,
        end=60,
        strata={"age": AGES},
        parameters={
            "N": {"child": 2000, "adult": 8000},
            "contacts": {"over": "age", "matrix": CONTACTS},
            "b": 0.05,
            "force": "b * mix(contacts, I / N)",
        },
        compartments={"S": "N - I", "I": {"child": 10, "adult": 0}, "R": 0},
        flows={
            "infection": flow("S", "I", rate="force", transmission=True),
            "recovery": flow("I", "R", rate=0.25),
        },
    ).replace(**changes)


def by_age_and_place(**changes):
    sizes = {age: dict(zip(PLACES, row, strict=True)) for age, row in zip(AGES, SIZES, strict=True)}
    flows = {f"{x}_travel": flow(x, x, rate=1, across="travel") for x in "SIR"}
    flows |= {
        "ageing": flow("I[child]", "I[adult]", rate=0.03),
        "birth": flow(None, "S[child]", total=2),
        "reborn": flow("R", "S[child]", rate=0.01),
    }
    more = {"N": sizes, "travel": {"over": "place", "matrix": TRAVEL}}
    return by_age(strata={"place": PLACES}, parameters=more, flows=flows, end=30).replace(**changes)


STEADY_COUNTS = np.random.default_rng(1).poisson(20, 40)
GAMMA_PRIOR = {"a": "~ gamma(shape=2, rate=0.1)"}


def steady(**keys):
    return arrivals("poisson(arrival)", GAMMA_PRIOR, **keys)


def next_count(seen, days=1):
    """The conjugate predictive of a count over so many days."""
    rate = 0.1 + len(seen)
    return stats.nbinom(2 + seen.sum(), rate / (rate + days))
