"""Rows of text cells from each kind of file."""

import csv
import datetime
import io
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from firstwave.messages import InputError, Notice, listing, note, suggest
from firstwave.tables.cells.table import ReadOptions
from firstwave.tables.files.encoding import decodes, find_encoding

_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_KINDS = {b"%PDF": "a PDF", b"\x89PNG": "a picture", b"\xff\xd8\xff": "a picture"}
_OTHER_KINDS |= {b"\x1f\x8b": "compressed", b"\x89HDF": "a NetCDF file"}
# On a tie the comma loses, since it also appears inside numbers.
_DELIMITERS = "\t;|,"


@dataclass
class Grid:
    rows: Iterator[list[str]]
    delimiter: str = ""
    notices: list[Notice] = field(default_factory=list)


def open_grid(content: bytes, name: str, options: ReadOptions, wanted: tuple[str, ...]) -> Grid:
    """The kind of file is told by its first bytes, since names often mislead."""
    if content.startswith(_SPREADSHEET_MARKS):
        return _spreadsheet(content, name, options)
    for mark, kind in _OTHER_KINDS.items():
        if content.startswith(mark):
            raise InputError(f"{name} is {kind}, not a table; give a CSV file or a spreadsheet")
    return _delimited(content, name, options, wanted)


def cell_text(value: Any) -> str:
    """A typed cell as the text that reads back as the same value."""
    if isinstance(value, float):
        if value != value:
            return ""
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        text = str(int(value)) if value.is_integer() else repr(float(value))
        return f"{text}e0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def _spreadsheet(content: bytes, name: str, options: ReadOptions) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if options.sheet is not None and options.sheet not in book.sheet_names:
            hint = suggest(options.sheet, book.sheet_names)
            raise InputError(f"{name} has no sheet '{options.sheet}'; {hint}")
        names = book.sheet_names if options.sheet is None else [options.sheet]
        filled = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
        if len(filled) > 1:
            found = listing(f"'{sheet.name}'" for sheet in filled)
            choice = options.setting("sheet", filled[0].name)
            raise InputError(f"{name} has the sheets {found}; choose one, as in {choice}")
        rows = filled[0].to_python(skip_empty_area=False) if filled else []
    except CalamineError as error:
        advice = "open it and save it again, or save it as CSV"
        raise InputError(f"{name} cannot be read as a spreadsheet ({error}); {advice}") from error
    return Grid([cell_text(cell) for cell in row] for row in rows)


def _delimited(content: bytes, name: str, options: ReadOptions, wanted: tuple[str, ...]) -> Grid:
    notices = []
    if options.encoding:
        encoding = _stated_encoding(content, name, options.encoding)
    else:
        encoding, certain = find_encoding(content, name, wanted)
        if not certain:
            remedy = (
                f"if names look wrong, name another, as in {options.setting('encoding', 'big5')}"
            )
            notices.append(
                note("reading", f"{name} is not UTF-8 and was read as {encoding}; {remedy}.")
            )
    lines = io.TextIOWrapper(io.BytesIO(content), encoding=encoding, newline="")
    head = [line.lstrip("\ufeff") for line in itertools.islice(lines, 200)]
    delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(head, candidate))
    reader = csv.reader(itertools.chain(head, lines), delimiter=delimiter, skipinitialspace=True)
    return Grid(_checked(reader, name), delimiter, notices)


def _stated_encoding(content: bytes, name: str, encoding: str) -> str:
    try:
        "".encode(encoding)
        if decodes(content, encoding):
            return encoding
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try utf-8, cp1252 or gb18030") from None
    raise InputError(f"{name} is not in the encoding {encoding}; name another, or none")


def _regularity(lines: list[str], delimiter: str) -> int:
    """How many lines this delimiter splits into the same number of cells."""
    try:
        widths = Counter(map(len, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
    except csv.Error:
        return 0
    best = max((count for width, count in widths.items() if width > 1), default=0)
    return best if best or delimiter != "," else 1


def _checked(reader: Any, name: str) -> Iterator[list[str]]:
    try:
        yield from reader
    except csv.Error as error:
        advice = "look for a quotation mark that is never closed"
        raise InputError(f"{name}, line {reader.line_num}: {error}; {advice}") from error
