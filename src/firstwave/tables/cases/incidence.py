"""Counts over time and by place, from a long table, a wide one or a line list."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import InputError, Notice, listing, note, warning
from firstwave.tables.cases import choose
from firstwave.tables.cases.counts import (
    CountOptions,
    Counts,
    counts_of,
    is_named_cumulative,
    read_values,
)
from firstwave.tables.cases.line_list import event_days, read_marks
from firstwave.tables.cells.dates import Days, read_complete_days, require_one_row_a_date
from firstwave.tables.cells.table import Column, Table

MAX_PLACE_DAYS = 50_000_000
Curves = dict[str, Counts]


@dataclass(frozen=True)
class Incidence:
    by: str | None
    places: dict[str, Curves]
    """Without `by` there is one place, whose name is empty."""
    headings: Mapping[str, str]
    dated: bool
    notices: tuple[Notice, ...]
    is_tally: bool = False


def groups_of(table: Table, by: Column | None) -> tuple[list[str], Integers]:
    """Names stay as typed: NA may be Namibia."""
    if by is None:
        return [""], np.zeros(len(table.rows), np.int64)
    names, codes = by.distinct()
    order = np.argsort(np.array(names, dtype="T"), kind="stable")
    return [names[at] or "(empty)" for at in order], np.argsort(order)[codes]


def is_line_list(table: Table, taken: list[Column | None]) -> bool:
    """Whether each row is a person. A table with no column to count is one."""
    others = [column for column in table.columns if not any(column is x for x in taken)]
    if not (numeric := choose.count_candidates(table, taken)):
        # A column of counts that is too untidy to look numeric must not turn each day into one
        # case.
        if untidy := [
            x for x in others if choose.is_named(x, r"^(new)?(cases|counts?|n|incidence)$")
        ]:
            read_values(table, untidy[0])
        return True
    counted = any(choose.is_named(column, "count") for column in numeric)
    return not counted and any(choose.is_named(column, "person") for column in others)


def read_series(
    table: Table,
    date: Column,
    columns: Mapping[str, Column],
    by: Column | None,
    options: CountOptions,
    *,
    add_up: bool = False,
) -> Incidence:
    days, (names, groups) = read_complete_days(table, date), groups_of(table, by)
    values = {role: read_values(table, column) for role, column in columns.items()}
    if add_up:
        days, groups, values = _added_up(days, groups, values)
    else:
        require_one_row_a_date(table, date, days, None if by is None else (by, groups))
    order = np.argsort(groups, kind="stable")
    places, empty = {}, []
    for name, rows in zip(names, np.split(order, np.cumsum(np.bincount(groups))[:-1]), strict=True):
        if any(
            (~np.isnan(x[rows])).sum() < 1 + options.cumulative * (options.opening != "count")
            for x in values.values()
        ):
            empty.append(name)
            continue
        where = f"{table.name}{f', {name}' if by else ''}"
        places[name] = {
            role: counts_of(rows, days, values[role], table, f"{where}, column '{x.name}'", options)
            for role, x in columns.items()
        }
    if not places:
        raise InputError(
            f"{table.name}: too few counts in {listing(repr(x.name) for x in columns.values())}; "
            "check the column"
        )
    _require_room(
        table,
        sum(int(x.last[-1] - x.first[0]) for curves in places.values() for x in curves.values())
        // len(columns),
    )
    notices = condensed(
        [notice for curves in places.values() for x in curves.values() for notice in x.notices]
    )
    notices += _spikes({name: curves["count"] for name, curves in places.items()})
    if empty:
        notices.append(warning("empty", f"Left out for lack of counts: {listing(empty, most=12)}."))
    if not options.cumulative and not any(notice.topic == "cumulative" for notice in notices):
        notices += [
            warning(
                "cumulative",
                f"Column '{x.name}' is read as new counts. If it is a running total, as its name "
                "suggests, say --cumulative.",
            )
            for x in columns.values()
            if is_named_cumulative(x.name)
        ]
    return Incidence(
        by.name if by else None,
        places,
        {role: x.name for role, x in columns.items()},
        days.dated,
        tuple(notices),
    )


def _spikes(places: Mapping[str, Counts]) -> list[Notice]:
    found = []
    for name, counts in places.items():
        rates = np.nan_to_num(counts.values) / (counts.last - counts.first + 1)
        neighbours = np.maximum(rates[:-2], rates[2:])
        for at in (np.flatnonzero(rates[1:-1] > 3 * neighbours + 25) + 1).tolist():
            if rates[at] > 2 * np.delete(rates[max(at - 7, 0) : at + 8], min(at, 7)).max():
                found.append(
                    f"{counts.values[at]:,.0f}{f' in {name}' if name else ''} on "
                    f"{counts.label(counts.last[at])}"
                )
    text = (
        f"Counts that stand far above those around them: {listing(found)}. If one is a backlog "
        "or a new case definition, estimates near it are distorted."
    )
    return [warning("spike", text)] if found else []


def _added_up(
    days: Days, groups: Integers, values: Mapping[str, Floats]
) -> tuple[Days, Integers, dict[str, Floats]]:
    """A sum with an empty part is itself unknown."""
    _, first, codes = np.unique(
        days.numbers + groups * 2**32, return_index=True, return_inverse=True
    )
    days = replace(
        days,
        numbers=days.numbers[first],
        empty=days.empty[first],
        unreadable=days.unreadable[first],
    )
    return (
        days,
        groups[first],
        {role: np.bincount(codes, x).astype(float) for role, x in values.items()},
    )


def condensed(notices: list[Notice]) -> list[Notice]:
    """A few of each kind, since thousands of places may draw the same one."""
    by_kind: dict[tuple[str, str], list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        by_kind.setdefault((notice.level, notice.topic), []).append(notice)
    kept = []
    for (_, topic), alike in by_kind.items():
        shown = 10 if topic == "repair" else 2
        kept += alike[:shown]
        if len(alike) > shown:
            kept[-1] = replace(
                kept[-1], text=f"{kept[-1].text} Likewise in {len(alike) - shown:,} other series."
            )
    return kept


def _require_room(table: Table, place_days: int) -> None:
    if place_days > MAX_PLACE_DAYS:
        raise InputError(
            f"{table.name}: places × days come to {place_days:,}, over the limit of "
            f"{MAX_PLACE_DAYS:,}; check the years, and the column of --by"
        )


def tally(
    table: Table,
    dates: Mapping[str, Column],
    by: Column | None,
    marks: Mapping[str, Column],
    until: object = None,
    weights: Floats | None = None,
) -> Incidence:
    """Daily counts from a line list: of each date column, and of the first among the marked rows.

    Only the first column must be filled in; an empty date of death means that there was none.
    """
    notices: list[Notice] = []
    found = {
        role: event_days(table, column, notices, required=at == 0, until=until)
        for at, (role, column) in enumerate(dates.items())
    }
    main = next(iter(found.values()))
    events: dict[str, tuple[Integers, Flags]] = {
        role: (x.numbers, x.known & main.known) for role, x in found.items()
    }
    events |= {
        role: (main.numbers, main.known & read_marks(table, column, notices))
        for role, column in marks.items()
    }
    first = min(int(numbers[kept].min(initial=2**40)) for numbers, kept in events.values())
    last = max(x.last for x in found.values())
    names, groups = groups_of(table, by)
    step = 7 if main.weekly else 1
    span = np.arange(first, last + 1, step)
    _require_room(table, len(names) * len(span) * step)
    places: dict[str, Curves] = {name: {} for name in names}
    for role, (numbers, kept) in events.items():
        cells = groups[kept] * len(span) + (numbers[kept] - first) // step
        grid = np.bincount(
            cells, None if weights is None else weights[kept], minlength=len(names) * len(span)
        ).reshape(len(names), -1)
        for name, row in zip(names, grid, strict=True):
            places[name][role] = Counts(span - step + 1, span, 1.0 * row, span, main.dated)
    notices.insert(
        0, note("reading", f"{table.name} is read as a line list: each row is one case.")
    )
    headings = {role: x.name for role, x in {**dates, **marks}.items()}
    return Incidence(
        by.name if by else None, places, headings, main.dated, tuple(notices), is_tally=True
    )
