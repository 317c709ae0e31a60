"""Rt in words."""

from collections.abc import Mapping

import numpy as np

from firstwave.arrays import Columns
from firstwave.messages import listing
from firstwave.reporting.wording import chance, date_in_words, with_interval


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
