"""A description of the people in a line list."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Integers, from_records
from firstwave.messages import SIMULATED, InputError, Notice, listing, note, warning
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed, stream
from firstwave.surveillance.describe.methods.group_tests import compare_counts, compare_numbers
from firstwave.surveillance.describe.numbers import numbers_in
from firstwave.surveillance.describe.plots import plot_description
from firstwave.tables.cases.columns import is_named, kind_of
from firstwave.tables.cases.count_column import count_of_rows
from firstwave.tables.cases.options import Reading, RowOptions, refuse_unused
from firstwave.tables.cases.places import groups_of
from firstwave.tables.cases.read import checked_rows
from firstwave.tables.cells.table import Column, Table
from firstwave.tables.files.reader import TableSource

_MOST_LEVELS, _MOST_GROUPS = 40, 20
_EVERYONE = "(all)"
_BLANK = {"percent": np.nan, "median": np.nan, "q1": np.nan, "q3": np.nan}


@public
def describe(
    source: TableSource,
    *,
    by: str | None = None,
    columns: Sequence[str] = (),
    seed: int | None = None,
    **reading: Unpack[RowOptions],
) -> Estimate:
    """Describe the people in a line list, and test for differences between groups.

    Parameters
    ----------
    source : path or DataFrame
        A line list, with a row for each case.
    by : str, optional
        The column of groups to compare.
    columns : list of str, optional
        The columns to describe; by default, all that hold numbers or categories.

    Returns
    -------
    Estimate
        Its `table` has the median and quartiles of each column of numbers, and the
        frequencies of each other column. With `by`, it has a `test` and `p_value` too.

    Examples
    --------
    >>> import firstwave
    >>> cases = firstwave.new_model("line-list") / "simulated-line-list.csv"
    >>> firstwave.describe(cases, columns=["Age"]).table[["variable", "n", "median"]]
      variable    n  median
    0      Age  472    45.0
    """
    options, seed = Reading(**reading, by=by), choose_seed(seed)
    refuse_unused("dates are not described", keep_far_dates=options.keep_far_dates)
    columns = [columns] if isinstance(columns, str) else columns
    table, rng = checked_rows(options.open(source, *columns), options), stream(seed, "describe")
    grouping = table.column(by) if by else None
    names, groups = groups_of(table, by)
    if len(names) > _MOST_GROUPS:
        raise InputError(
            f"column '{by}' has {len(names):,} different values; compare up to {_MOST_GROUPS} "
            "groups"
        )
    members = {_EVERYONE: np.ones(len(groups), bool)} | {
        name: groups == at for at, name in enumerate(names) if by
    }
    # Those whose group is unknown are shown, but not tested as a group.
    tested = [name for name in members if name not in (_EVERYONE, "(empty)")]
    records, skipped, told = [], [], list[Notice]()
    marker = table.column("data") if SIMULATED in table.notices else None
    others = [x for x in table.columns if x is not grouping and x is not marker]
    for column in [table.column(name) for name in columns] or others:
        kind = kind_of(column)
        is_label = is_named(column, r"id$|^no$|index|code$|^unnamed|^$") and not columns
        values = (
            numbers_in(table, column, told) if kind == "number" and not is_label else np.empty(0)
        )
        # Two values are a yes and a no, whatever their codes.
        if len(np.unique(values[~np.isnan(values)])) > 2:
            records += _numbers(column, values, members, tested)
        elif kind in ("number", "text") and (found := _levels(column, members, tested, rng)):
            records += found
        else:
            skipped.append(column.name)
    if not records:
        raise InputError(
            f"{table.name} has no column of numbers or categories to describe; check --columns"
        )
    result = from_records(records)
    simulated = "Fisher (simulated)" in result["test"]
    notices = [*table.notices, *told, *_count_warnings(table), *_notes(skipped, result["p_value"])]
    return Estimate(
        {"describe": result},
        partial(plot_description, result),
        notices,
        options.provenance(table),
        seed if simulated else None,
    )


def _count_warnings(table: Table) -> list[Notice]:
    count = count_of_rows(table, [], [])
    text = f"Column '{count}' looks like a count, but each row is described as one person."
    return [warning("counts", text)] if count else []


def _numbers(
    column: Column, values: Any, members: dict[str, Any], tested: list[str]
) -> list[dict[str, Any]]:
    samples = {name: values[rows & ~np.isnan(values)] for name, rows in members.items()}
    test, p = compare_numbers([samples[name] for name in tested])
    records = []
    for name, sample in samples.items():
        quartiles = (
            dict(zip(("q1", "median", "q3"), np.quantile(sample, [0.25, 0.5, 0.75]), strict=True))
            if len(sample)
            else {}
        )
        counts = {"n": len(sample), "missing": members[name].sum() - len(sample)}
        records.append(
            {
                "variable": column.name,
                "level": "",
                "group": name,
                **counts,
                **_BLANK,
                **quartiles,
                "test": test,
                "p_value": p,
            }
        )
    return records


def _levels(
    column: Column, members: dict[str, Any], tested: list[str], rng: Generator
) -> list[dict[str, Any]]:
    if len(np.unique(column.codes[:5000])) > 4 * _MOST_LEVELS:
        return []
    texts, codes = column.distinct()
    levels = sorted((at for at, text in enumerate(texts) if text), key=texts.__getitem__)
    if len(levels) > _MOST_LEVELS or len(levels) == len(codes) > 5:
        return []
    counts: dict[str, Integers] = {
        name: np.bincount(codes[rows], minlength=len(texts))[levels]
        for name, rows in members.items()
    }
    test, p = (
        compare_counts(np.column_stack([counts[name] for name in tested]), rng)
        if tested
        else ("", np.nan)
    )
    return [
        {
            "variable": column.name,
            "level": texts[code],
            "group": name,
            "n": x[at],
            "missing": members[name].sum() - x.sum(),
            **_BLANK,
            "percent": 100 * x[at] / x.sum() if x.sum() else np.nan,
            "test": test,
            "p_value": p,
        }
        for at, code in enumerate(levels)
        for name, x in counts.items()
    ]


def _notes(skipped: list[str], p_values: Any) -> list[Notice]:
    texts = []
    if skipped:
        texts.append(
            "Not described, being dates, empty or nearly all different: "
            f"{listing(skipped, most=12)}."
        )
    if np.isfinite(p_values).any():
        texts.append(
            "Percentages and tests leave out empty cells. P-values are not adjusted for the number "
            "of tests."
        )
    return [note("describe", text) for text in texts]
