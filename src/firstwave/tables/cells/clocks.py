"""Taking the clock time off a timestamp, to leave its date."""

import re

import numpy as np
from numpy.typing import NDArray

from firstwave.arrays import Integers
from firstwave.tables.cells.factorize import as_words, factorize
from firstwave.tables.cells.table import Column

CLOCK = re.compile(
    r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt|"
    r"[-+]\d\d(?::?\d\d)?)?$"
)
_MANY_TEXTS, _TEXTS_AT_ONCE = 100_000, 250_000
_LONGEST_HOUR = 32


def without_clocks(column: Column) -> Column:
    """Timestamps are all different, and their dates are few."""
    if len(column.texts) < _MANY_TEXTS:
        return column
    places: dict[str, int] = {}
    by_hour: dict[tuple[str, int], int] = {}

    def place_of(text: str) -> int:
        if (place := by_hour.get(hour := _hour(text))) is None:
            date = _without_clock(text)
            place = places.setdefault(date, len(places))
            if ":" not in date:
                by_hour[hour] = place
        return place

    recoded = np.empty(len(column.texts), np.int32)
    for start in range(0, len(recoded), _TEXTS_AT_ONCE):
        part = slice(start, start + _TEXTS_AT_ONCE)
        texts = column.texts[part]
        firsts, hours = _same_hours(texts)
        leaders = texts[firsts].tolist()
        # Only where its clock comes off does the first text of an hour speak for the others.
        if all(_hour(text) in by_hour or ":" not in _without_clock(text) for text in leaders):
            recoded[part] = np.array(list(map(place_of, leaders)))[hours]
        else:
            recoded[part] = list(map(place_of, texts.tolist()))
    return Column(column.name, recoded[column.codes], np.array(list(places), dtype="T"))


def _without_clock(text: str) -> str:
    return CLOCK.sub("", text.casefold())


def _hour(text: str) -> tuple[str, int]:
    return text.partition(":")[0], len(text)


def _same_hours(texts: NDArray[np.str_]) -> tuple[Integers, Integers]:
    """The first text of each `_hour`, and each text's place among those. Odd texts stand alone."""
    alone = np.arange(len(texts))
    try:
        beginnings = texts.astype(f"S{_LONGEST_HOUR}")
    except UnicodeError:
        return alone, alone
    colons = np.strings.find(beginnings, b":")
    # NumPy would not count NUL characters at the end.
    sizes = np.strings.str_len(texts + ".")
    shapes = np.where(colons < 0, ~alone, sizes * _LONGEST_HOUR + colons).view(np.uint64)
    return factorize(np.column_stack([as_words(beginnings, colons.clip(0)), shapes]))
