"""From a file or a DataFrame to a Table: find the header, and leave out what is not data."""

from __future__ import annotations

import hashlib
import io
import itertools
import os
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from firstwave.arrays import Flags, Integers
from firstwave.messages import SIMULATED, InputError, listing, note
from firstwave.saving.confinement import require_readable
from firstwave.saving.inputs import note_input
from firstwave.tables.cells.table import Coded, Column, ReadOptions, Table, build_columns, fold
from firstwave.tables.cells.texts import Texts, any_letter, may_be_cut
from firstwave.tables.files.formats import open_grid
from firstwave.tables.files.frames import Frame, table_of_frame
from firstwave.tables.files.grid import Grid
from firstwave.tables.files.header import find_header

if TYPE_CHECKING:
    import pandas as pd


TableSource: TypeAlias = str | os.PathLike[str] | Frame | Table

MAX_BYTES = 2 * 1024**3
MAX_COLUMNS = 40_000
_CELLS_A_CHUNK = 200_000
_TEXTS_A_SEARCH = 10_000
_ROWS_SEARCHED_FOR_HEADER = 60
# In a shorter chunk, NumPy's cost for each column outweighs what it saves on each cell.
_FEWEST_ROWS_BY_COLUMN = 2000
TOTAL = re.compile(
    r"(grand )?(totals?|totale?|totaal|sum|summe|gesamt|合计|总计|總計|合計):?", re.I
)
FOOTNOTE = re.compile(r"[#*†]|(data )?(sources?|notes?|quelle|来源|数据来源|注)\s*[:：]", re.I)
# These two search texts that are joined by NUL characters.
_NO_DIGIT = re.compile(r"\0[^0-9\0]*+\0")
_ASIDE = re.compile(rf"\0\s*(?:{TOTAL.pattern}|{FOOTNOTE.pattern})", re.I)


def read_table(
    source: TableSource, options: ReadOptions | None = None, wanted: Sequence[str] = ()
) -> Table:
    """Read a table; "-" is standard input. Names in `wanted` help to find the header."""
    options = options or ReadOptions()
    if isinstance(source, Table):
        return source
    if not isinstance(source, str | os.PathLike):
        name = f"the {type(source).__name__}"
        headings = tuple(wanted[:2]) if options.in_model_file and all(wanted[:2]) else ()
        return _data_only(table_of_frame(source, name, options, *headings))
    name = "standard input" if source == "-" else Path(source).name
    content = sys.stdin.buffer.read(MAX_BYTES + 1) if source == "-" else read_bytes(Path(source))
    if source == "-":
        # It may have been redirected from a file.
        note_input(Path("/dev/stdin"))
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is over the limit of 2 GB; keep only the columns you need")
    if content.startswith(b"PAR1"):
        table = _data_only(table_of_frame(_read_parquet(content, name), name, options))
    else:
        table = _from_bytes(content, name, options, tuple(wanted))
    return replace(table, sha256=hashlib.sha256(content).hexdigest())


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    require_readable(path)
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path} is over the limit of {limit / 1024**2:,.0f} MB for its kind")
        with path.open("rb") as file:
            content = file.read(limit + 1) if not path.is_file() else file.read()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error
    note_input(path)
    return content


def _read_parquet(content: bytes, name: str) -> pd.DataFrame:
    import pandas as pd

    try:
        return pd.read_parquet(io.BytesIO(content))
    except ImportError:
        raise InputError(f"{name} is a Parquet file; to read those, pip install pyarrow") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}); write it again") from error


def _from_bytes(content: bytes, name: str, options: ReadOptions, wanted: tuple[str, ...]) -> Table:
    grid = open_grid(content, name, options, wanted)
    head = list(itertools.islice(grid.rows, _ROWS_SEARCHED_FOR_HEADER))
    if not any(cell.strip() for row in head for cell in row):
        raise InputError(f"{name} is empty; it needs a header row and rows of data")
    found = find_header(head, wanted)
    header, at = found.names, found.rows[-1]
    if len(header) == 1 and header[0].isdecimal() and header[0] not in wanted:
        # A bare column of counts has no heading.
        header, at = ["count"], at - 1
    if len(found.rows) > 1:
        names = listing((f"'{name}'" for name in header if name), most=12)
        text = f"{name}: joined rows {at} and {at + 1} into the headings {names}."
        grid.notices.append(note("reading", text))
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{name} has {len(header):,} columns, over the limit of {MAX_COLUMNS:,}")
    columns = build_columns(header, _chunks(head[at + 1 :], grid, len(header), name, at + 2))
    rows = np.arange(len(columns[0].codes)) + at + 2
    return _data_only(Table(name, columns, rows, options, grid.delimiter, "", tuple(grid.notices)))


