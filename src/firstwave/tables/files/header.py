"""Which rows of a file are its header, and the heading of each column."""

import itertools
import re
from dataclasses import dataclass

from firstwave.tables.cells.table import MISSING, fold

# A number or a date, but not an age group such as 5-14 or 65+.
_FIGURE = re.compile(r"[-+]?[\d.,' ]*\d(e[-+]?\d+)?|\d+[-/.年]\w+[-/.月]\d.*|\d{4}-?W\d+", re.I)


@dataclass(frozen=True)
class Header:
    names: list[str]
    rows: range
    """Counted from 0."""


def find_header(head: list[list[str]], wanted: tuple[str, ...]) -> Header:
    """Names in `wanted` help to find it."""
    head = [[" ".join(cell.split()) for cell in row] for row in head]
    at = _header_row(head, wanted)
    for top in (at, at - 1):
        if 0 <= top < len(head) - 2 and _is_split(*head[top : top + 3]):
            names = _joined(head[top], head[top + 1], wanted)
            if not _repeats(names):
                return Header(names, range(top, top + 2))
    return Header(head[at], range(at, at + 1))


def _header_row(head: list[list[str]], wanted: tuple[str, ...]) -> int:
    names = {fold(name) for name in wanted}
    matches = [len(names & {fold(cell) for cell in row}) for row in head]
    if max(matches) > 0:
        return matches.index(max(matches))
    filled = [[cell.strip() for cell in row if cell.strip()] for row in head]
    widest = max(map(len, filled))
    # R and pandas leave the heading of their row numbers empty.
    if len(head[0]) == widest == 2 and not head[0][0] and head[0][1][:1].isalnum():
        return 0
    full = [at for at, cells in enumerate(filled) if len(cells) > widest / 2]
    # A title can hold delimiters too, so take the last row of words above the first figures.
    wordy = list(itertools.takewhile(lambda at: not any(c[0].isdigit() for c in filled[at]), full))
    if not wordy or len(wordy) == len(full):
        return next(at for at in full if len(filled[at]) >= widest - 1)
    if len(filled[wordy[-1]]) < widest - 1:
        return full[len(wordy)]
    return max(reversed(wordy), key=lambda at: len(filled[at]))


def _is_split(upper: list[str], lower: list[str], data: list[str]) -> bool:
    """Whether two rows are one header: groups of columns, and the columns within each."""
    if len(upper) != len(lower) or min(sum(map(bool, upper)), sum(map(bool, lower))) < 2:
        return False
    if any(_FIGURE.fullmatch(cell) for cell in lower):
        return False
    over_figures = [
        name for name, cell in zip(lower, data, strict=False) if _FIGURE.fullmatch(cell)
    ]
    if all(name.casefold() in MISSING for name in over_figures):
        return False
    pairs = [pair for pair in zip(upper, lower, strict=True) if any(pair)]
    has_group = any(
        left[0] and left[1] and right[1] and right[0] in ("", left[0])
        for left, right in itertools.pairwise(pairs)
    )
    # A line such as "Country, Kenya" above a whole header shows none of these signs.
    has_one_heading = any(above and below in ("", above) for above, below in pairs)
    return has_group and (has_one_heading or _repeats(lower) or not pairs[0][0])


def _joined(upper: list[str], lower: list[str], wanted: tuple[str, ...]) -> list[str]:
    """A lower heading that is asked for, and occurs once, needs no group before it."""
    asked = {fold(name) for name in wanted}
    folded = [fold(name) for name in lower]
    names, group = [], ""
    for above, below in zip(upper, lower, strict=True):
        stands_alone = below in ("", above)
        group = "" if stands_alone else above or group
        if stands_alone:
            names.append(above)
        elif fold(below) in asked and folded.count(fold(below)) == 1:
            names.append(below)
        else:
            names.append(f"{group} {below}".strip())
    return names


def _repeats(names: list[str]) -> bool:
    filled = [name for name in names if name]
    return len(set(filled)) < len(filled)
