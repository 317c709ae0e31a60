"""Warnings and notes about estimates of Rt, and what each flag means."""

from collections.abc import Mapping

import numpy as np

from firstwave.arrays import Columns
from firstwave.distributions.continuous import Distribution
from firstwave.distributions.lags import Lag, StatedLag
from firstwave.messages import Notice, figure, listing, note, plural, warning
from firstwave.surveillance.rt.methods.cori import FLAGS
from firstwave.surveillance.rt.methods.whole_days import continuous_r, growth_rate
from firstwave.tables.cases.daily import Daily

_VERY_FAST = 0.5
_FLAG_MEANINGS = {
    "undefined": "too few earlier cases could have caused any in the window, so nothing is "
    "estimated. If cases arose all the same, they may be imported (--imported)",
    "early": "cases from before the first row are unseen, so the estimate is too high",
    "unexplained": "some cases have no likely source among earlier ones, so the estimate is too "
    "high if they were imported (--imported)",
    "missing days": "some days have no count, and were bridged",
    "incomplete": "many of these cases are not yet reported, so the estimate leans on the delay",
    "few cases": "the window has under 12 cases, so the estimate leans on the prior",
}


def truncation_warning(report_column: str | None) -> Notice:
    way_out = "--reported, or --delay and --dated-by onset"
    if report_column:
        way_out = f'--reported "{report_column}"'
    return warning(
        "truncation",
        "If recent onsets are still being reported, the last estimates are too low; "
        f"allow for that with {way_out}.",
    )


def whole_day_warnings(
    estimates: Mapping[str, Columns], stated: StatedLag, serial: Lag
) -> list[Notice]:
    """In very fast growth, R depends on the hours within a day."""
    sound = [table["median"][table["flag"] == ""] for table in estimates.values()]
    # One place's passing spike among many says nothing of the pathogen.
    if len(sound) > 1:
        sound = [medians[-7:] for medians in sound]
    highest = max((float(np.sort(medians)[-3:][0]) for medians in sound if len(medians)), default=1)
    if highest < 3 or not isinstance(stated.central, Distribution):
        return []
    rate = growth_rate(highest, serial.shares)
    exact = continuous_r(rate, stated.central.quantile((np.arange(2000) + 0.5) / 2000))
    if highest < 1.1 * exact and rate < _VERY_FAST:
        return []
    text = (
        f"At its fastest the outbreak doubles every {figure(np.log(2) / rate, 2)} days. Whole days "
        f"are too coarse for such growth, and overstate R: they give {figure(highest)}, where the "
        f"same serial interval in continuous time gives {figure(exact)}."
    )
    return [warning("whole days", text)] if highest > exact else []


def estimate_notices(
    places: Mapping[str, Daily],
    estimates: Mapping[str, Columns],
    dispersions: Mapping[str, float],
    window: int,
    allowed_for: bool,
) -> list[Notice]:
    """`dispersions` has only the overdispersed places; the intervals may have `allowed_for` it."""
    notices = []
    if short := [name for name in places if name not in estimates]:
        notices.append(warning("empty", f"Left out, as shorter than the window: {listing(short)}."))
    if any((daily.last > daily.first).any() for daily in places.values()):
        text = (
            "Counts that cover several days are shared among them along a smooth trend. "
            f"A window is whole rows, of at least {plural(window, 'day')}."
        )
        notices.append(note("rt", text))
    if dispersions:
        notices.append(_overdispersion(dispersions, allowed_for))
    return notices + _flag_notices(estimates)


def _overdispersion(dispersions: Mapping[str, float], allowed_for: bool) -> Notice:
    where = "" if "" in dispersions else f" in {listing(dispersions)}"
    median = float(np.median(list(dispersions.values())))
    text = f"The counts vary about {figure(median, 2)} times as much as the method assumes{where}"
    if allowed_for:
        return note("overdispersion", f"{text}; the intervals allow for that.")
    return warning(
        "overdispersion", f"{text}, so the intervals are too narrow; --overdispersion widens them."
    )


def _flag_notices(estimates: Mapping[str, Columns]) -> list[Notice]:
    notices = []
    for flag in FLAGS:
        masks = {name: table["flag"] == flag for name, table in estimates.items()}
        flagged = {name: mask for name, mask in masks.items() if mask.any()}
        if not flagged:
            continue
        first_place, first_mask = next(iter(flagged.items()))
        if first_place:
            where = f"in {listing(flagged, most=3)}"
        else:
            where = f"the first ending {estimates[first_place]['date'][first_mask.argmax()]}"
        windows = plural(sum(int(mask.sum()) for mask in flagged.values()), "window")
        text = f"Flagged '{flag}' ({windows}, {where}): {_FLAG_MEANINGS[flag]}."
        notices.append(note(flag, text) if flag == "few cases" else warning(flag, text))
    return notices
