"""What is amiss in the places of a table, said briefly however many there are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from firstwave.messages import Notice, listing, plural, warning
from firstwave.tables.cases.counts import Counts


def once_each(by_place: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """The first notice of each kind in full, with the other places that have the like."""
    kinds: dict[tuple[str, str], dict[str, list[Notice]]] = {}
    for place, notices in by_place.items():
        for notice in notices:
            kinds.setdefault((notice.level, notice.topic), {}).setdefault(place, []).append(notice)
    kept: list[Notice] = []
    for alike in kinds.values():
        (_, first), *rest = alike.items()
        kept += dict.fromkeys(first)
        if others := [place for place, notices in rest if not set(notices) <= set(first)]:
            text = f"{kept[-1].text} Likewise in {listing(others, most=12)}."
            kept[-1] = replace(kept[-1], text=text)
    return kept


def in_place(place: str, notices: Sequence[Notice]) -> list[Notice]:
    return [replace(x, text=f"{place}: {x.text}") if place else x for x in notices]


def failure_notices(failures: Mapping[str, str]) -> list[Notice]:
    if not failures:
        return []
    causes = " ".join(f"{cause}." for cause in list(failures.values())[:3])
    text = (
        f"{plural(len(failures), 'place')} left out of every result: "
        f"{listing(failures, most=12)}. {causes}"
    )
    return [warning("failures", text)]


def backlogs(places: Mapping[str, Counts]) -> list[Notice]:
    spikes = []
    for name, counts in places.items():
        rates = np.nan_to_num(counts.values) / (counts.last - counts.first + 1)
        neighbours = np.maximum(rates[:-2], rates[2:])
        for at in (np.flatnonzero(rates[1:-1] > 3 * neighbours + 25) + 1).tolist():
            if rates[at] > 2 * np.delete(rates[max(at - 7, 0) : at + 8], min(at, 7)).max():
                where = f" in {name}" if name else ""
                spikes.append(f"{counts.values[at]:,.0f}{where} on {counts.label(counts.last[at])}")
    text = (
        f"Counts that stand far above those around them: {listing(spikes, most=4)}. If one is a "
        "backlog or a new case definition, estimates near it are distorted."
    )
    return [warning("spike", text)] if spikes else []
