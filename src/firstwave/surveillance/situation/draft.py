"""What the sections of a situation report share while it is written."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from firstwave.arrays import Columns
from firstwave.distributions.lags import Lag
from firstwave.messages import InputError, Notice, warning
from firstwave.reporting.section import Headline, Section
from firstwave.results.report import ReportContents
from firstwave.surveillance.nowcast.pending import Pending
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.questions import offering

DIRECTIONS = ("rising", "likely rising", "mixed", "unclear", "likely falling", "falling")
"""The most urgent first. A trend is mixed where the forecast goes the other way."""


@dataclass(frozen=True)
class Trend:
    rows: Columns
    """The growth rate, and the time to double or halve."""
    direction: str
    """One of DIRECTIONS."""
    when: str
    """To open a sentence."""

    @property
    def sign(self) -> int:
        return self.direction.endswith("rising") - self.direction.endswith("falling")


@dataclass(frozen=True)
class NextWeek:
    """Or the next row, if that is longer."""

    days: int
    ends: Any
    median: float
    lower: float
    upper: float
    before: float
    """The total of as many days before, with those still to be reported; NaN if not known."""


@dataclass(kw_only=True)
class SituationContents(ReportContents):
    place_headlines: dict[str, list[Headline]] = field(default_factory=dict)
    """Each place's own, the most urgent place first. A lone place has no name."""
    by: str | None = None
    """The heading of the places."""


@dataclass
class Draft:
    record: CaseRecord
    contents: SituationContents
    level: float
    notices: list[Notice]
    pending: Pending | None = None
    nowcasts: Mapping[str, Columns] = field(default_factory=dict)
    death_delay: Lag | None = None
    by_place: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """The columns of the table of places."""
    trends: dict[str, Trend] = field(default_factory=dict)
    rt: dict[str, Columns] = field(default_factory=dict)
    """Each place's one row that stands for now."""
    next_week: dict[str, NextWeek] = field(default_factory=dict)
    headlines: dict[str, Headline] = field(default_factory=dict)
    place_headlines: dict[str, dict[str, Headline]] = field(default_factory=dict)
    """The same, for each place."""
    complete: bool = True
    """Whether every place has had every estimate."""

    @property
    def onsets_are_incomplete(self) -> bool:
        """The latest onsets may be unreported, and nothing allows for that."""
        return self.record.by_onset and self.pending is None

    @contextmanager
    def attempt(self, part: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.leave_out(part, f"{error}.")
            notice = warning("left out", f"{part} is left out: {error}.")
            self.notices.append(offering(notice, *error.choices))

    def leave_out(self, part: str, reason: str) -> None:
        self.contents.left_out.append(f"{part}: {reason}")

    def tell(self, part: str, notices: Iterable[Notice]) -> None:
        self.notices += [replace(notice, text=f"{part}: {notice.text}") for notice in notices]

    def add(self, section: Section, *findings: str) -> None:
        self.contents.sections.append(section)
        self.contents.findings += findings
