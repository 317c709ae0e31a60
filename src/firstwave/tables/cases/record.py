"""The one checked record of cases, from which every command on a table works."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from firstwave.arrays import Flags, Floats
from firstwave.messages import Notice, note
from firstwave.tables.cases.counts import Counts
from firstwave.tables.cases.daily import Curves, Daily
from firstwave.tables.cases.events import EventDays
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cells.table import Table

Shape = Literal["counts", "line list", "reporting triangle"]


@dataclass(frozen=True)
class Roles:
    """The heading of the column that has each role. `deaths` and `imported` may add =VALUE."""

    shape: Shape
    date: str
    by: str | None = None
    count: str | None = None
    reported: str | None = None
    deaths: str | None = None
    outcome: str | None = None
    """Words such as died and recovered."""
    outcome_date: str | None = None
    recoveries: str | None = None
    """Their dates, or yes and no, where no column has outcomes in words."""
    imported: str | None = None
    identifier: str | None = None
    onset: str | None = None
    unused_report: str | None = None
    """Dates of report that the command was not told to use."""
    unused_imported: str | None = None


@dataclass(frozen=True)
class Events:
    """The rows of a line list or of a reporting triangle."""

    days: EventDays
    reported: EventDays | None
    weights: Floats
    """The cases that each row adds."""
    timed: Flags
    """Rows that show how long a report takes."""
    deaths: EventDays | None = None


@dataclass(frozen=True)
class Outcomes:
    """Of all of a place's rows in a line list, those without a date too."""

    cases: float
    deaths: float
    recoveries: float
    undated_deaths: float


@dataclass(frozen=True)
class CaseRecord:
    table: Table
    """The rows that count, in long form."""
    roles: Roles
    places: Mapping[str, Curves]
    """Curves for the roles "count", "deaths" and "imported". A lone place has no name."""
    notices: tuple[Notice, ...] = ()
    failures: Mapping[str, str] = field(default_factory=dict)
    """Why each place that could not be read was left out."""
    running_totals: frozenset[str] = frozenset()
    """The roles whose columns held running totals."""
    events: Events | None = None
    outcomes: Mapping[str, Outcomes] = field(default_factory=dict)
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def dated(self) -> bool:
        return next(iter(self.places.values()))["count"].dated

    @property
    def by_onset(self) -> bool:
        said = meanings(self.roles.date)
        return self.roles.date == self.roles.onset or "onset" in said

    @property
    def counts_are_local(self) -> bool:
        """Whether, by its heading, the column of counts leaves out the imported cases."""
        roles = self.roles
        return bool(roles.imported and roles.count and "local" in meanings(roles.count))

    def daily(self, *roles: str) -> dict[str, Daily]:
        return {
            name: Daily.of({role: curves[role] for role in roles if role in curves})
            for name, curves in self.places.items()
        }

    def with_all_cases(self) -> "CaseRecord":
        """With the imported cases added to counts of local ones."""
        if not self.counts_are_local:
            return self
        places = {}
        for name, curves in self.places.items():
            daily = Daily.of(curves)
            sums = np.append(0, np.nancumsum(daily.values["imported"]))
            total = curves["count"].values + sums[daily.last + 1] - sums[daily.first]
            places[name] = {**curves, "count": replace(curves["count"], values=total)}
        return replace(self, places=places)

    def total(self, place: str) -> float:
        if place in self.outcomes:
            return self.outcomes[place].cases
        return float(np.nansum(self.places[place]["count"].values))

    def without_backlog(self) -> "CaseRecord":
        """A first running total that is far above the next gains belongs in totals, not trends."""
        if not any(curves["count"].opens_with_backlog for curves in self.places.values()):
            return self
        places = {
            name: _after(curves, int(curves["count"].last[0]))
            if curves["count"].opens_with_backlog
            else curves
            for name, curves in self.places.items()
        }
        text = "A first running total that is far above the next gains serves only as a baseline."
        return replace(self, places=places, notices=(*self.notices, note("reading", text)))


def _after(curves: Curves, day: int) -> Curves:
    def later(counts: Counts) -> Counts:
        return counts.take(counts.last > day) if counts.last[-1] > day else counts

    return {role: later(counts) for role, counts in curves.items()}
