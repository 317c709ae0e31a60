"""A nowcast in words."""

import numpy as np

from firstwave.arrays import Columns
from firstwave.reporting.wording import date_in_words


def nowcast_sentence(table: Columns) -> str:
    usable = table["flag"] == ""
    waiting = float(np.nansum((table["median"] - table["reported"])[usable]))
    if not usable.any():
        return "All onsets are too recent to say how many cases are still to be reported."
    last = date_in_words(table["date"][usable].max())
    text = f"Roughly {waiting:,.0f} cases that began by {last} are still to be reported."
    if not usable.all():
        text += " For later days it is too soon to say."
    return text
