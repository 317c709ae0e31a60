"""Taking the clock time off a timestamp, to leave its date."""

import re

import numpy as np
from numpy.typing import NDArray

from firstwave.arrays import Floats, Integers
from firstwave.tables.cells.factorize import factorize
from firstwave.tables.cells.table import Column
from firstwave.tables.cells.texts import Letters, Texts, may_be_cut

CLOCK = re.compile(
    r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt|"
    r"[-+]\d\d(?::?\d\d)?)?$"
)
_LOCAL_TIME = re.compile(r"[t ](\d\d?):(\d\d)(?::[\d.,]+)? ?(?:([ap])\.?m\.?)?$")
_MANY_TEXTS = 100_000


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

    firsts, hours = _same_hours(column.texts)
    # Only where its clock comes off does the first text of an hour speak for the others.
    stuck = np.array([":" in _without_clock(text) for text in column.texts[firsts].tolist()])
    asked = stuck[hours]
    asked[firsts] = True
    rows = np.flatnonzero(asked)
    answers = np.array(list(map(place_of, column.texts[rows].tolist())), np.int32)
    recoded = answers[np.searchsorted(rows, firsts)][hours]
    recoded[rows] = answers
    return Column(column.name, recoded[column.codes], Texts.of(list(places)))


def times_of_day(column: Column) -> Floats:
    """By row, as a share of the day. NaN without a time, and at midnight, which stands for none.

    Times with a zone's offset are passed over, since two of them may be on different clocks.
    """
    if len(column.texts) >= _MANY_TEXTS:
        return np.full(len(column.codes), np.nan)
    texts, codes = column.distinct()
    return np.array([_time_of_day(text.strip().casefold()) for text in texts])[codes]


def _time_of_day(text: str) -> float:
    clock = CLOCK.search(text)
    if not (found := clock and _LOCAL_TIME.search(clock[0])):
        return np.nan
    hour = int(found[1]) % 12 + 12 * (found[3] == "p") if found[3] else int(found[1])
    share = (hour + int(found[2]) / 60) / 24
    return share if 0 < share < 1 else np.nan


def _without_clock(text: str) -> str:
    return CLOCK.sub("", text.casefold())


def _hour(text: str) -> tuple[str, int]:
    return text.partition(":")[0], len(text)


def _same_hours(texts: Texts) -> tuple[Integers, NDArray[np.int32]]:
    """The first text of each `_hour`, and each text's place among those. One may be split."""
    hours, leaders, shapes, known = np.empty(len(texts), np.int32), [], [], 0
    for part, letters in texts.letters():
        shape = _shapes(letters)
        # A text that was cut stands alone, by its number after a byte that UTF-8 never has.
        cut = np.flatnonzero(may_be_cut(letters))
        shape.view("<i8")[cut, 0] = (cut + part.start) << 8 | 0xFE
        firsts, places = factorize(shape)
        hours[part] = places + known
        known += len(firsts)
        leaders.append(firsts + part.start)
        shapes.append(shape.view(f"S{shape.shape[1]}").ravel()[firsts])
    firsts, places = factorize(np.concatenate(shapes).view(np.uint8).reshape(known, -1))
    return np.concatenate(leaders)[firsts], places.astype(np.int32)[hours]


def _shapes(letters: Letters) -> Letters:
    """After the first colon, a byte keeps only enough to show how many characters there are."""
    size = letters.shape[1]
    kept = np.where(np.tri(size, dtype=bool), 0xFF, 0xC0).astype(np.uint8)
    kept[0] = 0xFF
    masks = kept.take((letters == ord(":")).argmax(axis=1), axis=0)
    return np.asarray(letters & masks | ~masks & (letters != 0).view(np.uint8), np.uint8)
