"""A user's table as text cells, before any column is given a meaning."""

import gc
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstwave.arrays import Flags, Integers
from firstwave.messages import Choice, InputError, Notice, listing, suggest
from firstwave.tables.cells.texts import Piece, Texts

MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "-", "–", "—", "."]
)


@dataclass(frozen=True)
class ReadOptions:
    """Analyses to what a file can leave ambiguous."""

    encoding: str | None = None
    sheet: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    in_model_file: bool = False

    def setting(self, name: str, value: str | None = None) -> str:
        """How the user gives an option: as a key of a series or as a flag."""
        if self.in_model_file:
            return f"{name} = true" if value is None else f'{name} = "{value}"'
        value = f'"{value}"' if name == "sheet" else value
        return f"--{name.replace('_', '-')} {value or ''}".strip()


class Coded(NamedTuple):
    """Some cells of a column: the different texts in order of first use, and codes into them."""

    codes: NDArray[np.int32]
    texts: Piece

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Coded":
        places = {text: code for code, text in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(places.__getitem__, cells), np.int32, len(cells))
        return cls(codes, np.array(list(places), dtype="T"))


@dataclass(frozen=True)
class Column:
    """Cells as codes into `texts`, so that a text repeated in a million rows is parsed once."""

    name: str
    codes: NDArray[np.int32]
    texts: Texts
    cache: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """What has been worked out from the cells, since several steps ask for the same."""

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "Column":
        codes, texts = Coded.of(cells)
        return cls(name, codes, Texts([texts]))

    def take(self, rows: Flags | Integers) -> "Column":
        return Column(self.name, self.codes[rows], self.texts)

    def cells(self, most: int | None = None) -> list[str]:
        return np.strings.strip(self.texts[self.codes[:most]]).tolist()

    def cell(self, index: int) -> str:
        return str(self.texts[self.codes[[index]]][0]).strip()

    def distinct(self) -> tuple[list[str], Integers]:
        """The different trimmed texts, in order of first use, and each row's place among them."""
        if "distinct" not in self.cache:
            self.cache["distinct"] = self._distinct()
        return self.cache["distinct"]

    def used(self) -> Flags:
        """Which of the texts are in some row."""
        used = np.zeros(len(self.texts), bool)
        used[self.codes] = True
        return used

    def _distinct(self) -> tuple[list[str], Integers]:
        used = self.used()
        places: dict[str, int] = {}
        recoded = np.zeros(len(self.texts), np.int64)
        recoded[used] = [
            places.setdefault(trimmed(text), len(places)) for text in self.texts[used].tolist()
        ]
        return list(places), recoded[self.codes]


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[Column, ...]
    rows: Integers
    """Each row's number in the file, as an editor or a spreadsheet shows it."""
    options: ReadOptions
    delimiter: str = ""
    sha256: str = ""
    notices: tuple[Notice, ...] = field(default=())

    def has(self, name: str) -> bool:
        return any(fold(column.name) == fold(name) for column in self.columns)

    def column(self, name: str) -> Column:
        """The column of that name, whatever its case and spacing."""
        found = [column for column in self.columns if column.name == name] or [
            column for column in self.columns if fold(column.name) == fold(name)
        ]
        if len(found) > 1:
            raise InputError(f"{self.name}: {len(found)} columns are named '{name}'; rename one")
        if not found:
            hint = suggest(name, (column.name for column in self.columns))
            raise InputError(f"{self.name} has no column '{name}'; {hint}")
        return found[0]

    def select(self, keep: Flags | Integers) -> "Table":
        columns = tuple(column.take(keep) for column in self.columns)
        return replace(self, columns=columns, rows=self.rows[keep])

    def with_column(self, new: Column) -> "Table":
        """In place of the column of its name."""
        return replace(self, columns=tuple(new if x.name == new.name else x for x in self.columns))

    def noting(self, *notices: Notice) -> "Table":
        return replace(self, notices=(*self.notices, *notices))

    def name_rows(self, marked: Flags) -> str:
        numbers = self.rows[marked]
        shown = [str(number) for number in numbers[:6]]
        more = [f"{len(numbers) - 6:,} more"] if len(numbers) > 6 else []
        return f"row{'s' if len(numbers) > 1 else ''} {listing(shown + more, most=7)}"

    def fault(self, column: Column, marked: Flags, problem: str, *choices: Choice) -> InputError:
        """An error that names the marked rows and quotes the first of them."""
        cell = column.cell(int(np.argmax(marked)))[:60]
        place = f"{self.name}, {self.name_rows(marked)}, column '{column.name}'"
        return InputError(f"{place}: '{cell}' {problem}", choices=choices)


def compacted(keys: Integers) -> Integers:
    """The keys numbered from 0 in their order, with no number left out."""
    low, high = keys.min(), keys.max()
    if float(high) - float(low) > 4 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys - low) > 0) - 1)[keys - low]


def row_keys(columns: Sequence[Column], rows: int | None = None) -> Integers:
    """A number for each row, equal for rows that agree in these columns."""
    keys = np.zeros(len(columns[0].codes) if rows is None else rows, np.int64)
    for column in columns:
        texts, codes = column.distinct()
        keys = compacted(keys * len(texts) + codes)
    return keys


def distinct_rows(columns: Sequence[Column]) -> int:
    return int(row_keys(columns).max()) + 1 if columns else 1


def trimmed(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip())


def fold(name: str) -> str:
    return re.sub(r"[\s_.\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def plain(text: str) -> str:
    """Without full-width digits, odd spaces and the marks that make a spreadsheet keep text."""
    if not text.isascii():
        text = re.sub("[\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFKC", text))
        text = re.sub("[−‐‑]", "-", text)
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.strip().removeprefix("'")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Rows of text form no cycles, and searching them for some takes a fifth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def build_columns(names: Sequence[str], chunks: Iterable[Sequence[Coded]]) -> tuple[Column, ...]:
    """Columns from successive chunks, each with some cells of every column."""
    codes: list[list[NDArray[np.int32]]] = [[np.zeros(0, np.int32)] for _ in names]
    texts: list[list[Piece]] = [[np.array([], dtype="T")] for _ in names]
    known = [0] * len(names)
    for chunk in chunks:
        for index, cells in enumerate(chunk):
            codes[index].append(cells.codes + known[index])
            texts[index].append(cells.texts)
            known[index] += len(cells.texts)
    return tuple(Column(name, np.concatenate(codes.pop(0)), Texts(texts.pop(0))) for name in names)
