"""A report made of sections, for results that are not those of one fit."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from firstwave.arrays import Columns, marked
from firstwave.messages import InputError, Notice
from firstwave.progress import Progress
from firstwave.public import hints
from firstwave.public.functions import public_method
from firstwave.reporting.canvas import watermarked
from firstwave.reporting.page import render
from firstwave.reporting.pictures import to_svg
from firstwave.reporting.section import Opening, Section
from firstwave.results.result import Contents, Result, frame
from firstwave.results.saving import result_folder, save_tables
from firstwave.version import VERSION


@dataclass(kw_only=True)
class ReportContents(Contents):
    title: str
    lead: str
    seed: int
    findings: list[str] = field(default_factory=list)
    how_to_read: str = ""
    opening: Opening | None = None
    sections: list[Section] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """Parts that the data cannot support, each with what would add it."""
    page_name: str = "report.html"
    record_name: str = "report.json"


class Report(Result[ReportContents]):
    """Findings in plain sentences, the `tables` behind them, and a page that `save` writes.

    Attributes
    ----------
    findings : list of str
        The sentences that open the page.
    seed : int
        It repeats this result.
    converged : bool
        False if some places or parts are missing, or are not to be trusted.
    """

    def __init__(
        self, contents: ReportContents, notices: Iterable[Notice], *, converged: bool = True
    ) -> None:
        self.findings, self.seed, self.converged = contents.findings, contents.seed, converged
        self._contents = contents
        contents.announce(notices)

    @property
    def tables(self) -> dict[str, hints.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {name: frame(table) for name, table in self._marked().items()}

    def plot(self) -> hints.Figure:
        """The report's first plot."""
        if opening := self._contents.opening:
            return watermarked(opening.figure, self._contents.simulated)
        for section in self._contents.sections:
            if section.figures:
                return watermarked(section.figures[0], self._contents.simulated)
        raise InputError("this report has nothing to plot; see its `tables` and `warnings`")

    @public_method
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the page and the tables, all or none.

        Parameters
        ----------
        folder : path
            It is made if need be. A file in the way that firstwave did not write is kept
            under a new name, and an input of this result is never replaced.
        """
        contents = self._contents
        record = {
            "version": VERSION,
            "seed": self.seed,
            **contents.record,
            "warnings": self.warnings,
        }
        saving = result_folder(
            folder, contents.record_name, record, contents.inputs, is_ours=self._is_ours
        )
        with Progress("writing the report") as progress, saving as staging:
            save_tables(staging, self._marked())
            progress("drawing")
            (staging / contents.page_name).write_text(self._page(), encoding="utf-8")
            self._save_more(staging)

    def _marked(self) -> dict[str, Columns]:
        contents = self._contents
        return {name: marked(table, contents.simulated) for name, table in contents.tables.items()}

    def _save_more(self, folder: Path) -> None:
        pass

    def _is_ours(self, path: Path) -> bool:
        """For a file of `_save_more` that also changes between saves."""
        return False

    def _page(self) -> str:
        contents = self._contents
        opening = contents.opening
        pictures = [opening.figure, opening.narrow_figure] if opening else []
        return render(
            "reporting/templates/sections.html",
            title=contents.title,
            lead=contents.lead,
            reading=contents.how_to_read,
            simulated=contents.simulated,
            notices=contents.notices,
            opening=opening,
            pictures=self._drawn(pictures, "Overview"),
            findings=self.findings,
            sections=[(x, self._drawn(x.figures, x.title)) for x in contents.sections],
            left_out=contents.left_out,
            record={"Seed": self.seed, **contents.record},
        )

    def _drawn(self, figures: list[hints.Figure], title: str) -> list[str]:
        return [
            to_svg(watermarked(figure, self._contents.simulated), f"{title} {number}")
            for number, figure in enumerate(figures, 1)
        ]

    def _shown(self) -> tuple[str, list[str], None]:
        left_out = [f"Left out. {text}" for text in self._contents.left_out]
        return self._contents.title, [*self.findings, *left_out], None
