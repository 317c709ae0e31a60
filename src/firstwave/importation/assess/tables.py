"""The tables of an assessment: risk, projections and onward risk."""

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.distributions.binomial_interval import clopper_pearson
from firstwave.importation.assess.outbreaks import (
    Outlook,
)
from firstwave.importation.expected.tables import Expected
from firstwave.importation.inputs import Reports
from firstwave.tables.cells.calendar import Calendar

DOUBT_COLUMNS = ("probability_with_doubt", "lower_with_doubt", "upper_with_doubt")


def transmission_columns(
    names: list[str], outlooks: dict[str, Outlook], runs: int, day: int, level: float
) -> Columns:
    trials = np.array([runs if name in outlooks else 0 for name in names], float)
    successes = np.array(
        [outlooks[name].transmitting if name in outlooks else 0.0 for name in names]
    )
    probability, lower, upper = clopper_pearson(trials, successes, level)
    columns = {"probability": probability, "lower": lower, "upper": upper}
    for key in ("median", "lower", "upper"):
        columns[f"local_{key}"] = np.array(
            [outlooks[name].bands[key][1, day] if name in outlooks else np.nan for name in names]
        )
    return columns


def ranked(table: Columns, score: Floats) -> Columns:
    order = np.argsort(-np.nan_to_num(score, nan=-1), kind="stable")
    return {key: column[order] for key, column in table.items()}


def projection_table(outlooks: dict[str, Outlook], calendar: Calendar, days: int) -> Columns:
    return {
        "place": np.repeat(np.array(list(outlooks), dtype=object), 2 * days),
        "kind": np.tile(np.repeat(["imported", "local"], days), len(outlooks)),
        "date": calendar.values(np.tile(np.arange(days), 2 * len(outlooks))),
        **{
            key: np.concatenate([outlook.bands[key].ravel() for outlook in outlooks.values()])
            + 0.0  # A quantile of zeros can come out as -0.0.
            for key in ("lower", "median", "upper")
        },
    }


def onward_table(
    risk: Columns,
    keys: list[str],
    arrivals: dict[str, float],
    home: str | None,
) -> Columns:
    """Every place but `home`, ranked by arrivals times the chance of transmission."""
    abroad = np.array([key != home for key in keys])
    people = np.array([arrivals.get(key, np.nan) for key in keys])
    table = {
        "place": risk["place"],
        "arrivals": people,
        **{key: risk[key] for key in ("probability", "local_median", "local_lower", "local_upper")},
        "exposure": people * risk["probability"],
        **{key: risk[key] for key in DOUBT_COLUMNS},
    }
    return ranked({key: column[abroad] for key, column in table.items()}, table["exposure"][abroad])


def reported_totals(reports: Reports, expected: Expected) -> dict[str, Columns]:
    """By place, the reported totals to draw beside its projection."""
    order = {key: index for index, key in enumerate(reports.keys)}
    imported = expected.column("reported")
    nothing = np.full(len(reports.days), np.nan)
    return {
        name: {
            "date": expected.dates,
            "imported": imported[:, index],
            "local": reports.totals["local"][:, order[key]] if key in order else nothing,
        }
        for index, (key, name) in enumerate(zip(expected.keys, expected.names, strict=True))
    }
