"""A column of measurements, in which some cells may say only that they were below a limit."""

import re

import numpy as np

from firstwave.arrays import Flags, Floats
from firstwave.messages import READ_AS, Notice, listing, note, plural, warning
from firstwave.tables.cases.counts import CountOptions
from firstwave.tables.cells.numbers import looks_like_number, read_numbers
from firstwave.tables.cells.table import MISSING, Column, Table, plain
from firstwave.tables.cells.texts import Texts

_LESS_THAN = re.compile(r"(?:<=?|≤|less than|below) *(.*)")
# These two are matched without spaces and points.
_NOT_DETECTED = re.compile(
    r"(?:<=?|≤|b|below|lessthan)?(?:l?lod|m?dl|ld|detection(?:limit)?|limit(?:ofdetection)?)"
    r"|<|nd|n/d|no[nt]?detect(?:ed|able)?|undetect(?:ed|able)|neg(?:ative)?"
)
_NOT_QUANTIFIED = re.compile(r"(?:<=?|≤|b|below|lessthan)(?:l?loq|lq|ql)|dnq")


def read_measurements(
    table: Table, column: Column, options: CountOptions
) -> tuple[Floats, list[Notice]]:
    """A cell that says that nothing was detected is minus infinity."""
    numbers, bounded, worded = _cells(table, column, options)
    if options.zeros == "missing" and options.sampled:
        numbers = np.where(numbers == 0, np.nan, numbers)
    values = np.where(bounded | worded, -np.inf, numbers)
    if options.detection_limit is None:
        return values, []
    return values, _notices(table, column, values, worded, options)


def read_limits(table: Table, column: Column, options: CountOptions) -> Floats:
    """Each row's own limit: the larger of that in a cell like <10 and that in a column of limits.

    It is minus infinity for a row that has neither.
    """
    numbers, bounded, worded = _cells(table, column, options)
    limits = np.where(bounded, numbers, -np.inf)
    if options.positive and (wrong := bounded & (numbers <= 0)).any():
        raise table.fault(column, wrong, "is not possible, since values are above 0; correct it")
    if isinstance(options.detection_limit, str):
        given = table.column(options.detection_limit)
        stated = read_numbers(table, given)
        if options.positive and (stated <= 0).any():
            raise table.fault(given, stated <= 0, "is not above 0; correct it or leave it empty")
        limits = np.fmax(limits, stated)
        zero = (numbers < 0) | ((numbers == 0) & (options.zeros != "missing"))
        if (lacking := (worded | (zero & options.positive)) & np.isinf(limits)).any():
            raise table.fault(column, lacking, f"has no limit in '{given.name}'; fill that in")
    return limits


def _cells(table: Table, column: Column, options: CountOptions) -> tuple[Floats, Flags, Flags]:
    """Each cell's number, whether a < comes before it, and whether it has words like ND instead."""
    texts, codes = column.distinct()
    bounds = [_bound(text) for text in texts]
    bounded = np.array([bound is not None for bound in bounds])
    worded = np.array([_says(_NOT_DETECTED, x) or _says(_NOT_QUANTIFIED, x) for x in texts])
    if options.detection_limit is None and (below := bounded | worded).any():
        problem = "is not a number; if it is below a limit of detection, give `detection_limit`"
        raise table.fault(column, below[codes], problem)
    bare = [
        "" if is_worded else bound or text
        for text, bound, is_worded in zip(texts, bounds, worded, strict=True)
    ]
    numbers = read_numbers(table, Column(column.name, codes.astype(np.int32), Texts.of(bare)))
    return numbers, bounded[codes], worded[codes]


def _bound(text: str) -> str | None:
    match = _LESS_THAN.fullmatch(plain(text).casefold())
    return match[1] if match and looks_like_number(match[1]) else None


def _says(words: re.Pattern[str], text: str) -> bool:
    text = plain(text).casefold()
    return text not in MISSING and bool(words.fullmatch(re.sub(r"[\s._-]", "", text)))


def _notices(
    table: Table, column: Column, values: Floats, worded: Flags, options: CountOptions
) -> list[Notice]:
    def place(rows: Flags) -> str:
        return f"{table.name}, {table.name_rows(rows)}, column '{column.name}'"

    notices = []
    words = dict.fromkeys(column.take(worded).cells())
    if quantified := [f"'{word}'" for word in words if _says(_NOT_QUANTIFIED, word)]:
        text = (
            f"{table.name}, column '{column.name}': {listing(quantified)} is read as below "
            "`detection_limit`, so that must be the limit of quantification."
        )
        notices.append(warning("detection limit", text))
    elif words:
        quoted = listing(f"'{word}'" for word in words)
        text = f"{table.name}, column '{column.name}': {quoted} is read as not detected."
        notices.append(note(READ_AS, text))
    if options.positive and (negative := (values < 0) & np.isfinite(values)).any():
        text = (
            f"{place(negative)}: '{column.cell(int(negative.argmax()))}' is read as not detected. "
            "If it is a code for no sample, leave the cell empty."
        )
        notices.append(warning("detection limit", text))
    limit = options.detection_limit
    at_limit = values == (
        read_numbers(table, table.column(limit)) if isinstance(limit, str) else limit
    )
    if at_limit.sum() > 1:
        text = (
            f"{place(at_limit)}: {plural(int(at_limit.sum()), 'value')} equal the detection limit, "
            "and are fitted as measured. If they stand for less, set the limit a little higher."
        )
        notices.append(warning("detection limit", text))
    return notices
