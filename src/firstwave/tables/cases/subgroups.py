"""Several rows for one date: places, parts to add up, totals to leave out, or mere copies."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import READ_AS, Choice, InputError, Notice, listing, note, plural, warning
from firstwave.tables.cases.columns import Profile, profile_of, profiles_of
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cases.labels import marked_column
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cases.places import groups_of, total_rows, with_one_spelling
from firstwave.tables.cases.record import Roles
from firstwave.tables.cases.rows import identical_rows
from firstwave.tables.cells.calendar import Days
from firstwave.tables.cells.dates import read_complete_days
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.questions import ADD_UP, LINE_LIST, MOST_CHOICES, offering, only
from firstwave.tables.cells.table import Table, compacted, distinct_rows, row_keys

_MOST_LEVELS = 6
_KINDS_OF_COUNT = {"deaths", "other count", "cumulative", "rate"}


def one_row_each(
    table: Table, roles: Roles, reading: Reading, request: Request, notices: list[Notice]
) -> tuple[Table, Roles, Integers | None, dict[str, str]]:
    """The rows that count, each one's subgroup if some must be added up, and places that fail."""
    if reading.drop_repeats and (copies := identical_rows(table)).any():
        notices.append(note(READ_AS, f"Left out {plural(int(copies.sum()), 'copied row')}."))
        table = table.select(~copies)
    if roles.by is None and "by" in request.find and not reading.add_up:
        roles = replace(roles, by=_place_column(_separators(table, roles)))
    if roles.by:
        table = with_one_spelling(table, roles.by, roles.date)
    table = without_totals(table, roles, notices)
    cells = _cells(table, roles.date, roles.by)
    repeated = np.bincount(cells)[cells] > 1
    if not repeated.any():
        return table, roles, None, {}
    separators = _separators(table, roles)
    marks = {marked_column(table, x)[0].name for x in (roles.deaths, roles.imported) if x}
    for profile in separators:
        if profile.name not in marks:
            _require_one_kind(table, profile)
    keys = row_keys([table.column(roles.by or roles.date), *(x.column for x in separators)])
    subgroups = keys if roles.by else row_keys([x.column for x in separators], len(cells))
    parts = [x for x in separators if x.said & {"place", "person"} or x.name in marks]
    headings = [roles.date, *(x.name for x in parts), *([roles.by] if roles.by else [])]
    told_apart = distinct_rows([table.column(heading) for heading in headings]) == len(cells)
    evident = told_apart and (roles.by or all(x.name in marks for x in separators))
    if reading.add_up or evident:
        across = f", across {listing(f'{x.name!r}' for x in separators)}" if separators else ""
        notices.append(note(READ_AS, f"Rows that share a date are added up{across}."))
        return table, roles, subgroups, {}
    names, groups = groups_of(table, roles.by)
    spoilt = np.unique(groups[repeated])
    if 2 * len(spoilt) > len(names):
        raise _repeated_date(table, roles, cells, repeated, separators)
    failures = {
        names[at]: str(_repeated_date(table, roles, cells, repeated & (groups == at), separators))
        for at in spoilt.tolist()
    }
    return table, roles, None, failures


def _cells(table: Table, date: str, by: str | None) -> Integers:
    """A number for each date within each place."""
    days = read_complete_days(table, table.column(date)).numbers
    return compacted(groups_of(table, by)[1] * (np.ptp(days) + 1) + days - days.min())


def _separators(table: Table, roles: Roles) -> list[Profile]:
    """The columns that differ among the rows of one date and place."""
    labels = [
        profile
        for profile in profiles_of(table)
        if profile.is_label and profile.name not in (roles.date, roles.by, roles.count)
    ]
    if not labels:
        return []
    cells = _cells(table, roles.date, roles.by)
    if roles.shape == "reporting triangle":
        other = roles.onset if roles.onset != roles.date else roles.reported or roles.unused_report
        cells = compacted(cells * len(cells) + row_keys([table.column(str(other))]))
    some_row = np.zeros(cells.max() + 1, np.int64)
    some_row[cells] = np.arange(len(cells))
    keys = (row_keys([profile.column]) for profile in labels)
    return [x for x, key in zip(labels, keys, strict=True) if (key != key[some_row[cells]]).any()]


def subgroups_of(table: Table, roles: Roles) -> Integers:
    columns = [profile.column for profile in _separators(table, roles)]
    return row_keys([*columns, *([table.column(roles.by)] if roles.by else [])], len(table.rows))


def _place_column(separators: list[Profile]) -> str | None:
    """The finest that names every row's place."""
    places = [
        profile
        for profile in separators
        if "place" in profile.said
        and not profile.said & {"code", "id"}
        and "" not in profile.column.distinct()[0]
    ]
    return max(places, key=lambda x: distinct_rows([x.column])).name if places else None


def without_totals(table: Table, roles: Roles, notices: list[Notice]) -> Table:
    table = _at_finest_level(table, roles, notices)
    within_places = [profile.name for profile in _separators(table, roles)]
    for heading in [*([roles.by] if roles.by else []), *within_places]:
        counts: Floats = np.ones(len(table.rows))
        with suppress(InputError):
            counts = read_numbers(table, table.column(str(roles.count)), counts=True)
        cells = _cells(table, roles.date, None if heading == roles.by else roles.by)
        if (totals := total_rows(table, table.column(heading), cells, counts, notices)).any():
            table = table.select(~totals)
    return table


