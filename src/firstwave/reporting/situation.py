"""The sentences that sum up each part of a situation report."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.messages import figure, listing
from firstwave.reporting.wording import chance, date_in_words, with_interval


def cell(table: Columns, name: str, scale: float = 1.0, unit: str = "") -> str:
    """A row of name, estimate, lower, upper."""
    row = rows_of(table, name=name)
    if not len(row["name"]):
        return "–"
    middle, lower, upper = (scale * float(row[key][0]) for key in ("estimate", "lower", "upper"))
    if np.isnan(upper) and not np.isnan(middle + lower):
        return f"{figure(middle)}{unit} ({figure(lower)} or more)"
    return with_interval(middle, lower, upper, unit=unit)


def curve_sentence(places: Mapping[str, Any], dated_by: str) -> str:
    totals = {name: np.nansum(x.counts) for name, x in places.items()}
    first, last = (
        date_in_words(pick(x.dates[at] for x in places.values()))
        for pick, at in ((min, 0), (max, -1))
    )
    text = f"The table has {sum(totals.values()):,.0f} cases by {dated_by}, from {first} to {last}"
    if len(places) > 1:
        largest = sorted(totals, key=lambda name: -totals[name])[:3]
        return (
            f"{text}, in {len(places):,} places. Most are in "
            f"{listing(f'{name} ({totals[name]:,.0f})' for name in largest)}."
        )
    (daily,) = places.values()
    return (
        f"{text}. The busiest day so far was "
        f"{date_in_words(daily.dates[np.nanargmax(daily.counts)])}."
    )


def trend(rows: Columns) -> str:
    lower, upper = rows["lower"][0], rows["upper"][0]
    return "rising" if lower > 0 else "falling" if upper < 0 else "unclear"


def trend_cell(rows: Columns) -> str:
    verb = "doubling" if trend(rows) == "rising" else "halving"
    return (
        "no clear trend"
        if trend(rows) == "unclear"
        else f"{verb} every {cell(rows, f'{verb}_time')} days"
    )


def growth_sentence(rows: Mapping[str, Columns], days: int, places: int, span: str) -> str:
    if places == 1:
        (own,) = rows.values()
        rate = f"The daily growth rate was {cell(own, 'growth_rate')}."
        return (
            f"From {span}, cases {'showed' if trend(own) == 'unclear' else 'were'} "
            f"{trend_cell(own)}. {rate}"
        )
    found = {
        kind: [name for name, x in rows.items() if trend(x) == kind]
        for kind in ("rising", "falling", "unclear")
    }
    rising = f"in {listing(found['rising'])}" if found["rising"] else "nowhere"
    return (
        f"Over the last {days} days, cases were clearly rising {rising}, and falling in "
        f"{len(found['falling'])} of {places} places. The trend is unclear in "
        f"{len(found['unclear'])}, and {places - len(rows)} had too few cases to tell."
    )


def rt_cell(part: Columns, at: int = -1) -> str:
    if part["flag"][at] == "undefined":
        return "undefined"
    text = with_interval(*(part[key][at] for key in ("median", "lower", "upper")))
    return f"{text}, flagged '{part['flag'][at]}'" if part["flag"][at] else text


def _rt_by_place_sentence(parts: Mapping[str, Columns]) -> str:
    """After a nowcast the very last windows are incomplete everywhere, so they cannot decide."""
    sound = {}
    for name, part in parts.items():
        reported = np.flatnonzero(part["flag"] != "incomplete")
        if len(reported) and not part["flag"][reported[-1]]:
            sound[name] = part["probability_above_1"][reported[-1]]
    waiting = any(x["flag"][-1] == "incomplete" for x in parts.values())
    subject = "The latest reproduction number" + " from a mostly reported week" * waiting
    if not sound:
        return f"{subject} is flagged in every place, so none can be trusted."
    above = [name for name, odds in sound.items() if odds > 0.95]
    return (
        f"{subject} has no flag in {len(sound)} of {len(parts)} places, and is clearly above 1 "
        f"in {listing(above) or 'none of them'}."
        + " It may be above 1 in the flagged places."
        * (len(sound) < len(parts))
    )


def rt_sentence(parts: Mapping[str, Columns]) -> str:
    if len(parts) > 1:
        return _rt_by_place_sentence(parts)
    (part,) = parts.values()
    sound_days = np.flatnonzero(part["flag"] == "")
    if not len(sound_days):
        return "No estimate of the reproduction number can be trusted: every window is flagged."
    at = int(sound_days[-1])
    later = (
        f" Later estimates are flagged '{part['flag'][at + 1]}'."
        if at + 1 < len(part["flag"])
        else ""
    )
    return (
        f"In the week to {date_in_words(part['date'][at])}, each case infected on average "
        f"{rt_cell(part, at)} others; the probability that this was above 1 is "
        f"{chance(part['probability_above_1'][at])}.{later}"
    )


def nowcast_sentence(table: Columns) -> str:
    usable = table["flag"] == ""
    waiting = float(np.nansum((table["median"] - table["reported"])[usable]))
    if not usable.any():
        return "All onsets are too recent to say how many cases are still to be reported."
    last = date_in_words(table["date"][usable].max())
    return (
        f"Roughly {waiting:,.0f} cases that began by {last} are still to be "
        f"reported.{' For later days it is too soon to say.' * bool((~usable).any())}"
    )


def severity_sentence(rows: Columns) -> str:
    text = (
        f"{rows['deaths'][0]:,} of {rows['cases'][0]:,} cases have died, or "
        f"{cell(rows, 'naive', 100, '%')}."
    )
    adjusted = (
        f" Allowing for deaths still to come, the risk is {cell(rows, 'adjusted', 100, '%')}."
    )
    return (
        text
        + adjusted * ("adjusted" in rows["name"])
        + " Cases that were never found are not counted."
    )
