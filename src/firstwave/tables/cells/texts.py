"""The texts of a column. Millions of ids or timestamps stay as bytes until one is asked for."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from firstwave.arrays import Flags, Integers

Piece: TypeAlias = NDArray[np.str_] | NDArray[np.bytes_]
"""Bytes are UTF-8 without NUL characters."""
Letters: TypeAlias = NDArray[np.uint8]
"""A row of UTF-8 for each text, padded with zeros to a multiple of eight bytes."""

MOST_LETTERS = 64
_TEXTS_AT_ONCE = 50_000


class Texts:
    """Indexing gives an array of strings, however they are held."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        if len(pieces) > 1 and sum(map(len, pieces)) <= _TEXTS_AT_ONCE:
            pieces = [np.concatenate(list(map(_decoded, pieces)))]
        self.pieces = tuple(pieces)
        self._size = sum(map(len, pieces))

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Texts":
        return cls([np.array(texts, dtype="T")])

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: Flags | NDArray[np.integer[Any]]) -> NDArray[np.str_]:
        if len(self.pieces) == 1:
            return _decoded(self.pieces[0][index])
        places = np.flatnonzero(index) if index.dtype == bool else index
        if not (places[1:] >= places[:-1]).all():
            distinct, codes = np.unique(places, return_inverse=True)
            return self[distinct][codes]
        starts = np.cumsum([0, *map(len, self.pieces)])
        edges = np.searchsorted(places, starts)
        found = [
            _decoded(self.pieces[at][places[edges[at] : edges[at + 1]] - starts[at]])
            for at in np.flatnonzero(np.diff(edges))
        ]
        return np.concatenate(found) if found else np.array([], dtype="T")

    def tolist(self) -> list[str]:
        return [text for piece in self.pieces for text in _decoded(piece).tolist()]

    def begin_visibly(self) -> Flags:
        """Which begin with a visible ASCII character."""
        initials = [
            x.astype("S1").view(np.uint8) if _is_bytes(x) else x.astype("U1").view(np.uint32)
            for x in self.pieces
        ]
        return np.concatenate([(x > ord(" ")) & (x <= ord("~")) for x in initials])

    def letters(self) -> Iterator[tuple[slice, Letters]]:
        """Some texts at a time, each cut to `MOST_LETTERS`. A NUL character is the byte 255."""
        done = 0
        for piece in self.pieces:
            for start in range(0, len(piece), _TEXTS_AT_ONCE):
                cells = _encoded(piece[start : start + _TEXTS_AT_ONCE])
                size = min(-(-cells.itemsize // 8) * 8, MOST_LETTERS)
                letters = cells.astype(f"S{size}", copy=False).view(np.uint8)
                yield slice(done, done + len(cells)), letters.reshape(-1, size)
                done += len(cells)


def may_be_cut(letters: Letters) -> Flags:
    return np.asarray((letters[:, -1] != 0) & (letters.shape[1] == MOST_LETTERS))


def sizes_of(letters: Letters) -> Integers:
    return np.strings.str_len(letters.view(f"S{letters.shape[1]}").ravel())


def any_letter(marked: Flags) -> Flags:
    """Eight letters at a time, since NumPy's `any` is slow along short rows."""
    found = np.zeros(len(marked), np.uint64)
    for words in marked.view(np.uint64).T:
        found |= words
    return np.asarray(found != 0)


def _is_bytes(piece: Piece) -> bool:
    return piece.dtype.kind == "S"


def _decoded(piece: Piece) -> NDArray[np.str_]:
    # To ask for strings again would copy them.
    return piece.astype("T") if _is_bytes(piece) else piece  # type: ignore[return-value]


def _encoded(piece: Piece) -> Piece:
    if _is_bytes(piece):
        return piece
    cells = [text.encode()[:MOST_LETTERS].replace(b"\0", b"\xff") for text in piece.tolist()]
    return np.array(cells, dtype="S")
