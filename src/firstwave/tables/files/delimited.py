"""Rows of cells from text, whatever separates them."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from firstwave.messages import InputError, Notice
from firstwave.tables.cells.table import Coded, ReadOptions
from firstwave.tables.files.encoding import as_utf8, table_encoding
from firstwave.tables.files.grid import Grid
from firstwave.tables.files.regular_lines import split_regular

_HEAD_LINES = 200
# On a tie the comma loses, since it also appears inside numbers.
_DELIMITERS = "\t;|,"
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t ]*[\r\n]*', re.I)
_NUMBER = r"[-+]?[0-9]*\.?[0-9]+(e[-+]?[0-9]+)?"
# Spaces also occur within a date or a name, so only rows that cannot be one cell are split.
_SPACED_ROW = re.compile(
    rf"({_NUMBER} +)+{_NUMBER}|([^ ]+ +)*\"?\d{{4}}-\d\d-\d\d\"? +([^ :]+ +)*({_NUMBER}|NA)", re.I
)


def read_delimited(
    content: bytes, name: str, options: ReadOptions, wanted: tuple[str, ...]
) -> Grid:
    encoding, notices = table_encoding(content, name, options, wanted)
    # UTF-8 comes with a notice only if it has stray bytes.
    if notices or encoding not in ("utf-8", "utf-8-sig"):
        content = as_utf8(content, encoding)
    return _TextGrid(content, name, notices)


class _TextGrid(Grid):
    """`content` is UTF-8. Rows and columns are taken by turns from one position in it."""

    def __init__(self, content: bytes, name: str, notices: list[Notice]) -> None:
        self._content, self._name, self._position = content, name, 0
        head = [line.lstrip("\ufeff") for line in itertools.islice(self._lines(), _HEAD_LINES)]
        stated = _STATED_DELIMITER.fullmatch(head[0]) if head else None
        if stated:
            # An empty line keeps the numbers of the rows below.
            head[0] = "\n"
        super().__init__(iter(()), _likeliest_delimiter(head, stated[1] if stated else ""), notices)
        self._head_lines = len(head)
        self._read_from(itertools.chain(head, self._lines()), 0)

    def take_columns(self, count: int, width: int) -> list[Coded] | None:
        done = self._lines_before + self._reader.line_num
        if done < self._head_lines or self.delimiter == " ":
            return None
        # A little more than that many rows of the length seen so far.
        likely = int(1.05 * count * self._position / done)
        split = split_regular(self._content, self._position, likely, self.delimiter, count, width)
        if split is None:
            return None
        self._position += split.size
        self._read_from(self._lines(), done + split.lines)
        return split.columns

    def _lines(self) -> Iterator[str]:
        file = io.BytesIO(self._content)
        file.seek(self._position)
        # In Latin-1 each byte is a character, so a line's length moves the position.
        for line in io.TextIOWrapper(file, "latin-1", newline=""):
            self._position += len(line)
            yield line if line.isascii() else line.encode("latin-1").decode()

    def _read_from(self, lines: Iterator[str], lines_before: int) -> None:
        if self.delimiter == " ":
            lines = map(str.strip, lines)
        self._reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        self._lines_before = lines_before
        self.rows = _checked(self._reader, self._name, lines_before)


def _likeliest_delimiter(lines: list[str], stated: str) -> str:
    if stated in set(_DELIMITERS + " :~^") and _regularity(lines, stated):
        return stated
    best = max(_DELIMITERS, key=lambda candidate: _regularity(lines, candidate))
    spaced = [line for line in map(str.strip, lines) if _SPACED_ROW.fullmatch(line[:500])]
    is_dates_in_parts = all(re.fullmatch(r"\d{4}( \d+)+|(\d+ )+\d{4}", line) for line in spaced)
    most = max(_regularity(lines, best), sum(bool(line.strip()) for line in lines) / 3)
    return " " if len(spaced) > most and not is_dates_in_parts else best


def _regularity(lines: list[str], delimiter: str) -> int:
    """How many lines this delimiter splits into the same number of cells."""
    try:
        widths = Counter(map(len, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
    except csv.Error:
        return 0
    best = max((count for width, count in widths.items() if width > 1), default=0)
    return best if best or delimiter != "," else 1


def _checked(reader: Any, name: str, lines_before: int) -> Iterator[list[str]]:
    try:
        yield from reader
    except csv.Error as error:
        advice = "look for a quotation mark that is never closed"
        line = lines_before + reader.line_num
        raise InputError(f"{name}, line {line}: {error}; {advice}") from error