def _chunks(
    begun: list[list[str]], grid: Grid, width: int, name: str, first_row: int
) -> Iterator[list[Coded]]:
    """`begun` are the rows of data that were taken from the grid in search of the header."""
    size, waiting = max(1, _CELLS_A_CHUNK // width), iter(begun)
    for done in itertools.count(0, size):
        by_column = size >= _FEWEST_ROWS_BY_COLUMN and done > len(begun)
        if not (columns := grid.take_columns(size, width) if by_column else None):
            rows = list(itertools.islice(itertools.chain(waiting, grid.rows), size))
            if not rows:
                return
            if set(map(len, rows)) != {width}:
                numbered = enumerate(rows, first_row + done)
                rows = [_fitted(row, width, name, at) for at, row in numbered]
            columns = list(map(Coded.of, zip(*rows, strict=True)))
        yield columns


def _fitted(row: list[str], width: int, name: str, number: int) -> list[str]:
    if any(cell.strip() for cell in row[width:]) and not FOOTNOTE.match(row[0]):
        advice = "put quotation marks around any cell that holds the delimiter"
        raise InputError(f"{name}, row {number}: {len(row)} cells under {width} headings; {advice}")
    return row[:width] + [""] * (width - len(row))


def _data_only(table: Table) -> Table:
    """Drop empty rows and columns, and say so for totals, footnotes and repeated headers."""
    count = len(table.rows)
    filled: Flags = np.zeros(count, bool)
    aside: Flags = np.zeros(count, bool)
    kept = []
    last_named = max((at for at, column in enumerate(table.columns) if column.name), default=None)
    for at, column in enumerate(table.columns):
        present = _is_filled(column)
        leading = present & ~filled
        if leading.any():
            is_margin = last_named is not None and at > last_named + 1
            aside |= leading if is_margin else leading & _marks_aside(column, leading)
        filled |= present
        if column.name or present.any():
            kept.append(column)
    aside[_repeated_headers(table)] = True
    data = filled & ~aside
    if not data.any():
        raise InputError(f"{table.name} has a header but no rows of data")
    notices = table.notices
    if aside.any():
        text = f"{table.name}: left out {table.name_rows(aside)} as a total, heading or footnote."
        notices += (note("reading", text),)
    first = int(data.argmax())
    if any(fold(column.name) == "data" and column.cell(first) == "simulated" for column in kept):
        notices += (SIMULATED,)
    table = replace(table, columns=tuple(kept), notices=notices)
    return table if data.all() else table.select(data)


def _is_filled(column: Column) -> Flags:
    # Trimming is slow, and cannot empty a text that begins with a visible ASCII character.
    filled = column.texts.begin_visibly()
    filled[~filled] = np.strings.strip(column.texts[~filled]) != ""
    return np.ones(len(column.codes), bool) if filled.all() else filled[column.codes]


def _repeated_headers(table: Table) -> Integers:
    rows = np.arange(len(table.rows))
    # The column with the fewest texts is the quickest to rule out nearly every row.
    for column in sorted(table.columns, key=lambda column: len(column.texts)):
        if len(rows):
            left = column.take(rows)
            heads = left.used()
            heads[heads.copy()] = np.strings.strip(left.texts[heads]) == column.name
            rows = rows[heads[left.codes]]
    return rows


def _marks_aside(column: Column, leading: Flags) -> Flags:
    marked = column.take(leading).used()
    if np.count_nonzero(marked) > _TEXTS_A_SEARCH:
        marked &= ~_surely_data(column.texts)
    suspects = np.flatnonzero(marked)
    for start in range(0, len(suspects), _TEXTS_A_SEARCH):
        part = suspects[start : start + _TEXTS_A_SEARCH]
        texts = column.texts[part].tolist()
        marked[part] = _may_hold_an_aside("\0".join(["", *texts, ""])) and [
            bool(TOTAL.fullmatch(text.strip()) or (" " in text and FOOTNOTE.match(text)))
            for text in texts
        ]
    return marked[column.codes]


def _surely_data(texts: Texts) -> Flags:
    """No total or footnote begins with a digit, or has a digit and no space."""
    sure = np.empty(len(texts), bool)
    for part, letters in texts.letters():
        digits = (letters >= ord("0")) & (letters <= ord("9"))
        unspaced = ~(any_letter(letters == ord(" ")) | may_be_cut(letters))
        sure[part] = digits[:, 0] | (any_letter(digits) & unspaced)
    return sure


def _may_hold_an_aside(texts: str) -> bool:
    """One search clears thousands of ids. A total has no digit, and a footnote has a space."""
    return bool((" " in texts or _NO_DIGIT.search(texts)) and _ASIDE.search(texts))
