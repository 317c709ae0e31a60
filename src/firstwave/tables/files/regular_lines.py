"""Many lines cut into columns at once, where the `csv` module would surely give the same cells."""

import csv
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstwave.arrays import Flags, Integers
from firstwave.tables.cells.factorize import factorize
from firstwave.tables.cells.table import Coded

_NEWLINE, _RETURN, _QUOTE, _SPACE = b'\n\r" '
# Cells are padded to the longest of their column, so one long remark could fill the memory.
_MOST_PADDED = 128
_MOST_WIDENINGS = 4


class Split(NamedTuple):
    columns: list[Coded]
    size: int
    """In bytes."""
    lines: int


class _Marks(NamedTuple):
    """A bit for each byte, lowest first. Arrays of flags would take eight times the memory."""

    cell_ends: int
    line_ends: int
    """Also those within a cell."""
    odd: int
    """Bytes that only the `csv` module can judge."""


def split_regular(
    content: bytes, start: int, likely_size: int, delimiter: str, rows: int, width: int
) -> Split | None:
    """That many rows of UTF-8 from `start` on, or as many as are left.

    None unless each has `width` cells, with quotation marks only around cells.
    """
    if start >= len(content):
        return None
    for widening in range(_MOST_WIDENINGS):
        # To stop before a line feed would part it from its carriage return.
        stop = start + (max(1, likely_size) << 2 * widening)
        stop += content[stop : stop + 1] == b"\n"
        is_last = stop >= len(content)
        ending = b"\n" * (is_last and not content.endswith((b"\n", b"\r")))
        text = b"".join([memoryview(content)[start:stop], ending, bytes(_MOST_PADDED)])
        data, length = np.frombuffer(text, np.uint8), len(text) - _MOST_PADDED
        marks = _marks(text, length, ord(delimiter))
        ends = _places(marks.cell_ends, length)[: rows * width]
        if is_last or len(ends) == rows * width:
            break
    else:
        return None
    if not len(ends) or len(ends) % width:
        return None
    row_ends = ends[width - 1 :: width]
    following = row_ends + 1 + ((data[row_ends] == _RETURN) & (data[row_ends + 1] == _NEWLINE))
    size = int(following[-1])
    line_ends = marks.line_ends & (taken := (1 << size) - 1)
    if (
        (len(ends) < rows * width and size < length)
        or marks.odd & taken
        or (data[row_ends] == ord(delimiter)).any()
        or (line_ends & marks.cell_ends).bit_count() != len(row_ends)
    ):
        return None
    columns, starts = [], np.append(0, following[:-1])
    for at in range(width):
        stops = ends[at::width].copy()
        if (stops - starts).max() >= csv.field_size_limit():
            return None
        columns.append(_column(text, data, starts, stops))
        starts = stops + 1
    return Split(columns, size, line_ends.bit_count())


def _marks(text: bytes, length: int, delimiter: int) -> _Marks:
    data = np.frombuffer(text, np.uint8, length)
    delimiters, newlines, returns, quotes, nuls = (
        _bits(data == byte) if text.find(byte, 0, length) >= 0 else 0
        for byte in (delimiter, _NEWLINE, _RETURN, _QUOTE, 0)
    )
    line_ends = returns | newlines & ~(returns << 1)
    within = _odd_so_far(quotes, len(data)) if quotes else 0
    # A doubled mark closes and opens again, so only a mark or an edge may be just outside.
    edges = delimiters | newlines | returns | quotes
    opens_late = quotes & within & ~(edges << 1 | 1)
    closes_early = quotes & ~within & ~(edges >> 1)
    return _Marks((delimiters | line_ends) & ~within, line_ends, opens_late | closes_early | nuls)


def _bits(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _places(bits: int, length: int) -> Integers:
    packed = np.frombuffer(bits.to_bytes(length // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little").view(bool))


def _odd_so_far(bits: int, length: int) -> int:
    """Where an odd number of bits is set up to there: within words, and then across them."""
    words = np.frombuffer(bits.to_bytes(8 * (length // 64 + 1), "little"), "<i8").copy()
    for shift in (1, 2, 4, 8, 16, 32):
        words ^= words << shift
    words[1:] ^= np.bitwise_xor.accumulate(words >> 63)[:-1]
    return int.from_bytes(words.tobytes(), "little")


def _column(text: bytes, data: NDArray[np.uint8], starts: Integers, stops: Integers) -> Coded:
    initials = data.take(starts)
    spaced = np.flatnonzero(initials == _SPACE)
    while len(spaced):
        starts[spaced] += 1
        initials[spaced] = data[starts[spaced]]
        spaced = spaced[initials[spaced] == _SPACE]
    if (quoted := initials == _QUOTE).any():
        starts, stops = starts + quoted, stops - quoted
    sizes = stops - starts
    size = max(8, -(-int(sizes.max()) // 8) * 8)
    if size > _MOST_PADDED:
        spans = zip(starts.tolist(), stops.tolist(), strict=True)
        return Coded.of([text[a:b].decode().replace('""', '"') for a, b in spans])
    windows = np.ndarray(len(text) - _MOST_PADDED, f"S{size}", data, strides=(1,))
    cells = windows[starts]
    letters = cells.view(np.uint8).reshape(-1, size)
    letters &= (np.tri(size + 1, size, -1, np.uint8) * np.uint8(0xFF)).take(sizes, axis=0)
    firsts, codes = factorize(letters)
    cells = cells if len(firsts) == len(cells) else cells[firsts]
    if quoted.any() and (cells.view(np.uint8) == _QUOTE).any():
        cells = np.strings.replace(cells, b'""', b'"')
    return Coded(codes.astype(np.int32), cells)
