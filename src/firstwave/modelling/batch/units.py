"""A model's tables, shared out among the units of a batch."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from firstwave.messages import InputError, Notice, listing, note, suggest, warning
from firstwave.model.headings import matched_names, settable_names
from firstwave.model.model import Model
from firstwave.tables.cases.places import with_one_spelling
from firstwave.tables.cells.dates import with_settled_order
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.reshape import is_wide, split_by
from firstwave.tables.cells.table import Table
from firstwave.tables.files.reader import TableSource, read_table
from firstwave.tables.parameters.by_date import DatedColumn


@dataclass
class Unit:
    name: str
    series: dict[str, Table] = field(default_factory=dict)
    dated: dict[DatedColumn, Table] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    failure: str = ""

    def fingerprint(self, shared: str) -> str:
        """Changes with any of the unit's own cells, and with no other unit's."""
        tables = [*self.series.values(), *self.dated.values()]
        cells = [
            (column.name, column.texts[column.codes].tolist())
            for table in tables
            for column in table.columns
        ]
        return hashlib.sha256(
            repr((shared, self.name, self.constants, self.failure, cells)).encode()
        ).hexdigest()


def read_units(
    model: Model, by: str, given: Mapping[str, TableSource], constants: Table | None
) -> tuple[list[Unit], list[Notice]]:
    """A table without the column `by` is the same for every unit."""
    tables = _read_series(model, by, given)
    by_unit = {key: split_by(table, by) for key, table in tables.items() if table.has(by)}
    if not by_unit:
        next(iter(tables.values())).column(by)
    units = {name: Unit(name) for part in by_unit.values() for name in part}
    for column, _ in model.dated.values():
        tables[column] = table = read_table(
            model.files.locate(column.file), column.reading, (column.date, column.column)
        )
        if table.has(by):
            by_unit[column] = split_by(table, by)
    notices = [notice for table in tables.values() for notice in table.notices]
    for key, table in tables.items():
        if key not in by_unit:
            notices.append(
                note("reading", f"{table.name} has no column '{by}', so every unit uses all of it.")
            )
        for unit in units.values():
            unit_table = by_unit[key].get(unit.name) if key in by_unit else table
            if unit_table is None:
                unit.failure = (
                    f"{table.name} has no row for it; add its rows, or check the spelling"
                )
            elif isinstance(key, str):
                unit.series[key] = unit_table
            else:
                unit.dated[key] = unit_table
    if constants is not None:
        notices += _add_constants(model, by, constants, units)
    return list(units.values()), list(dict.fromkeys(notices))


def _read_series(
    model: Model, by: str, given: Mapping[str, TableSource]
) -> dict[str | DatedColumn, Table]:
    tables: dict[str | DatedColumn, Table] = {}
    for series in {series.table_name: series for series in model.series}.values():
        source = (
            given[series.table_name]
            if series.table_name in given
            else model.files.locate(series.file)
        )
        table = read_table(source, series.reading, (series.date, series.count, by))
        if not is_wide(table):
            # A column that is absent is no fault of any one unit, so it is looked for here.
            table.column(series.date)
            table.column(series.count)
        if table.has(by) and table.has(series.date):
            table = with_one_spelling(table, by, series.date)
        tables[series.table_name] = (
            with_settled_order(table, table.column(series.date))
            if table.has(series.date)
            else table
        )
    if unknown := [name for name in given if name not in tables]:
        raise InputError(
            f"the model has no series '{unknown[0]}'; {suggest(unknown[0], map(str, tables))}"
        )
    return tables


def _add_constants(model: Model, by: str, table: Table, units: Mapping[str, Unit]) -> list[Notice]:
    names = settable_names(model)
    rows = split_by(table, by)
    others = [column.name for column in table.columns if column is not table.column(by)]
    used = matched_names(others, names)
    if not used:
        raise InputError(
            f"{table.name} has no column named after a parameter or compartment; rename one to "
            f"{listing(names, 'or', most=12)}"
        )
    numbers_by_row: dict[str, dict[int, float]] = {}
    for heading in used:
        # Other rows may show which mark is the decimal one. A bad cell fails only its own unit.
        with suppress(InputError):
            numbers_by_row[heading] = dict(
                zip(table.rows.tolist(), read_numbers(table, table.column(heading)), strict=True)
            )
    for unit in units.values():
        try:
            unit_table = rows.get(unit.name)
            if unit_table is None or len(unit_table.rows) > 1:
                raise InputError(
                    f"{table.name} has {len(unit_table.rows) if unit_table else 'no'} rows for it; "
                    "give it one, under the same spelling"
                )
            for heading, name in used.items():
                unit.constants[name] = float(
                    numbers_by_row[heading][int(unit_table.rows[0])]
                    if heading in numbers_by_row
                    else read_numbers(unit_table, unit_table.column(heading))[0]
                )
                if np.isnan(unit.constants[name]):
                    raise unit_table.fault(
                        unit_table.column(heading), np.ones(1, bool), "is no number; fill it in"
                    )
        except InputError as error:
            unit.failure = str(error)
    notices = [
        *table.notices,
        note("reading", f"Each unit takes {listing(used.values(), most=12)} from {table.name}."),
    ]
    if ignored := [heading for heading in others if heading not in used]:
        notices.append(
            warning(
                "reading",
                f"{table.name}: ignored {listing(ignored)}, which the model does not name.",
            )
        )
    if absent := [name for name in rows if name not in units]:
        notices.append(
            warning(
                "reading", f"{table.name} lists {listing(absent)}, for which there are no counts."
            )
        )
    return notices
