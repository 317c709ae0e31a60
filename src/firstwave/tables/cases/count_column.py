"""Whether a table's rows are people or counts, and which column holds the counts."""

from collections.abc import Sequence

import numpy as np

from firstwave.messages import Choice, InputError, Notice, listing, warning
from firstwave.tables.cases.columns import (
    Profile,
    naming,
    numbers_the_rows,
    one_of,
    profiles_of,
    saying,
)
from firstwave.tables.cases.headings import is_plainly, remainder
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cells.calendar import tally
from firstwave.tables.cells.dates import read_days
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.questions import LINE_LIST, MOST_CHOICES, offering
from firstwave.tables.cells.table import Column, Table, distinct_rows

_NOT_CASES = {"deaths", "imported", "other count", "rate"}


def _date_columns(table: Table) -> list[Column]:
    return [profile.column for profile in profiles_of(table) if profile.kind == "date"]


def _dates_repeat(table: Table) -> bool:
    dates = _date_columns(table)
    return bool(dates) and distinct_rows(dates[:1]) < len(table.rows)


def _dates_differ(table: Table) -> bool:
    """No two rows have all their dates alike."""
    dates = _date_columns(table)
    return not dates or distinct_rows(dates) == len(table.rows)


def grouping_columns(table: Table) -> list[Column]:
    """Labels of places and of kinds of people."""
    labels = [profile for profile in profiles_of(table) if profile.is_label]
    return [profile.column for profile in saying(labels, "place", "person", "code", "measure")]


def _has_a_row_a_date(table: Table) -> bool:
    """One row for each place on each of some evenly spaced dates, which people never make."""
    dates = _date_columns(table)[:1]
    if not dates or distinct_rows([*dates, *grouping_columns(table)]) < len(table.rows):
        return False
    days = read_days(table, dates[0])
    steps = np.diff(tally(days.numbers, days.known)[0])
    return len(steps) >= 4 and bool((steps == steps.min()).mean() >= 0.9)


def doubt_of_line_list(table: Table) -> list[Notice]:
    """Counts that have lost their column would pass for one case a day."""
    if not _has_a_row_a_date(table):
        return []
    text = (
        f"{table.name} has one row for each date and no column of counts, so each row is taken as "
        "one case. Check that no column is lost, or confirm it with --line-list."
    )
    whole = [x.name for x in profiles_of(table) if x.is_amount and x.is_whole][:MOST_CHOICES]
    choices = (Choice(f"The counts are in {name}", {"count": name}) for name in whole)
    return [offering(warning("counts", text), LINE_LIST, *choices)]


def find_identifier(table: Table, profiles: list[Profile]) -> str | None:
    """A column that names each case."""
    rows = len(table.rows)
    for profile in profiles:
        # "Case" heads an id, as "cases" heads a count.
        singular = "patient" in profile.said and not remainder(profile.name, "patient")
        if profile.kind not in ("number", "text") or not (singular or "identifier" in profile.said):
            continue
        if "id" in profile.said or ("identifier" in profile.said and profile.kind == "text"):
            return profile.name
        # "Number" may as well be a count, so its cells must bear the heading out.
        all_differ = rows >= 10 and distinct_rows([profile.column]) > 0.9 * rows
        if (rows >= 5 and numbers_the_rows(profile.column)) or (
            all_differ and _dates_repeat(table)
        ):
            return profile.name
    for profile in profiles:
        # A few small counts may follow each other by chance.
        telling = rows >= 8 or not is_plainly(profile.name, "cases")
        numbered = profile.is_amount and telling and numbers_the_rows(profile.column)
        if numbered and _dates_repeat(table) and not _has_a_row_a_date(table):
            return profile.name
    return None


def likeliest(plain: list[Profile]) -> list[Profile]:
    """Numbers before flags, new counts before running totals, and all cases before local ones."""
    plain = [x for x in plain if not {"-9", "-99"} & set(x.sample) or not x.is_flag] or plain
    # A few small counts may be 0 and 1 by chance.
    plain = [x for x in plain if not x.is_flag or len(x.column.codes) < 10] or plain
    return (
        saying(plain, "new", unless={"local"})
        or [profile for profile in plain if not profile.said & {"total", "cumulative", "local"}]
        or [profile for profile in plain if "local" not in profile.said]
        or plain
    )


def _plain_counts(amounts: list[Profile], identifier: str | None) -> list[Profile]:
    """In a line list, a column of 0 and 1 such as "confirmed" describes each case."""
    return [
        profile
        for profile in amounts
        if (is_plainly(profile.name, "cases") or is_plainly(profile.name, "local"))
        and not profile.said & _NOT_CASES
        and not (identifier and profile.is_flag)
    ]


