"""What the sections of a situation report share while it is written."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from firstwave.arrays import Columns
from firstwave.distributions.lags import Lag
from firstwave.messages import InputError, Notice, warning
from firstwave.reporting.section import Section
from firstwave.results.report import ReportContents
from firstwave.surveillance.nowcast.pending import Pending
from firstwave.tables.cases.record import CaseRecord


@dataclass
class Draft:
    record: CaseRecord
    contents: ReportContents
    level: float
    notices: list[Notice]
    pending: Pending | None = None
    nowcasts: Mapping[str, Columns] = field(default_factory=dict)
    death_delay: Lag | None = None
    by_place: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """The columns of the table of places."""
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
            self.notices.append(warning("left out", f"{part} is left out: {error}."))

    def leave_out(self, part: str, reason: str) -> None:
        self.contents.left_out.append(f"{part}: {reason}")

    def tell(self, part: str, notices: Iterable[Notice]) -> None:
        self.notices += [replace(notice, text=f"{part}: {notice.text}") for notice in notices]

    def add(self, section: Section, *findings: str) -> None:
        self.contents.sections.append(section)
        self.contents.findings += findings
