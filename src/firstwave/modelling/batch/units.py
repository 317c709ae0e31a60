"""A model's tables, shared out among the units of a batch."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from firstwave.messages import InputError, Notice, listing, note, suggest, warning
from firstwave.model.model import Model
from firstwave.tables.cells.dates import with_settled_order
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.reshape import is_wide, split_by
from firstwave.tables.cells.table import Table, fold
from firstwave.tables.files.reader import TableSource, read_table
from firstwave.tables.parameters.by_date import DatedColumn


@dataclass
class Unit:
    name: str
    series: dict[str, Table] = field(default_factory=dict)
    dated: dict[DatedColumn, Table] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    failure: str = ""

    def fingerprint(self, of_all: str) -> str:
        """Changes with any of the unit's own cells, and with no other unit's."""
        tables = [*self.series.values(), *self.dated.values()]
        cells = [(x.name, x.texts[x.codes].tolist()) for table in tables for x in table.columns]
        return hashlib.sha256(
            repr((of_all, self.name, self.constants, self.failure, cells)).encode()
        ).hexdigest()


def read_units(
    model: Model, by: str, given: Mapping[str, TableSource], constants: Table | None
) -> tuple[list[Unit], list[Notice]]:
    """A table without the column `by` is the same for every unit."""
    tables: dict[str | DatedColumn, Table] = {}
    for x in {series.table_name: series for series in model.series}.values():
        source = given[x.table_name] if x.table_name in given else model.files.locate(x.file)
        table = read_table(source, x.reading, (x.date, x.count, by))
        for heading in () if is_wide(table) else (x.date, x.count):
            table.column(heading)  # a column that is absent is no fault of any one unit
        tables[x.table_name] = (
            with_settled_order(table, table.column(x.date)) if table.has(x.date) else table
        )
    if unknown := [name for name in given if name not in tables]:
        raise InputError(
            f"the model has no series '{unknown[0]}'; {suggest(unknown[0], map(str, tables))}"
        )
    parts = {key: split_by(table, by) for key, table in tables.items() if table.has(by)}
    if not parts:
        next(iter(tables.values())).column(by)
    units = {name: Unit(name) for part in parts.values() for name in part}
    for column, _ in model.dated.values():
        tables[column] = table = read_table(
            model.files.locate(column.file), column.reading, (column.date, column.column)
        )
        parts |= {column: split_by(table, by)} if table.has(by) else {}
    notices = [notice for table in tables.values() for notice in table.notices]
    for key, table in tables.items():
        if key not in parts:
            notices.append(
                note("reading", f"{table.name} has no column '{by}', so every unit uses all of it.")
            )
        for unit in units.values():
            if (own := parts[key].get(unit.name) if key in parts else table) is None:
                unit.failure = (
                    f"{table.name} has no row for it; add its rows, or check the spelling"
                )
            elif isinstance(key, str):
                unit.series[key] = own
            else:
                unit.dated[key] = own
    if constants is not None:
        notices += _add_constants(model, by, constants, units)
    return list(units.values()), list(dict.fromkeys(notices))


def _add_constants(model: Model, by: str, table: Table, units: Mapping[str, Unit]) -> list[Notice]:
    names, rows = _settable(model), split_by(table, by)
    others = [x.name for x in table.columns if x is not table.column(by)]
    folded = {fold(name): name for name in names if sum(fold(x) == fold(name) for x in names) == 1}
    used = {
        x: x if x in names else folded[fold(x)] for x in others if x in names or fold(x) in folded
    }
    if not used:
        raise InputError(
            f"{table.name} has no column named after a parameter or compartment; rename one to "
            f"{listing(names, 'or', most=12)}"
        )
    whole: dict[str, dict[int, float]] = {}
    for heading in used:
        # Other rows may show which mark is the decimal one. A bad cell fails only its own unit.
        with suppress(InputError):
            whole[heading] = dict(
                zip(table.rows.tolist(), read_numbers(table, table.column(heading)), strict=True)
            )
    for unit in units.values():
        try:
            own = rows.get(unit.name)
            if own is None or len(own.rows) > 1:
                raise InputError(
                    f"{table.name} has {len(own.rows) if own else 'no'} rows for it; give it one, "
                    "under the same spelling"
                )
            for heading, name in used.items():
                unit.constants[name] = float(
                    whole[heading][int(own.rows[0])]
                    if heading in whole
                    else read_numbers(own, own.column(heading))[0]
                )
                if np.isnan(unit.constants[name]):
                    raise own.fault(
                        own.column(heading), np.ones(1, bool), "is no number; fill it in"
                    )
        except InputError as error:
            unit.failure = str(error)
    notices = [
        *table.notices,
        note("reading", f"Each unit takes {listing(used.values(), most=12)} from {table.name}."),
    ]
    if ignored := [x for x in others if x not in used]:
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


def _settable(model: Model) -> list[str]:
    entries = [name for name in (*model.formulas, *model.named_unknowns) if name.endswith("]")]
    return [*model.parameters, *model.compartments, *entries]
