"""Tables with a row for each place, joined however they spell its name."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Columns, Floats, Integers, from_records
from firstwave.messages import InputError, Notice, listing, note, suggest, warning
from firstwave.tables.cases import choose
from firstwave.tables.cases.counts import read_values
from firstwave.tables.cases.reading import Reader
from firstwave.tables.cells.dates import read_complete_days
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.places import identify, is_aggregate
from firstwave.tables.cells.table import Column, Table, fold
from firstwave.tables.files.reader import TableSource


@dataclass(frozen=True)
class Listed:
    """A table without its aggregate rows, and the key of each row's place."""

    table: Table
    place: Column
    keys: list[str]


@dataclass(frozen=True)
class Reports:
    """Running totals by report and place. Without dates there is one report."""

    days: Integers
    dated: bool
    totals: dict[str, Floats]
    keys: list[str]


class Gazetteer:
    """Remembers every name it has met, and what it took it for."""

    def __init__(self, aliases: TableSource | None, reader: Reader) -> None:
        self.names: dict[str, str] = {}
        self.notices: list[Notice] = reader.notices
        self.sources: dict[str, str] = {}
        self._reader, self._aliases = reader, dict[str, str]()
        self._met: dict[tuple[str, str], tuple[str, str]] = {}
        if aliases is not None:
            table = Reader(encoding=reader.encoding).open(aliases)
            if len(table.columns) != 2:
                raise InputError(
                    f"{table.name} must have two columns: a name as it is written, and the place "
                    "it means"
                )
            self._aliases = {
                fold(table.columns[0].cell(at)): table.columns[1].cell(at)
                for at in range(len(table.rows))
            }

    def key(self, name: str) -> str:
        return identify(name, self._aliases)[0]

    def known(self, name: str, flag: str) -> str:
        if (key := self.key(name)) not in self.names:
            raise InputError(
                f"{flag} {name}: no table has that place; {suggest(name, self.names.values())}"
            )
        return key

    def open(
        self, source: TableSource, place: str | None, *wanted: str | None, main: bool = False
    ) -> Listed:
        """`place` must be a column of the main table; in another it is used if it is there."""
        reader = (
            self._reader
            if main
            else Reader(date_format=self._reader.date_format, decimal=self._reader.decimal)
        )
        table = reader.open(source, place, *wanted)
        self.notices += [] if main else reader.notices
        self.sources[f"{table.name}, sha256"] = table.sha256
        named = place and (main or any(fold(x.name) == fold(place) for x in table.columns))
        column = table.column(str(place)) if named else self._place_column(table)
        names = [column.cell(at) for at in range(len(table.rows))]
        if "" in names:
            raise table.fault(
                column, np.array(names) == "", "is no name of a place; fill it in or remove the row"
            )
        summed = np.array(
            [is_aggregate(name) and fold(name) not in self._aliases for name in names]
        )
        for flag in (x for x in table.columns if choose.is_named(x, "aggregate")):
            summed |= read_numbers(table, flag) == 1
        if summed.all():
            raise InputError(f"{table.name} has only totals, and no single place")
        if summed.any():
            left = dict.fromkeys(np.array(names)[summed].tolist())
            self._met |= {(table.name, name): ("", "aggregate") for name in left}
            self.notices.append(
                note(
                    "places",
                    f"{table.name}: left out as sums of several places: {listing(left, most=30)}.",
                )
            )
        found = {
            name: identify(name, self._aliases)
            for name, is_sum in zip(names, summed, strict=True)
            if not is_sum
        }
        for name, (key, how) in found.items():
            self.names.setdefault(key, name)
            self._met[table.name, name] = key, how
        kept = table.select(~summed)
        return Listed(
            kept, kept.column(column.name), [found[name][0] for name in names if name in found]
        )

    def _place_column(self, table: Table) -> Column:
        texts = [x for x in choose.of_kind(table, "text") if fold(x.name) != "data"]
        likely = [x for x in texts if choose.is_named(x, "place|country|region|city|location|name")]
        return choose.only_one(table, likely or texts, "the places", "--place")

    def matches(self) -> Columns:
        return from_records(
            [
                {"table": table, "name": name, "place": self.names.get(key, ""), "matched_by": how}
                for (table, name), (key, how) in self._met.items()
            ]
        )

    def describe_matches(self) -> list[Notice]:
        renamed = dict.fromkeys(
            f"{name} = {self.names[key]}"
            for (_, name), (key, _) in self._met.items()
            if key and name != self.names[key]
        )
        found = [note("places", f"Taken as the same place: {listing(renamed, most=40)}.")] * bool(
            renamed
        )
        tables: dict[str, set[str]] = {}
        for (table, _), (key, _) in self._met.items():
            tables.setdefault(key, set()).add(table)
        lone = [
            repr(name)
            for (_, name), (key, how) in self._met.items()
            if how == "as typed" and len(tables[key]) == 1
        ]
        text = (
            f"Not a known country, and in only one table: {listing(lone, most=20)}. If one is "
            "another name for a place, say so in a table for --aliases."
        )
        return found + [warning("places", text)] * bool(lone and len(self.sources) > 1)


