"""The few large figures that a situation report opens with."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from firstwave.arrays import Columns, rows_of
from firstwave.reporting.section import Headline
from firstwave.reporting.wording import date_in_words, with_interval
from firstwave.surveillance.rt.sentences import WHY_NOT
from firstwave.surveillance.situation.draft import Draft
from firstwave.surveillance.situation.sentences import rounded, trend_cell
from firstwave.surveillance.situation.transmission import current_places

_T = TypeVar("_T")
_NOT_KNOWN = "Not known"
_UNREPORTED = "recent onsets may not be reported yet"


def headlines_of(draft: Draft) -> list[Headline]:
    many = len(draft.record.places) > 1
    found = [
        draft.headlines["cases"],
        _trends(draft) if many else _trend(draft),
        (_rts(draft) if many else _rt(draft)) if draft.rt else None,
        _next_week(draft, many=many),
        draft.headlines.get("severity"),
    ]
    return [headline for headline in found if headline]


def headlines_by_place(draft: Draft, names: list[str]) -> dict[str, list[Headline]]:
    if len(names) == 1:
        return {names[0]: headlines_of(draft)}
    current, found = set(current_places(draft)), {}
    for name in names:
        alone = replace(
            draft,
            record=replace(draft.record, places=_only(draft.record.places, name)),
            trends=_only(draft.trends, name),
            rt=_only(draft.rt, name),
            next_week=_only(draft.next_week, name),
            headlines=draft.place_headlines[name],
        )
        found[name] = [
            x if name in current or x.value != _NOT_KNOWN else replace(x, detail="no recent rows")
            for x in headlines_of(alone)
        ]
    return found


def _only(by_place: Mapping[str, _T], name: str) -> dict[str, _T]:
    return {name: by_place[name]} if name in by_place else {}


def _trend(draft: Draft) -> Headline:
    if not draft.trends:
        return Headline("Trend", _NOT_KNOWN, "too few recent cases")
    (trend,) = draft.trends.values()
    if draft.onsets_are_incomplete and trend.sign <= 0:
        return Headline("Trend", _NOT_KNOWN, _UNREPORTED)
    if trend.direction in ("rising", "falling"):
        return Headline("Trend", trend.direction.capitalize(), trend_cell(trend))
    if trend.direction == "mixed":
        return Headline("Trend", "Unclear", "the forecast goes against the recent trend")
    lower, upper = (np.expm1(7 * trend.rows[key][0]) for key in ("lower", "upper"))
    detail = f"between {lower:+,.0%} and {upper:+,.0%} a week".replace("-", "−")
    return Headline(
        "Trend", trend.direction.capitalize(), detail * bool(np.isfinite(lower + upper))
    )


def _trends(draft: Draft) -> Headline:
    signs = [trend.sign for trend in draft.trends.values()]
    if not signs:
        return Headline("Trend", _NOT_KNOWN, "too few recent cases")
    falling = _UNREPORTED if draft.onsets_are_incomplete else f"{signs.count(-1):,} likely falling"
    detail = f"places with enough cases; {falling}"
    return Headline("Likely rising", f"{signs.count(1):,} of {len(signs):,}", detail)


def _rt(draft: Draft) -> Headline:
    (now,) = draft.rt.values()
    label = "Local Rt" if draft.record.roles.imported else "Rt"
    if now["flag"]:
        return Headline(label, _NOT_KNOWN, WHY_NOT[now["flag"]])
    if draft.onsets_are_incomplete and now["lower"] <= 1:
        return Headline(label, _NOT_KNOWN, _UNREPORTED)
    value, interval = _split(now["median"], now["lower"], now["upper"])
    return Headline(
        label, value, f"{interval} infected by each case, on {date_in_words(now['date'])}"
    )


def _rts(draft: Draft) -> Headline:
    medians = [now["median"] for now in draft.rt.values() if not now["flag"]]
    if not medians or draft.onsets_are_incomplete:
        return Headline("Rt", _NOT_KNOWN, _UNREPORTED if medians else "too few cases")
    detail = f"in the median place; from {min(medians):.2f} to {max(medians):.2f}"
    return Headline("Rt", f"{np.median(medians):.2f}", detail)


def _next_week(draft: Draft, *, many: bool) -> Headline:
    if not draft.next_week:
        return Headline("Next week", _NOT_KNOWN, "too few cases or rows")
    weeks = list(draft.next_week.values())
    label = "Next week" if weeks[0].days == 7 else f"Next {weeks[0].days} days"
    if draft.onsets_are_incomplete:
        return Headline(label, _NOT_KNOWN, _UNREPORTED)
    before = np.nansum([week.before for week in weeks])
    parts = [
        "cases, summed over places"
        if many
        else f"{rounded(weeks[0].lower)} to {rounded(weeks[0].upper)} cases"
    ]
    if before:
        parts.append(f"{rounded(before)} in the last {weeks[0].days} days")
    return Headline(label, rounded(sum(week.median for week in weeks)), "; ".join(parts))


def severity_headline(rows: Columns) -> Headline:
    kinds = {
        "known_outcomes": "among cases with a known outcome",
        "adjusted": "allowing for deaths to come",
        "naive": "so far; more may yet die",
    }
    for kind, meaning in kinds.items():
        row = rows_of(rows, name=kind)
        bounds = [
            100 * float(row[key][0]) for key in ("estimate", "lower", "upper") if len(row[key])
        ]
        if bounds and np.isfinite(bounds).all():
            value, interval = _split(*bounds)
            if bounds[2] - bounds[1] < 0.1 < bounds[0] - 1:
                # So many cases leave no doubt from chance, and more digits would only mislead.
                return Headline("Fatality risk", f"{bounds[0]:.1f}%", meaning)
            return Headline("Fatality risk", f"{value}%", f"{interval}, {meaning}")
    return Headline("Fatality risk", _NOT_KNOWN)


def _split(middle: float, lower: float, upper: float) -> tuple[str, str]:
    """With the same digits as in the sentences below."""
    value, _, interval = with_interval(middle, lower, upper).partition(" (")
    return value, interval.rstrip(")")
