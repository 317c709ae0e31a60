"""Warnings and notes about an importation assessment."""

from collections.abc import Mapping, Sequence

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.importation.assess.outbreaks import RUNAWAY, Outlook
from firstwave.importation.gazetteer import Gazetteer
from firstwave.messages import Notice, closest, listing, note, warning

_FEWEST_TRANSMITTING = 40


def excess_import_warnings(last_report: Columns) -> list[Notice]:
    above = (last_report["reported"] > last_report["upper"]) & (last_report["volume"] > 0)
    if not above.any():
        return []
    text = (
        f"{listing(last_report['place'][above], most=12)} found clearly more imported cases than "
        "travel explains. The imports simulated there follow travel, and so are too few."
    )
    return [warning("imports", text)]


def excess_local_warnings(reported: Mapping[str, Columns], projections: Columns) -> list[Notice]:
    beyond = []
    for name, totals in reported.items():
        projected = rows_of(projections, place=name, kind="local")
        highest = np.nanmax([0, *totals["local"][totals["date"] <= projections["date"].max()]])
        if highest > np.nanmax([0, *projected["upper"]]):
            beyond.append(f"{name} ({highest:,.0f})")
    if not beyond:
        return []
    text = (
        "More local cases are already reported than the model allows in "
        f"{listing(beyond, most=12)}. It knows only of imports from the origin, so it "
        "understates the risk there; go by the reports."
    )
    return [warning("local", text)]


def onward_notices(
    risk: Columns,
    keys: Sequence[str],
    arrivals: Mapping[str, float],
    home: str | None,
    names: Mapping[str, str],
) -> list[Notice]:
    """For the places that lack either arrivals or a risk, and so cannot be ranked."""
    notices = []
    no_arrivals = np.array([key != home and np.isnan(arrivals.get(key, np.nan)) for key in keys])
    lacking = no_arrivals & np.isfinite(risk["probability"])
    if lacking.any():
        text = (
            f"No arrivals are given from {listing(risk['place'][lacking], most=15)}, so they "
            "are not ranked; add rows, or --aliases."
        )
        notices.append(warning("onward", text))
    unassessed = [key for key in arrivals if key not in keys and key != home]
    if unassessed:
        unassessed.sort(key=lambda key: -np.nan_to_num(arrivals[key]))
        text = (
            f"Arrivals from {listing((names[key] for key in unassessed), most=100)} are not "
            "ranked, as those places are in no other table."
        )
        notices.append(note("onward", text))
    return notices


def destination_warnings(name: str, places: Gazetteer, *, ranked_onward: bool) -> list[Notice]:
    """The destination need be in no table, so a name that matches none is only doubtful."""
    if not ranked_onward:
        text = (
            f"--destination only gave the title: nothing here is about the risk to {name}. For "
            "that, add --onward with a table of its arrivals from each place."
        )
    elif places.key(name) not in places.names and (match := closest(name, places.names.values())):
        text = (
            f"No table has the destination '{name}', so {match} is ranked as a source of risk. "
            f"If they are the same place, write --destination '{match}'."
        )
    else:
        return []
    return [warning("options", text)]


def simulation_notices(risk: Columns, outlooks: Mapping[str, Outlook]) -> list[Notice]:
    notices = []
    rough = [
        name
        for name, outlook in outlooks.items()
        if 0 < outlook.transmitting < _FEWEST_TRANSMITTING
    ]
    if rough:
        text = (
            f"Under {_FEWEST_TRANSMITTING} runs had transmission in {listing(rough, most=12)}, "
            "so their sizes are rough; --runs gives more."
        )
        notices.append(note("runs", text))
    if large := [name for name, outlook in outlooks.items() if outlook.runaway]:
        text = (
            f"Some runs passed {RUNAWAY:,} local cases in {listing(large, most=12)}, and were "
            "stopped. They count as transmission, and sizes beyond that are written as inf."
        )
        notices.append(warning("runaway", text))
    few_expected = (risk["expected"] < 3) & np.isfinite(risk["detection"])
    if few_expected.any():
        places = listing(risk["place"][few_expected], most=8)
        text = (
            f"Under 3 imported cases were expected in {places}, so their chance of detection, "
            "and with it their risk, rests on almost no data."
        )
        notices.append(warning("detection", text))
    return notices
