"""A table's record of cases, set out for the user to check."""

from __future__ import annotations

from typing import Any

import numpy as np

from firstwave.arrays import Columns, from_records, marked
from firstwave.checking.summary import Summary, laid_out
from firstwave.messages import READ_AS, SIMULATED, InputError, listing, plural
from firstwave.public import hints
from firstwave.public.spelling import for_caller
from firstwave.results.result import Contents, frame
from firstwave.tables.cases.columns import profiles_of
from firstwave.tables.cases.options import EVERY_ROLE, Reading, Request
from firstwave.tables.cases.preview import CONTENTS, file_columns
from firstwave.tables.cases.read import column_roles, read_cases, whole_table
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.table import Table
from firstwave.tables.files.reader import TableSource

_MOST_LISTED = 30


class CheckedTable(Summary):
    """How a table is read. Printing it gives a summary."""

    def __init__(self, record: CaseRecord, whole: Table) -> None:
        self.shape, self.converged = record.roles.shape, not record.failures
        self._record = record
        self._contents = Contents(tables={"columns": _columns(record), "totals": _totals(record)})
        self._contents.record = {"file_columns": file_columns(whole, record), **self._lines()}
        self._contents.announce(record.notices)

    @property
    def tables(self) -> dict[str, hints.DataFrame]:
        """`columns` has the role of each, and `totals` the cases and dates of each place."""
        contents = self._contents
        return {name: frame(marked(x, contents.simulated)) for name, x in contents.tables.items()}

    def _lines(self) -> dict[str, str]:
        record, totals = self._record, self._contents.tables["totals"]
        first, last = min(totals["from"]), max(totals["until"])
        return {
            "shape": f"{self.shape}, {plural(len(record.table.rows), 'row')}",
            "dates": f"{'' if record.dated else 'days '}{first} to {last}, {_spacing(record)}",
            "totals": _sums(totals, slice(None)),
        }

    def __str__(self) -> str:
        record, totals = self._record, self._contents.tables["totals"]
        columns = self._contents.tables["columns"]
        width = min(max(map(len, columns["column"])), 28)
        described = [
            f"{name:<{width}}  {role or f'not used ({kind})'}"
            for name, kind, role in zip(*columns.values(), strict=True)
        ]
        said = self._contents.record
        sections = {
            "shape": [said["shape"]],
            "columns": _shortened(described),
            "dates": [said["dates"]],
            "totals": [said["totals"]],
            "places": _places(record, totals),
            "read as": [for_caller(x.text) for x in record.notices[1:] if x.topic == READ_AS],
            "problems": [f"{plural(len(self.warnings), 'warning')}" if self.warnings else "none"],
        }
        return laid_out(record.table.name, sections)


def check_table(source: TableSource, options: dict[str, Any]) -> CheckedTable:
    named = {role: options.pop(role, None) for role in ("count", "reported", "deaths", "imported")}
    request = Request(**named, find=EVERY_ROLE, lenient=True)
    reading = Reading(**options)
    whole = whole_table(source, reading, request)
    try:
        return CheckedTable(read_cases(whole, reading, request).with_all_cases(), whole)
    except InputError as error:
        # Whoever is to put the roles right needs the columns most when the reading has failed.
        vars(error)["file_columns"] = file_columns(whole, None)
        raise


def _columns(record: CaseRecord) -> Columns:
    roles, profiles = column_roles(record), profiles_of(record.table)
    if SIMULATED in record.table.notices:
        roles = {"data": "marks the data as simulated", **roles}
    return {
        "column": [profile.name for profile in profiles],
        "holds": [CONTENTS[profile.kind] for profile in profiles],
        "role": [roles.get(profile.name, "") for profile in profiles],
    }


def _totals(record: CaseRecord) -> Columns:
    calendar, rows = Calendar(0, record.dated), []
    for name, curves in record.places.items():
        row: dict[str, Any] = {"place": name, "cases": record.total(name)}
        for role in ("deaths", "imported"):
            if role in curves:
                row[role] = np.nansum(curves[role].values)
        if (outcomes := record.outcomes.get(name)) and record.roles.deaths:
            row["deaths"] = outcomes.deaths
            if any(other.recoveries for other in record.outcomes.values()):
                row["recovered"] = outcomes.recoveries
        counts = curves["count"]
        rows.append(
            row
            | {"from": calendar.value(counts.first[0]), "until": calendar.value(counts.last[-1])}
        )
    return from_records(rows)


def _sums(totals: Columns, rows: slice) -> str:
    kinds = [kind for kind in ("cases", "deaths", "recovered", "imported") if kind in totals]
    return ", ".join(f"{totals[kind][rows].sum():,.0f} {kind}" for kind in kinds)


def _places(record: CaseRecord, totals: Columns) -> list[str]:
    if record.roles.by is None:
        return []
    largest = np.argsort(-totals["cases"], kind="stable")[:5].tolist()
    lines = [f"{totals['place'][row]}: {_sums(totals, slice(row, row + 1))}" for row in largest]
    heading = plural(len(record.places), "place")
    if record.failures:
        heading += f", without {listing(record.failures)}"
    return [heading + (", of which the largest are" if len(record.places) > 5 else ""), *lines]


def _spacing(record: CaseRecord) -> str:
    counts = [curves["count"] for curves in record.places.values()]
    lengths = np.concatenate([rows.last - rows.first + 1 for rows in counts])
    shortest, longest = int(lengths.min()), int(lengths.max())
    rows = plural(max(len(rows.last) for rows in counts), "row")
    if shortest == longest:
        return {1: "by day", 7: f"by week, in {rows}"}.get(
            shortest, f"in {rows} of {shortest} days"
        )
    if shortest >= 28 and longest <= 31:
        return f"by month, in {rows}"
    return f"in rows of {shortest} to {longest} days"


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LISTED:
        return lines
    used = [line for line in lines if "not used (" not in line]
    return [*used, f"and {len(lines) - len(used):,} that are not used"]
