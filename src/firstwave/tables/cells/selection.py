"""Picking rows by their labels, however these are typed."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from firstwave.arrays import Flags
from firstwave.messages import READ_AS, InputError, closest, listing, note, suggest, warning
from firstwave.tables.cells.table import Table

Where: TypeAlias = Mapping[str, str | Sequence[str]] | Sequence[str]
"""Values to keep by column, or conditions such as "status=confirmed" and "status!=discarded"."""


@dataclass(frozen=True)
class Condition:
    column: str
    value: str
    keep: bool = True

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.keep else '!='}{self.value}"


def spelling_key(label: str) -> str:
    """Equal for labels that differ only in case, spacing, or the accents of Latin letters."""
    if not label.isascii():
        label = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", label))
    return " ".join(label.replace("_", " ").casefold().split())


def conditions_of(where: Where) -> list[Condition]:
    if isinstance(where, Mapping):
        return [
            Condition(column, str(value))
            for column, values in where.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        ]
    return [_parsed(text) for text in ([where] if isinstance(where, str) else where)]


def _parsed(text: str) -> Condition:
    column, equals, value = (part.strip() for part in text.partition("="))
    keep = not column.endswith("!")
    column = column.removesuffix("!").strip()
    if not (column and equals and (value or not keep)):
        raise InputError(
            f'--where "{text}": write NAME=VALUE or NAME!=VALUE, as in --where "city=Wuhan"'
        )
    return Condition(column, value, keep)


def rows_labelled(table: Table, heading: str, value: str) -> Flags:
    texts, codes = table.column(heading).distinct()
    wanted = spelling_key(value)
    return np.array([spelling_key(text) == wanted for text in texts])[codes]


def matching_rows(table: Table, where: Where) -> Table:
    """A row is kept if, in each column, it has any of the values to keep and none to leave out."""
    return rows_meeting(table, conditions_of(where))


def rows_meeting(table: Table, conditions: Sequence[Condition]) -> Table:
    if not conditions:
        return table
    kept: dict[str, Flags] = {}
    unwanted = np.zeros(len(table.rows), bool)
    absent = []
    for condition in conditions:
        rows = rows_labelled(table, condition.column, condition.value)
        if not rows.any():
            absent.append(condition)
        elif len(spellings := table.column(condition.column).take(rows).distinct()[0]) > 1:
            text = f"Took {listing(map(repr, spellings))} to be the same."
            table = table.noting(note(READ_AS, text))
        if condition.keep:
            heading = table.column(condition.column).name
            kept[heading] = rows | kept.get(heading, False)
        else:
            unwanted |= rows
    for condition in absent:
        column = table.column(condition.column)
        texts = column.distinct()[0]
        text = f"{table.name}: no row has '{condition.value}' in column '{condition.column}'"
        # Today's file may well lack a status that yesterday's had. A misspelling is another matter.
        if closest(condition.value, texts) or (condition.keep and not kept[column.name].any()):
            raise InputError(f"{text}; {suggest(condition.value, texts)}")
        table = table.noting(warning("where", f"{text}."))
    chosen = np.all([~unwanted, *kept.values()], axis=0)
    if not chosen.any():
        raise InputError(f"{table.name}: no row meets all the conditions of `where`; drop one")
    return table.select(chosen)
