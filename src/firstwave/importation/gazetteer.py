"""Joining tables of places, however each spells their names."""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Columns, from_records
from firstwave.messages import READ_AS, InputError, Notice, listing, note, suggest, warning
from firstwave.tables.cases.columns import is_named, of_kind, only_one
from firstwave.tables.cases.options import Reading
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


class Gazetteer:
    """Remembers every name it has met, and what it took it for."""

    def __init__(self, aliases: TableSource | None, reading: Reading) -> None:
        self.names: dict[str, str] = {}
        self.notices: list[Notice] = []
        self.sources: dict[str, str] = {}
        self._reading = reading
        self._aliases: dict[str, str] = {}
        self._matches: dict[tuple[str, str], tuple[str, str]] = {}
        """By table and name as written: the place's key, and how it was matched."""
        if aliases is not None:
            table = Reading().open(aliases)
            if len(table.columns) != 2:
                raise InputError(
                    f"{table.name} must have two columns: a name as it is written, and the place "
                    "it means"
                )
            self._aliases = {
                fold(table.columns[0].cell(row)): table.columns[1].cell(row)
                for row in range(len(table.rows))
            }

    def key(self, name: str) -> str:
        return identify(name, self._aliases)[0]

    def known(self, name: str, flag: str) -> str:
        if (key := self.key(name)) not in self.names:
            raise InputError(
                f"{flag} '{name}': no table has that place; {suggest(name, self.names.values())}"
            )
        return key

    def open(
        self, source: TableSource, place: str | None, *wanted: str | None, main: bool = False
    ) -> Listed:
        """`place` must be a column of the main table; in another it is used if it is there."""
        reading = (
            self._reading
            if main
            else Reading(date_format=self._reading.date_format, decimal=self._reading.decimal)
        )
        table = reading.open(source, place, *wanted)
        self.notices += table.notices
        self.sources[f"{table.name}, sha256"] = table.sha256
        named = place and (
            main or any(fold(column.name) == fold(place) for column in table.columns)
        )
        column = table.column(str(place)) if named else self._place_column(table)
        names = [column.cell(row) for row in range(len(table.rows))]
        if "" in names:
            raise table.fault(
                column, np.array(names) == "", "is no name of a place; fill it in or remove the row"
            )
        summed = np.array(
            [is_aggregate(name) and fold(name) not in self._aliases for name in names]
        )
        for flag in (column for column in table.columns if is_named(column, "aggregate")):
            summed |= read_numbers(table, flag) == 1
        if summed.all():
            raise InputError(f"{table.name} has only totals, and no single place")
        if summed.any():
            left_out = dict.fromkeys(np.array(names)[summed].tolist())
            self._matches |= {(table.name, name): ("", "aggregate") for name in left_out}
            sums = listing(left_out, most=30)
            text = f"{table.name}: left out as sums of several places: {sums}."
            self.notices.append(note(READ_AS, text))
        identified = {
            name: identify(name, self._aliases)
            for name, is_sum in zip(names, summed, strict=True)
            if not is_sum
        }
        for name, (key, how) in identified.items():
            self.names.setdefault(key, name)
            self._matches[table.name, name] = key, how
        kept = table.select(~summed)
        keys = [identified[name][0] for name in names if name in identified]
        return Listed(kept, kept.column(column.name), keys)

    def _place_column(self, table: Table) -> Column:
        texts = [column for column in of_kind(table, "text") if fold(column.name) != "data"]
        likely = [
            column
            for column in texts
            if is_named(column, "place|country|region|city|location|name")
        ]
        return only_one(table, likely or texts, "the places", "--place")

    def matches(self) -> Columns:
        return from_records(
            [
                {"table": table, "name": name, "place": self.names.get(key, ""), "matched_by": how}
                for (table, name), (key, how) in self._matches.items()
            ]
        )

    def describe_matches(self) -> list[Notice]:
        renamed = dict.fromkeys(
            f"{name} = {self.names[key]}"
            for (_, name), (key, _) in self._matches.items()
            if key and name != self.names[key]
        )
        notices = []
        if renamed:
            notices.append(note("places", f"Taken as the same place: {listing(renamed, most=40)}."))
        tables: dict[str, set[str]] = {}
        for (table, _), (key, _) in self._matches.items():
            tables.setdefault(key, set()).add(table)
        unmatched = [
            repr(name)
            for (_, name), (key, how) in self._matches.items()
            if how == "as typed" and len(tables[key]) == 1
        ]
        if unmatched and len(self.sources) > 1:
            text = (
                f"Not a known country, and in only one table: {listing(unmatched, most=20)}. "
                "If one is another name for a place, say so in a table for --aliases."
            )
            notices.append(warning("places", text))
        return notices
