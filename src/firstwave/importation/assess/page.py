"""The sentences and sections of an importation assessment."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from firstwave.arrays import Columns
from firstwave.importation.assess.outbreaks import RUNAWAY
from firstwave.importation.assess.plots import MOST_PLACES, plot_onward, plot_projections
from firstwave.importation.expected.plots import plot_regression
from firstwave.messages import figure, listing
from firstwave.reporting.section import Section
from firstwave.reporting.wording import Grid, chance, date_in_words, with_interval

if TYPE_CHECKING:
    pass


def write(
    tables: Mapping[str, Columns],
    last: Columns,
    seen: Mapping[str, Columns],
    when: Any,
    destination: str | None,
) -> tuple[list[str], list[Section]]:
    risk, day = tables["risk"], date_in_words(when)
    assessed = [name for name, p in zip(risk["place"], risk["probability"], strict=True) if p > 0]
    sections = [
        Section(
            "risk",
            "Chance of local transmission",
            f"The share of runs with a new local case on {day}, and the local cases by then in "
            "those runs.",
            grids=[_risk_grid(risk)],
        ),
        Section(
            "regression",
            "Imported cases against travel",
            "At the last report. A place far below the line is likely to be missing cases.",
            [plot_regression(last)],
        ),
    ]
    if assessed:
        caption = (
            "Running totals since the start, in the runs that have local transmission. Points "
            "are the reported totals, which leave out cases that were missed."
        )
        sections.append(
            Section(
                "projections",
                "If there is transmission",
                caption,
                [plot_projections(tables["projections"], seen, assessed[:MOST_PLACES])],
            )
        )
    findings = [_likely(risk, day), _missing(last)]
    if "onward" in tables and np.isfinite(tables["onward"]["exposure"]).any():
        onward = {
            key: x[np.isfinite(tables["onward"]["exposure"])] for key, x in tables["onward"].items()
        }
        top = listing(
            f"{name} ({people:,.0f} arrivals, {chance(p)})"
            for name, people, p in list(
                zip(onward["place"], onward["arrivals"], onward["probability"], strict=True)
            )[:3]
        )
        findings.insert(
            0,
            f"The greatest onward risk{f' to {destination}' * bool(destination)}, by arrivals "
            f"times the chance of transmission, is from {top}.",
        )
        sections.insert(
            0,
            Section(
                "onward",
                "Onward risk",
                "Places are ranked by arrivals times the chance of local transmission there.",
                [plot_onward(onward)],
            ),
        )
    matches = tables["places"]
    rows = [
        [str(matches[key][at]) for key in matches]
        for at in range(len(matches["name"]))
        if matches["place"][at] not in ("", matches["name"][at])
    ]
    if rows:
        sections.append(
            Section(
                "places",
                "Names that differ between the tables",
                grids=[Grid(["Table", "Name", "Taken as", "Matched by"], rows)],
            )
        )
    return findings, sections


def _likely(risk: Columns, day: str) -> str:
    likely = [
        f"{name} ({chance(p)})"
        for name, p in zip(risk["place"], risk["probability"], strict=True)
        if p > 0.5
    ]
    if not likely:
        return (
            f"Local transmission on {day} is less likely than not in every place; the highest "
            f"chance is {chance(risk['probability'][0])}, in {risk['place'][0]}."
        )
    return f"Local transmission on {day} is more likely than not in {listing(likely, most=8)}."


def _missing(last: Columns) -> str:
    short = [
        f"{last['place'][at]} ({last['reported'][at]:,.0f} against "
        f"{figure(last['expected'][at], 2)})"
        for at in np.argsort(-last["undetected"])
        if last["reported"][at] < last["lower"][at]
    ]
    return (
        f"Clearly fewer imported cases were reported than travel would explain in {listing(short)}."
        if short
        else "No place reported clearly fewer imported cases than its travel would explain."
    )


def _size(table: Columns, at: int) -> str:
    middle, lower, upper = (table[f"local_{key}"][at] for key in ("median", "lower", "upper"))
    if np.isinf(upper):
        return "{} ({} to {})".format(
            *(f"over {RUNAWAY:,}" if np.isinf(x) else f"{x:,.0f}" for x in (middle, lower, upper))
        )
    return "–" if np.isnan(middle) else with_interval(middle, lower, upper)


def _risk_grid(risk: Columns) -> Grid:
    rows = []
    for at, name in enumerate(risk["place"]):
        cells = [f"not assessed: {risk['status'][at]}", "", "", ""]
        if not np.isnan(risk["probability"][at]):
            cells = [
                figure(risk["expected"][at], 2),
                f"{risk['detection'][at]:.0%}",
                chance(risk["probability"][at]),
                _size(risk, at),
            ]
        rows.append(
            [
                name,
                "no reports"
                if risk["status"][at] == "no reports"
                else f"{risk['reported'][at]:,.0f}",
                *cells,
            ]
        )
    return Grid(
        [
            "Place",
            "Imports reported",
            "Imports expected",
            "Share detected",
            "Chance of transmission",
            "Local cases, if so",
        ],
        rows,
    )