def amounts(
    listed: Listed, names: Sequence[str], what: str, flag: str, *, repeats: bool = False
) -> dict[str, float]:
    """By place, the sum of the named columns. With `repeats`, a place's rows must agree."""
    table = listed.table
    candidates = [
        x
        for x in choose.count_candidates(table, [listed.place])
        if not choose.is_named(x, "aggregate")
    ]
    columns = [table.column(name) for name in names] or [
        choose.only_one(table, candidates, what, flag)
    ]
    values = sum((read_numbers(table, column) for column in columns), np.zeros(len(table.rows)))
    if (values < 0).any():
        raise table.fault(columns[0], values < 0, "is below zero; correct it")
    found: dict[str, float] = {}
    for key, value in zip(listed.keys, values.tolist(), strict=True):
        if key in found and not (repeats and (value == found[key] or np.isnan(value + found[key]))):
            raise table.fault(
                listed.place,
                np.array(listed.keys) == key,
                f"is a place with more than one value of {what}; keep one",
            )
        found[key] = float(np.fmax(value, found.get(key, np.nan)))
    return found


def read_reports(
    listed: Listed, date: Column | None, columns: dict[str, Sequence[str]], places: Gazetteer
) -> Reports:
    """Of a role's columns, each row uses the first that is filled in."""
    table, keys = listed.table, list(dict.fromkeys(listed.keys))
    read = None if date is None else read_complete_days(table, date)
    days, report = np.unique(
        read.numbers if read else np.zeros(len(listed.keys), np.int64), return_inverse=True
    )
    order = {key: at for at, key in enumerate(keys)}
    cells = report * len(keys) + np.array([order[key] for key in listed.keys])
    if (twice := np.bincount(cells)[cells] > 1).any():
        advice = (
            "keep one row a place and date"
            if date
            else "keep one, or name the column of dates with --date"
        )
        raise table.fault(
            listed.place,
            cells == cells[twice.argmax()],
            f"is a place with more than one row; {advice}",
        )
    totals = {}
    for role, names in columns.items():
        values = np.full(len(cells), np.nan)
        for name in names:
            values = np.where(np.isnan(values), read_values(table, table.column(name)), values)
        grid = np.full(len(days) * len(keys), np.nan)
        grid[cells] = values
        totals[role] = grid.reshape(len(days), -1)
    if (empty := np.isnan(totals["imported"].ravel()[cells])).any():
        text = f"{table.name}, {table.name_rows(empty)}: no count of imported cases."
        if empty.all() or np.isnan(totals["imported"]).all(axis=1).any():
            raise InputError(
                f"{text} Name a further column to fall back on with a second --cases, or remove "
                "those rows"
            )
        places.notices.append(
            warning("missing", f"{text} The place's last known total is used, or else 0.")
        )
    totals["imported"] = _never_falling(
        totals["imported"], [places.names[key] for key in keys], places.notices
    )
    return Reports(days, bool(read and read.dated), totals, keys)


def _never_falling(totals: Floats, names: list[str], notices: list[Notice]) -> Floats:
    carried = np.nan_to_num(totals)
    for report in range(1, len(totals)):
        carried[report] = np.where(np.isnan(totals[report]), carried[report - 1], totals[report])
    falls = [
        f"{names[place]} ({carried[report, place]:g} to {carried[report + 1, place]:g})"
        for report, place in np.argwhere(np.diff(carried, axis=0) < 0)
    ]
    if falls:
        text = (
            f"Running totals of imported cases fall in {listing(falls, most=12)}. That is read "
            "as a correction: earlier totals are lowered to match."
        )
        notices.append(warning("repair", text))
    return np.minimum.accumulate(carried[::-1])[::-1]
