"""Checking a model file or a table, whichever is given."""

from __future__ import annotations

import os
from typing import Any, Unpack

import firstwave
from firstwave.public.functions import public
from firstwave.tables.cases.options import SeriesOptions, refuse_unused
from firstwave.tables.files.kinds import is_table
from firstwave.tables.files.reader import TableSource


class CheckOptions(SeriesOptions, total=False):
    count: str | None
    reported: str | None
    deaths: str | None
    imported: str | None


@public
def check(
    model: firstwave.Model | TableSource,
    *,
    data_dir: str | os.PathLike[str] | None = None,
    **reading: Unpack[CheckOptions],
) -> Any:
    """Check a model file, read its data and try some runs; or show how a table is read.

    Parameters
    ----------
    model : Model, path, str, DataFrame or Series
        A model, a model file, the name of a bundled study, or a table. The other
        parameters are for a table.

    Returns
    -------
    summary
        Print it to read it. It has `warnings` and `notes`. For a table it has its
        `shape`, and the `tables` "columns" and "totals". For a model it has `engine`,
        `description`, `strata`, `span`, `diagram`, `tables` and `expected`.

    Raises
    ------
    InputError
        With every problem found. A model's data file that is absent gets only a
        warning, since the model can be simulated without it.

    Examples
    --------
    >>> import firstwave
    >>> cases = firstwave.new_model("line-list") / "simulated-line-list.csv"
    >>> checked = firstwave.check(cases)
    >>> checked.shape, int(checked.tables["totals"]["cases"].sum())
    ('line list', 472)
    """
    # Each kind has its own heavy imports, which the other need not wait for.
    if is_table(model):
        from firstwave.checking.table_check import check_table

        refuse_unused("this is a table and not a model", data_dir=data_dir)
        return check_table(model, dict(reading))  # type: ignore[arg-type]
    from firstwave.checking.model_check import check_model

    given = {name: x for name, x in reading.items() if x and (name, x) != ("date_is", "end")}
    refuse_unused("a model file says how its own tables are read", **given)
    return check_model(model, data_dir)  # type: ignore[arg-type]