def _at_finest_level(table: Table, roles: Roles, notices: list[Notice]) -> Table:
    """One table may stack districts, regions and the nation, each of which has every case."""
    labels = [x for x in profiles_of(table) if x.is_label and 2 <= len(x.sample) <= _MOST_LEVELS]
    labels = [x for x in labels if x.name not in (roles.date, roles.by, roles.count)]
    if not labels or roles.shape != "counts":
        return table
    try:
        counts = np.nan_to_num(read_numbers(table, table.column(str(roles.count)), counts=True))
    except InputError:
        return table
    dates = _cells(table, roles.date, None)
    for profile in labels:
        names, codes = profile.column.distinct()
        sizes = np.bincount(codes)
        sums = np.array([np.bincount(dates, counts * (codes == at)) for at in range(len(names))])
        finest = int(sizes.argmax())
        busy = sums[finest] > 0
        alike = (np.abs(sums - sums[finest]) <= 0.02 * sums[finest]).all(axis=0)
        if sizes.max() >= 1.5 * sizes.min() and busy.sum() >= 5 and alike[busy].mean() >= 0.9:
            text = (
                f"{table.name}: the levels in column '{profile.name}' each hold the same cases, so "
                f'only "{names[finest]}" is kept. Choose another with --where "{profile.name}=...".'
            )
            levels = (only(profile.name, name) for name in names if name)
            notices.append(offering(warning("total", text), *levels))
            return table.select(codes == finest)
    return table


def _require_one_kind(table: Table, profile: Profile) -> None:
    """A column such as "indicator" may stack cases, deaths and tests."""
    if "place" in profile.said or len(profile.sample) > 60:
        return
    # Suspected and probable cases are cases all the same.
    kinds = {
        text: meanings(re.sub("suspect|probable", "", text, flags=re.I)) & _KINDS_OF_COUNT
        for text in profile.sample
    }
    cases = [x for x in kinds if "cases" in meanings(x) and kinds[x] <= {"cumulative"}]
    if "measure" in profile.said or (cases and len(set(kinds.values())) > 1):
        cases = sorted(cases or kinds, key=len)
        raise InputError(
            f"{table.name}: column '{profile.name}' holds different kinds of count "
            f"({listing(profile.sample)}), which cannot be added up; keep one with "
            f'--where "{profile.name}={cases[0]}"',
            choices=[only(profile.name, kind) for kind in cases[:MOST_CHOICES]],
        )


def _repeated_date(
    table: Table, roles: Roles, cells: Integers, repeated: Flags, separators: list[Profile]
) -> InputError:
    rows = cells == cells[repeated.argmax()]
    place = f" of '{table.column(roles.by).cell(int(rows.argmax()))}'" if roles.by else ""
    if separators:
        label = _place_column(separators) or separators[0].name
        value = table.column(label).cell(int(rows.argmax())) or "VALUE"
        apart = "" if roles.by else f'take each apart with --by "{label}", '
        advice = f'{apart}sum them with --add-up, or keep one with --where "{label}={value}"'
        choices = [] if roles.by else [Choice(f"Take each {label} apart", {"by": label})]
        choices.append(ADD_UP)
    elif repeated.mean() < 0.5 and 2 * identical_rows(table)[repeated].sum() >= repeated.sum():
        advice = "they are copies of each other, so say --drop-repeats to keep one"
        choices = [Choice("Keep one of each", {"drop_repeats": True}), ADD_UP]
    else:
        advice = "keep one row a date, tell them apart with --by COLUMN, or sum them with --add-up"
        choices = [ADD_UP]
        said = profile_of(table.column(str(roles.count))).said
        if "identifier" in said or said.isdisjoint({"cases", "deaths"}):
            advice = (
                f"say --line-list if each row is one case, or --add-up if '{roles.count}' holds "
                "counts to be summed"
            )
            choices = [LINE_LIST, ADD_UP]
    problem = f"is the date of more than one row{place}; {advice}"
    return table.fault(table.column(roles.date), rows, problem, *choices)


def added_up(
    days: Days,
    groups: Integers,
    series: list[Integers],
    values: Mapping[str, Floats],
    totals: frozenset[str],
    notices: list[Notice],
) -> tuple[Days, Integers, dict[str, Floats]]:
    """One row for each date and place. `series` holds each subgroup's rows, in order of date."""
    cells = compacted(groups * 2**32 + days.numbers - days.numbers.min())
    some_row = np.zeros(cells.max() + 1, np.int64)
    some_row[cells] = np.arange(len(cells))
    sums = {}
    for role, amounts in values.items():
        if role in totals:
            sums[role] = _sum_of_totals(amounts, series, cells, groups[some_row])
            continue
        empty = np.bincount(cells, np.isnan(amounts))
        sums[role] = np.where(
            empty < np.bincount(cells), np.bincount(cells, np.nan_to_num(amounts)), np.nan
        )
        if role == "count" and (partial := (empty > 0) & ~np.isnan(sums[role])).any():
            sums[role][partial] = np.nan
            text = f"{plural(int(partial.sum()), 'sum')} with an empty part taken as not observed."
            notices.append(warning("missing", text))
    return days.take(some_row), groups[some_row], sums


def _sum_of_totals(
    amounts: Floats, series: list[Integers], cells: Integers, places: Integers
) -> Floats:
    """A part without a row on some date still has its last total then."""
    gains, seen = np.zeros(len(places)), np.zeros(len(places), bool)
    for rows in series:
        rows = rows[~np.isnan(amounts[rows])]
        own_cells, order = np.unique(cells[rows], return_inverse=True)
        gains[own_cells] += np.diff(np.bincount(order, amounts[rows]), prepend=0)
        seen[own_cells] = True
    by_place = np.split(gains, np.flatnonzero(np.diff(places)) + 1)
    return np.where(seen, np.concatenate([np.cumsum(part) for part in by_place]), np.nan)
