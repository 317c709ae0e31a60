"""What the parts of a situation report share."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from firstwave.arrays import Columns
from firstwave.messages import InputError
from firstwave.reporting.section import Section
from firstwave.results.estimate import Estimate
from firstwave.results.report import ReportContents
from firstwave.results.result import contents_of
from firstwave.surveillance.situation.roles import Roles
from firstwave.tables.cases.daily import Daily
from firstwave.tables.cases.reading import Reader
from firstwave.tables.cells.table import Table


class Situation:
    """A table with its columns' roles, and what the parts of its report have found so far."""

    def __init__(
        self,
        result: ReportContents,
        table: Table,
        reader: Reader,
        roles: Roles,
        until: object,
        level: float,
    ) -> None:
        self.report, self.reader, self.roles, self.level = result, reader, roles, level
        self.table = table
        reader.date, reader.line_list, reader.repair = (
            roles.date,
            roles.line_list,
            reader.cumulative,
        )
        names = (
            "date",
            "by",
            "cumulative",
            "repair",
            "gaps",
            "date_is",
            "interval",
            "line_list",
            "add_up",
        )
        self.options: dict[str, Any] = {name: getattr(reader, name) for name in names} | {
            "level": level
        }
        self.incidence = reader.incidence(
            table, roles.count, opening="count", until=until if roles.line_list else None
        )
        self.places = {name: Daily.of(curves) for name, curves in self.incidence.places.items()}
        self.until = until
        self.seen: dict[str, Columns] = {}
        self.cells: dict[str, Mapping[str, str]] = {}
        self.death_delay: Estimate | None = None
        if until is None and roles.line_list:
            ends = [x for x in (roles.date, roles.reported, roles.deaths) if x]
            self.until = max(
                Daily.of(Reader(date=x, line_list=True).incidence(table, None).places[""]).dates[-1]
                for x in ends
            )

    @contextmanager
    def attempt(self, part: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.report.left_out.append(f"{part}: {error}.")

    def keep(self, estimate: Estimate, part: str) -> dict[str, Columns]:
        """Its tables and notices go into the report. Returns its main table by place."""
        self.report.tables |= contents_of(estimate).tables
        known = "\n".join(notice.text for notice in self.reader.notices)
        general = (
            "simulated",
            "reading",
            "repair",
            "left out",
            "stray dates",
            "cumulative",
            "spike",
        )
        self.reader.notices += [
            x if x.topic in general else replace(x, text=f"{part}: {x.text}")
            for x in contents_of(estimate).notices
            if x.text not in known
        ]
        if self.incidence.by is None:
            return {"": contents_of(estimate).main_table}
        names, main = (
            next(iter(contents_of(estimate).main_table.values())),
            contents_of(estimate).main_table,
        )
        edges = [0, *(np.flatnonzero(names[1:] != names[:-1]) + 1), len(names)]
        return {
            names[a]: {key: x[a:b] for key, x in main.items()} for a, b in itertools.pairwise(edges)
        }

    def add(self, section: Section, *findings: str) -> None:
        self.report.sections.append(section)
        self.report.findings += findings