def find_count(
    table: Table, reading: Reading, request: Request, free: list[Profile], identifier: str | None
) -> str | None:
    """None for a line list."""
    flag = request.count_flag
    if request.count is not None:
        return _named_count(table, reading, request.count, flag)
    if reading.line_list:
        return None
    amounts = [profile for profile in free if profile.is_amount]
    if plain := _plain_counts(amounts, identifier):
        return one_of(table, likeliest(plain), "the counts", flag)
    for profile in free:
        # A column of counts that is untidy or empty must not turn each day into one case.
        untidy = (
            any(x[0].isdigit() or x[-1].isdigit() for x in profile.sample) or not profile.sample
        )
        named = is_plainly(profile.name, "cases") and profile.kind in ("text", "empty")
        if named and untidy and not identifier and (profile.sample or _dates_differ(table)):
            return profile.name
    cases = saying(amounts, "cases", unless=_NOT_CASES)
    personal = saying(free, "person", "outcome", "infector", unless={"place"})
    if personal and (identifier or not cases):
        if not identifier:
            _refuse_counts_by_group(table, free, amounts, flag)
        return None
    if identifier and not _has_a_row_a_date(table):
        return None
    dates = _date_columns(table)
    only_flags = bool(dates) and not cases and all(profile.is_flag for profile in amounts)
    if only_flags and distinct_rows([*dates, *grouping_columns(table)]) < len(table.rows):
        return None
    if len(dates) > 1 and not cases and not _has_a_row_a_date(table):
        count, sure = _count_of_pairs(table, dates[:2], amounts)
        if count and not sure:
            raise _either_way(table, [count], flag)
        return count.name if count else None
    found = cases or [profile for profile in amounts if not profile.said & _NOT_CASES] or amounts
    if len(dates) > 1 and saying(free, "onset") and saying(free, "report") and not cases:
        return None
    if not _dates_repeat(table):
        found = [x for x in saying(found, "total") if _sums_the_others(table, x, found)] or found
    other, choice = "--line-list if each row is a case", LINE_LIST
    if len(found) > 1 and not _dates_repeat(table) and not reading.by:
        other = "--by place if each column is a place"
        choice = Choice("Each column is a place", {"by": "place"})
    return one_of(table, found, "the counts", f"{flag}, or say {other}", choice)


def _sums_the_others(table: Table, total: Profile, columns: list[Profile]) -> bool:
    try:
        values = {x.name: read_numbers(table, x.column, counts=True) for x in columns}
    except InputError:
        return False
    whole = values.pop(total.name)
    return len(values) > 1 and bool(np.mean(np.nansum([*values.values()], axis=0) == whole) >= 0.9)


def _named_count(table: Table, reading: Reading, heading: str, flag: str) -> str:
    column = table.column(heading)
    if reading.line_list:
        raise InputError(f"with --line-list each row is one case; give that or {flag}, not both")
    many = len(table.rows) >= 10 and _dates_repeat(table)
    if many and numbers_the_rows(column) and not _has_a_row_a_date(table):
        raise InputError(
            f"{table.name}: column '{column.name}' numbers the rows, and counts nothing; leave "
            f"out {flag}, and each row is one case",
            choices=[LINE_LIST],
        )
    return column.name


def _either_way(table: Table, columns: list[Profile], flag: str) -> InputError:
    names = listing((f"'{profile.name}'" for profile in columns), "or")
    return InputError(
        f"{table.name} has one row for each date and group, so it may hold counts in {names}; "
        f"name that column with {flag}, or say --line-list if each row is a case",
        choices=[*naming(flag, (profile.name for profile in columns)), LINE_LIST],
    )


def _refuse_counts_by_group(
    table: Table, free: list[Profile], amounts: list[Profile], flag: str
) -> None:
    """Rows with an age or a sex are people, unless there is just one for each group and date."""
    keys = [*_date_columns(table)[:1], *(profile.column for profile in free if profile.is_label)]
    whole = [profile for profile in amounts if profile.is_whole and len(profile.sample) > 2]
    if not whole or len(table.rows) < 10 or distinct_rows(keys) < len(table.rows):
        return
    if 2 * len(table.rows) > np.prod([float(distinct_rows([column])) for column in keys]):
        raise _either_way(table, whole, flag)


def _count_of_pairs(
    table: Table, dates: Sequence[Column], amounts: list[Profile]
) -> tuple[Profile | None, bool]:
    """A reporting triangle has each pair of dates once, and several pairs for each first date.

    Also whether the column's heading bears out that it counts something.
    """
    rows, groups = len(table.rows), grouping_columns(table)
    fewest_dates = min(distinct_rows([date, *groups]) for date in dates)
    if rows < 10 or distinct_rows([*dates, *groups]) < rows or rows < 2 * fewest_dates:
        return None, False
    whole = [profile for profile in amounts if profile.is_whole and "rate" not in profile.said]
    counted = saying(whole, "cases", "other count", "total", "number", "deaths")
    if len(counted) == 1:
        return counted[0], True
    return (whole[0] if whole else None), False


def count_of_rows(table: Table, taken: Sequence[str | None], notices: list[Notice]) -> str | None:
    """A column that says how many cases each row stands for, beside the columns `taken`."""
    used = [table.column(name) for name in taken if name]
    free = [x for x in profiles_of(table) if not any(x.column is column for column in used)]
    identifier = find_identifier(table, free)
    amounts = [profile for profile in free if profile.is_amount and profile.name != identifier]
    if plain := _plain_counts(amounts, identifier):
        return one_of(table, likeliest(plain), "the counts", "--count")
    dates = [column for column in _date_columns(table) if any(column is x for x in used)]
    if identifier or len(dates) != 2:
        return None
    count, sure = _count_of_pairs(table, dates, amounts)
    if count and not sure:
        text = (
            f"Each row is taken as one case. If '{count.name}' counts them, name it with --count."
        )
        notices.append(warning("counts", text))
    return count.name if count and sure else None
