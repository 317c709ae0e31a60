"""Warnings and notes about a nowcast and its reporting delay."""

from collections.abc import Sequence

import numpy as np

from firstwave.arrays import Columns
from firstwave.messages import Notice, figure, listing, note, warning
from firstwave.surveillance.nowcast.methods.chain_ladder import Triangle
from firstwave.surveillance.nowcast.methods.negative_binomial import MOSTLY_UNREPORTED

_FEWEST_MATURE_CASES = 20
_FEWEST_CASES = 10
_CLEAR_TREND = 3.0
_NEXT_TO_NONE = 0.05
_FLAG_CAUSES = {
    "not estimable": "next to none of their cases can have been reported",
    "mostly unreported": f"under {MOSTLY_UNREPORTED:.0%} of their cases can have been reported",
}
_BORROWED = {
    "not estimable": ", so their range only carries on from earlier ones",
    "mostly unreported": ", so they rest mainly on earlier ones",
}
_ALONE = {"mostly unreported": ", so they are rough, and err on the high side"}


def few_cases_warnings(cases: float) -> list[Notice]:
    text = f"There are under {_FEWEST_CASES} cases, so the nowcast is little more than a guess."
    return [warning("few cases", text)] if cases < _FEWEST_CASES else []


def stall_warnings(places: Sequence[str], *, borrows: bool) -> list[Notice]:
    """A place without a name stands for all."""
    if not places:
        return []
    effect = "The nowcast takes that as no cases, and so may be far too low"
    if borrows:
        effect = "That is taken as a pause in reporting, so the nowcast rests on earlier days"
    where = f" from {listing(places)}" if places[0] else ""
    text = f"No reports came lately{where}, though many came a week before. {effect}."
    return [warning("no report", text)]


def pooling_note(own: int, places: int) -> Notice:
    text = (
        f"{own:,} of {places:,} places have enough recent cases for a delay of their own. Any "
        "others take that of all places together."
    )
    return note("nowcast", text)


def flag_notes(table: Columns, step: int, *, borrows: bool) -> list[Notice]:
    notes = []
    for flag, cause in _FLAG_CAUSES.items():
        if days := int((table["flag"] == flag).sum()):
            unit = "day" if step == 1 else "week"
            subject = f"{days} {unit}s are" if days > 1 else f"{unit} is"
            so = (_BORROWED if borrows else _ALONE).get(flag, "")
            notes.append(note("nowcast", f"The last {subject} marked '{flag}': {cause}{so}."))
    guesses = (table["flag"] == "mostly unreported") & (table["share_reported"] < _NEXT_TO_NONE)
    if not borrows and (table["estimate"][guesses] > 2 * np.nanmax(table["reported"])).any():
        text = (
            f"The chain ladder scales up the latest counts from under "
            f"{_NEXT_TO_NONE:.0%} of the cases, so the estimate there can be many times too high. "
            "Do not use it; --method borrowing learns from earlier days."
        )
        notes.append(warning("nowcast", text))
    return notes


def triangle_warnings(triangle: Triangle, *, borrows: bool) -> list[Notice]:
    """Where the delay is poorly observed or, for the chain ladder, not steady."""
    texts = []
    trend = 0.0 if borrows else triangle.trend()
    if abs(trend) > _CLEAR_TREND:
        pace, bias = ("slower", "low") if trend > 0 else ("faster", "high")
        texts.append(
            f"Reporting has been getting {pace}, so the nowcast is likely too {bias}; --recent 7 "
            "takes each delay from only its latest week."
        )
    elif not borrows and (dispersion := triangle.dispersion()) > 1:
        texts.append(
            f"Delays differ from day to day, with {figure(dispersion)} times the variance that "
            "chance would give. The intervals allow for such noise, but not for a backlog."
        )
    if triangle.mature_cases() < _FEWEST_MATURE_CASES:
        texts.append(
            "Few cases began long enough ago to show the longest delays, so those are poorly "
            "known and the intervals too narrow. If you know the delay, give it with --delay."
        )
    return [warning("delay", text) for text in texts]
