"""Rt in words."""

from collections.abc import Mapping

import numpy as np

from firstwave.arrays import Columns
from firstwave.messages import listing
from firstwave.reporting.wording import chance, date_in_words, with_interval

_STILL_CURRENT = 14


def rt_cell(part: Columns, window: int = -1) -> str:
    if part["flag"][window] == "undefined":
        return "undefined"
    text = with_interval(*(part[key][window] for key in ("median", "lower", "upper")))
    return f"{text}, flagged '{part['flag'][window]}'" if part["flag"][window] else text


def _rt_by_place_sentence(parts: Mapping[str, Columns]) -> str:
    """After a nowcast the very last windows are incomplete everywhere, so they cannot decide."""
    unflagged = {}
    for name, part in parts.items():
        reported = np.flatnonzero(part["flag"] != "incomplete")
        if len(reported) and not part["flag"][reported[-1]]:
            unflagged[name] = part["probability_above_1"][reported[-1]]
    subject = "The latest reproduction number"
    if any(part["flag"][-1] == "incomplete" for part in parts.values()):
        subject += " from a mostly reported week"
    if not unflagged:
        return f"{subject} is flagged in every place, so none can be trusted."
    above = [name for name, probability in unflagged.items() if probability > 0.95]
    text = (
        f"{subject} has no flag in {len(unflagged)} of {len(parts)} places, and is clearly above 1 "
        f"in {listing(above) or 'none of them'}."
    )
    if len(unflagged) < len(parts):
        text += " It may be above 1 in the flagged places."
    return text


def rt_sentence(parts: Mapping[str, Columns]) -> str:
    if len(parts) > 1:
        return _rt_by_place_sentence(parts)
    (part,) = parts.values()
    unflagged = np.flatnonzero(part["flag"] == "")
    if not len(unflagged):
        return "No estimate of the reproduction number can be trusted: every window is flagged."
    window = int(unflagged[-1])
    if int((part["date"][-1] - part["date"][window]).astype(int)) > _STILL_CURRENT:
        return (
            "There is no current estimate of the reproduction number: every one since "
            f"{date_in_words(part['date'][window])} is flagged, the last as '{part['flag'][-1]}'."
        )
    text = (
        f"In the week to {date_in_words(part['date'][window])}, each case infected on average "
        f"{rt_cell(part, window)} others; the probability that this was above 1 is "
        f"{chance(part['probability_above_1'][window])}."
    )
    if window + 1 < len(part["flag"]):
        text += f" Later estimates are flagged '{part['flag'][window + 1]}'."
    return text
