"""The places of a table: one name for each, and no total counted beside its own parts."""

import difflib
import re

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import READ_AS, Notice, listing, note, warning
from firstwave.tables.cells.places import identify
from firstwave.tables.cells.questions import offering, only, without
from firstwave.tables.cells.selection import spelling_key
from firstwave.tables.cells.table import Column, Table, distinct_rows
from firstwave.tables.cells.texts import Texts

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(tota+l[es]?|all|sum|overall|both|todos|todas|tous|ambos|alle|gesamt|"
    r"insgesamt|razem|ogolem|toplam|celkem|ensemble|всего|итого)"
    r"( (ages?|sexes|persons|regions|areas|states|districts|places|cases))?|"
    r".* total|total[e ].*|00?\+|world|global|national|nacional|nationwide|statewide|"
    r"全国|全國|合计|合計|总计|總計|전국|합계"
)
_GROUP_OF_COUNTRIES = re.compile(
    r"africa|asia|europe|oceania|(north|south) america|european union.*|eu/eea.*|.*[ -]income.*"
)
_MOST_COMPARED = 300


def groups_of(table: Table, by: str | None) -> tuple[list[str], Integers]:
    """Names in order, and each row's place among them. They stay as typed: NA may be Namibia."""
    if by is None:
        return [""], np.zeros(len(table.rows), np.int64)
    names, codes = table.column(by).distinct()
    order = np.argsort(np.array(names, dtype="T"), kind="stable")
    return [names[at] or "(empty)" for at in order], np.argsort(order)[codes]


def with_one_spelling(table: Table, by: str, date: str | None = None) -> Table:
    """Names that differ only in case, spacing or accents take their commonest spelling.

    In a table with a row for each `date`, two that share dates are not one place, and stay apart.
    """
    column = table.column(by)
    names, codes = column.distinct()
    sizes, spellings = np.bincount(codes), dict[str, list[int]]()
    for at in np.argsort(-sizes, kind="stable").tolist():
        spellings.setdefault(spelling_key(names[at]), []).append(at)
    recoded, merged = np.arange(len(names)), []
    for usual, *others in spellings.values():
        if others and (date is None or not _share_dates(table, date, codes, [usual, *others])):
            recoded[others] = usual
            merged += [f"'{names[at]}' as '{names[usual]}'" for at in others]
    notices = _near_misses(table, names, np.bincount(recoded[codes], minlength=len(names)))
    if merged:
        notices.append(note(READ_AS, f"Read {listing(merged, most=3)}."))
        texts = Texts.of(names)
        table = table.with_column(Column(column.name, recoded[codes].astype(np.int32), texts))
    return table.noting(*notices)


def _share_dates(table: Table, date: str, codes: Integers, spellings: list[int]) -> bool:
    dates = table.column(date)
    apart = sum(distinct_rows([dates.take(codes == at)]) for at in spellings)
    return distinct_rows([dates.take(np.isin(codes, spellings))]) < apart


def _near_misses(table: Table, names: list[str], sizes: Integers) -> list[Notice]:
    """A rare name that is one slip from a common one. It is only listed: Niger is not Nigeria."""
    if len(names) > _MOST_COMPARED:
        return []
    pairs = []
    for name, size in zip(names, sizes.tolist(), strict=True):
        if 0 < size <= 5 and not re.search(r"\d", name):
            common = [other for other, rows in zip(names, sizes, strict=True) if rows >= 5 * size]
            if close := difflib.get_close_matches(name, common, 1, 0.86):
                pairs.append(f"'{name}' and '{close[0]}'")
    text = (
        f"{table.name}: {listing(pairs)} are kept apart. If they are one place, correct the file."
    )
    return [warning("spelling", text)] if pairs else []


def total_rows(
    table: Table, labels: Column, cells: Integers, counts: Floats, notices: list[Notice]
) -> Flags:
    """Rows that sum others of their cell, as shown by their label or by their numbers.

    `cells` numbers each date, or each date within a place.
    """
    names, codes = labels.distinct()
    if len(names) < 2:
        return np.zeros(len(codes), bool)
    counts, keys = np.nan_to_num(counts), [spelling_key(name) for name in names]
    named = np.array([bool(_TOTAL.fullmatch(key)) for key in keys])
    groups = np.array([bool(_GROUP_OF_COUNTRIES.fullmatch(key)) for key in keys])
    if 2 * groups.sum() < (~named).sum() - 1:
        named |= groups
    has_parts = np.bincount(cells, ~named[codes])[cells] > 0
    # A total stays where it is all that a place has.
    dropped = named[codes] & (
        has_parts | (has_parts[named[codes]].sum() > 0.5 * named[codes].sum())
    )
    if dropped.any():
        left_out = listing((names[at] for at in np.unique(codes[dropped])), most=3)
        notices.append(note(READ_AS, f"Left out {left_out}, as a total of the other rows."))
        notices += _shortfall(table, labels, dropped, counts)
        return dropped
    summing, by_chance = _sum_of_the_rest(codes, cells, counts)
    if summing is None:
        return dropped
    name = names[summing]
    if by_chance and not _is_the_only_country(name, names):
        text = (
            f"{table.name}: '{name}' in column '{labels.name}' is the sum of the others, yet is "
            f'counted beside them. If it is their total, say --where "{labels.name}!={name}".'
        )
        notices.append(offering(warning("total", text), without(labels.name, name)))
        return dropped
    text = (
        f"{table.name}: '{name}' in column '{labels.name}' is the sum of the others, date by date, "
        f'so it is left out. To see it alone, say --where "{labels.name}={name}".'
    )
    notices.append(offering(warning("total", text), only(labels.name, name)))
    return np.asarray(codes == summing)


def _shortfall(table: Table, labels: Column, totals: Flags, counts: Floats) -> list[Notice]:
    """A total may hold cases that belong to none of its parts."""
    whole, parts = counts[totals].sum(), counts[~totals].sum()
    if distinct_rows([labels.take(totals)]) > 1 or whole <= 1.02 * parts or not parts:
        return []
    name = labels.cell(int(totals.argmax()))
    text = (
        f"{table.name}: the other rows add up to only {parts / whole:.0%} of '{name}'. To use that "
        f'total in their place, say --where "{labels.name}={name}".'
    )
    return [offering(warning("total", text), only(labels.name, name))]


def _sum_of_the_rest(codes: Integers, cells: Integers, counts: Floats) -> tuple[int | None, bool]:
    """The label whose rows are that, and whether it could be so by coincidence."""
    sizes = np.bincount(codes, counts)
    largest, second = np.argsort(-sizes)[:2]
    if len(sizes) < 3 or not 0.45 <= sizes[largest] / max(sizes.sum(), 1) <= 0.55:
        return None, False
    own, rest, part = (
        np.bincount(cells, counts * rows)
        for rows in (codes == largest, codes != largest, codes == second)
    )
    busy = (own > 0) & (rest > 0)
    slack = 0.02 * own if len(sizes) > 4 else 0
    if busy.sum() < 5 or (np.abs(own - rest) <= slack)[busy].mean() < 0.9:
        return None, False
    # Places that are all multiples of one curve may add up by coincidence.
    proportional = np.abs(part - rest * part.sum() / rest.sum()).max() <= 1
    return int(largest), bool(proportional)


def _is_the_only_country(name: str, names: list[str]) -> bool:
    return [other for other in names if identify(other, {})[1] == "country"] == [name]
