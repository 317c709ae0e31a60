"""Which columns of a table hold running totals: as the user says, or column by column."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.messages import READ_AS, Choice, InputError, Notice, listing, note, warning
from firstwave.tables.cases.columns import count_candidates
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cases.options import Reading, Request
from firstwave.tables.cases.running_totals import (
    Series,
    Verdict,
    accumulates,
    grows_either_way,
    judge,
    keeps_rising,
    never_falls,
    often_falls,
    without_dropouts,
)
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.questions import TOTALS_OR_NEW, offering
from firstwave.tables.cells.table import Table

# Fewer rows than this often rise by chance.
_ROWS_TO_ASK = 8
_SAID_TOTAL = frozenset({"cumulative", "total"})


def _steadier_than(series: list[Series], cases: list[Series]) -> bool:
    """New deaths are fewer than new cases, so chance would make them fall at least as often."""
    lasting = sum(int((values > 0).sum()) for _, values in series) >= 2 * _ROWS_TO_ASK
    return lasting and sum(x.sum() for _, x in series) <= 2 * sum(x.sum() for _, x in cases)


@dataclass
class TotalsJudge:
    table: Table
    days: Integers
    rows: list[Integers]
    """Those of each place or subgroup, in order of date."""
    reading: Reading
    request: Request
    notices: list[Notice] = field(default_factory=list)

    def roles_with_totals(
        self, headings: Mapping[str, str], values: Mapping[str, Floats]
    ) -> frozenset[str]:
        cases = self._series(values["count"])
        if self.reading.incident:
            cases_are_totals = False
        elif self.reading.cumulative:
            cases_are_totals = not often_falls(without_dropouts(cases), fewest=3)
        else:
            cases_are_totals = self._by_itself(headings["count"], values["count"], cases)
        totals = ["count"] if cases_are_totals else []
        others = [role for role in headings if role != "count"]
        if self.reading.incident and others and judge(headings["count"], cases) == "totals":
            # The user overrules what the cases look like, and so the like look of the others.
            others = [role for role in others if meanings(headings[role]) & _SAID_TOTAL]
        for role in others:
            if self._beside_cases(headings[role], values[role], cases, cases_are_totals):
                totals.append(role)
        if self.reading.cumulative and not totals:
            raise InputError(
                f"{self.table.name}: column '{headings['count']}' falls as readily as it rises, so "
                "it is no running total; leave out --cumulative",
                choices=TOTALS_OR_NEW[1:],
            )
        names = [headings[role] for role in totals]
        unsaid = [f"'{name}'" for name in names if not meanings(name) & _SAID_TOTAL]
        if unsaid and not self.reading.cumulative:
            self._tell(unsaid, None if cases_are_totals else headings["count"], cases)
        return frozenset(totals)

    def _tell(self, totals: list[str], new_cases: str | None, cases: list[Series]) -> None:
        """Beside new cases, only a heading can overrule what a column's numbers plainly show."""
        text = f"{self.table.name}: the numbers in {listing(totals)} behave as running totals, and "
        choices: tuple[Choice, ...] = TOTALS_OR_NEW
        if new_cases is None:
            text += "are read so. Say --cumulative to confirm that, or --incident if they are new "
            text += "counts."
        else:
            text += f"are read so, beside the new counts in '{new_cases}'. "
            # Where the cases could be totals too, --cumulative would turn them into that.
            if not self.reading.incident and often_falls(without_dropouts(cases), fewest=3):
                text, choices = f"{text}Say --cumulative", TOTALS_OR_NEW[:1]
            else:
                text, choices = f"{text}Put 'total' in the heading", ()
            text += " to confirm that. If they are new counts too, put 'new' in the heading."
        self.notices.append(offering(warning("cumulative", text), *choices))

    def _series(self, values: Floats) -> list[Series]:
        series = []
        for rows in self.rows:
            rows = rows[~np.isnan(values[rows])]
            days, numbers = self.days[rows], values[rows]
            if not np.diff(days).all():
                days, places = np.unique(days, return_inverse=True)
                numbers = np.bincount(places, numbers).astype(float)
            series.append((days, numbers))
        return series

    def _by_itself(self, heading: str, values: Floats, series: list[Series]) -> bool:
        verdict = judge(heading, series)
        if self.reading.incident:
            return verdict == "totals"
        if verdict == "unclear":
            verdict = self._by_other_columns(values)
        if verdict == "unclear":
            self._ask(heading, series)
        elif verdict == "new" and "new" not in meanings(heading) and keeps_rising(series):
            text = f"'{heading}' rises throughout, as new counts can; else say --cumulative."
            self.notices.append(offering(note(READ_AS, text), *TOTALS_OR_NEW))
        return verdict == "totals"

    def _beside_cases(
        self, heading: str, values: Floats, cases: list[Series], cases_are_totals: bool
    ) -> bool:
        """Deaths are mostly written as the cases are, and are often too few to judge alone."""
        series, said_new = self._series(values), "new" in meanings(heading)
        if cases_are_totals or self.reading.cumulative:
            series = without_dropouts(series)
            filled = [numbers for _, numbers in series if len(numbers)]
            ends_highest = sum(x[-1] for x in filled) >= 0.9 * sum(x.max() for x in filled)
            return ends_highest and not (said_new or often_falls(series))
        if not often_falls(cases):
            return judge(heading, series) == "totals"
        if not said_new and never_falls(series) and _steadier_than(series, cases):
            return True
        if not said_new and never_falls(series) and judge(heading, series) == "new":
            if not self.reading.incident:
                self._ask(heading, series)
            return False
        return self._by_itself(heading, values, series)

    def _ask(self, heading: str, series: list[Series]) -> None:
        if "cumulative" in meanings(heading) and often_falls(series):
            raise InputError(
                f"{self.table.name}: column '{heading}' is headed as a running total, but often "
                "falls. If it starts again, as each year, keep one stretch with --where; if it "
                "holds new counts, say --incident",
                choices=TOTALS_OR_NEW[1:],
            )
        question = (
            f"{self.table.name}: column '{heading}' keeps rising, so it could hold running totals "
            "or the new counts of a growing outbreak. Say --cumulative for running totals, or "
            "--incident for new counts"
        )
        if not self.request.lenient and max(len(days) for days, _ in series) < _ROWS_TO_ASK:
            text = f"{question}, which is how so few rows are read."
        elif self.request.trend_only and grows_either_way(series):
            text = f"{question}, which is how it is read. The outbreak is growing either way."
        else:
            raise InputError(question, choices=TOTALS_OR_NEW)
        self.notices.append(offering(warning("cumulative", text), *TOTALS_OR_NEW))

    def _by_other_columns(self, values: Floats) -> Verdict:
        rows = max(self.rows, key=len)
        for column in count_candidates(self.table, []):
            try:
                other = read_numbers(self.table, column, counts=True)[rows]
            except InputError:
                continue
            if accumulates(values[rows], other):
                return "totals"
            if accumulates(other, values[rows]):
                return "new"
        return "unclear"
