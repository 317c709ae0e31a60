"""Which of many texts are the same, without making a Python object of each."""

import numpy as np
from numpy.typing import NDArray

from firstwave.arrays import Flags, Integers
from firstwave.tables.cells.texts import Letters

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


def factorize(letters: Letters) -> tuple[Integers, Integers]:
    """Where each different row first occurs, in that order, and each row's place among those."""
    rows, numbers = letters.view(np.uint64), np.arange(len(letters))
    earliest = _earliest_with_same(hashes_of(letters))
    firsts = np.flatnonzero(earliest == numbers)
    if len(firsts) == len(rows):
        return firsts, numbers
    # No two single words have the same hash.
    if rows.shape[1] > 1 and (rows.take(earliest, axis=0) != rows).any():
        _, firsts, places = np.unique(rows, return_index=True, return_inverse=True, axis=0)
        earliest, firsts = firsts[places.ravel()], np.sort(firsts)
    numbers[firsts] = np.arange(len(firsts))
    return firsts, numbers.take(earliest)


def hashes_of(letters: Letters) -> NDArray[np.uint64]:
    """The last word comes first, so that padding changes no hash."""
    hashes = np.zeros(len(letters), np.uint64)
    for words in letters.view(np.uint64).T[::-1]:
        hashes ^= words
        hashes ^= hashes >> _HALF
        hashes *= _MIXER
    return hashes


def may_repeat(hashes: NDArray[np.uint64]) -> Flags:
    """Every hash that occurs twice, and a few of the others."""
    ordered = np.sort(hashes)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return np.zeros(len(hashes), bool)
    bits = len(repeated).bit_length() + 5
    taken = np.zeros(2**bits, bool)
    taken[_slots(repeated, bits)] = True
    return taken.take(_slots(hashes, bits))


def _slots(hashes: NDArray[np.uint64], bits: int) -> Integers:
    return (hashes >> np.uint64(64 - bits)).view(np.int64)


def _earliest_with_same(hashes: NDArray[np.uint64]) -> Integers:
    """By a hash table. Hashes that find their slot taken by another go on to a further table."""
    bits = len(hashes).bit_length() + 1
    slots = _slots(hashes, bits)
    table = np.full(2**bits, len(hashes), np.int32)
    np.minimum.at(table, slots, np.arange(len(hashes), dtype=np.int32))
    earliest = table.take(slots).astype(np.int64)
    if len(left := np.flatnonzero(hashes.take(earliest) != hashes)):
        others = hashes[left]
        earliest[left] = left[_earliest_with_same((others ^ others >> _HALF) * _MIXER)]
    return earliest
