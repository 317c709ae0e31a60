"""A reporting triangle: counts by date of onset and date of report."""

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.messages import InputError, Notice, plural, warning
from firstwave.tables.cases.amounts import read_whole_counts
from firstwave.tables.cases.counts import corrected
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cases.options import Reading
from firstwave.tables.cases.running_totals import judge
from firstwave.tables.cells.questions import LINE_LIST, TOTALS_OR_NEW
from firstwave.tables.cells.table import Table, compacted


def new_reports(
    table: Table,
    heading: str,
    onsets: Integers,
    reports: Integers,
    subgroups: Integers,
    reading: Reading,
    notices: list[Notice],
) -> tuple[Floats, bool]:
    """The cases that each row adds, and whether the column held each onset's total so far."""
    values = read_whole_counts(table, table.column(heading), corrections=True)
    if np.isnan(values).all():
        raise InputError(
            f"{table.name}: column '{heading}' is empty; fill it in, or say --line-list if each "
            "row is one case",
            choices=[LINE_LIST],
        )
    cohorts = compacted(subgroups * 2**32 + compacted(onsets))
    order = np.lexsort((reports, cohorts))
    order = order[~np.isnan(values[order])]
    follows = np.append(False, np.diff(cohorts[order]) == 0)
    ordered = values[order]
    steps = np.diff(ordered, prepend=0)
    if not follows.any():
        _refuse_totals_over_dates(table, heading, onsets[order], ordered, subgroups[order])
    cumulative = _are_totals(table, heading, steps, follows, reading)
    gains = np.where(follows, steps, ordered) if cumulative else ordered
    if (empty := np.isnan(values)).any() and not cumulative:
        text = (
            f"{table.name}, {table.name_rows(empty)}: column '{heading}' is empty, which is taken "
            "as no new reports."
        )
        notices.append(warning("missing", text))
    if (gains < 0).any():
        text = (
            f"{table.name}: {plural(int((gains < 0).sum()), 'report')} in column '{heading}' took "
            "cases back. Earlier reports of the same date were lowered to match."
        )
        notices.append(warning("repair", text))
        gains = np.concatenate(
            [corrected(x) for x in np.split(gains, np.flatnonzero(~follows)[1:])]
        )
    added = np.zeros(len(values))
    added[order] = gains
    return added, cumulative


def _refuse_totals_over_dates(
    table: Table, heading: str, days: Integers, values: Floats, subgroups: Integers
) -> None:
    edges = np.flatnonzero(np.diff(subgroups)) + 1
    series = list(zip(np.split(days, edges), np.split(values, edges), strict=True))
    if judge(heading, series) == "totals":
        raise InputError(
            f"{table.name}: column '{heading}' runs up from date to date, so this is no table of "
            "onsets and their reports; leave out --reported, and name the dates with --date"
        )


def _are_totals(
    table: Table, heading: str, steps: Floats, follows: Flags, reading: Reading
) -> bool:
    """Totals so far hardly ever fall and at last settle, while new reports die away."""
    later = steps[follows]
    if reading.incident or not len(later):
        return reading.cumulative
    if -later.clip(None, 0).sum() > 0.35 * later.clip(0).sum() and (later < 0).sum() >= 3:
        if reading.cumulative:
            raise InputError(
                f"{table.name}: the counts of one date fall from report to report, so column "
                f"'{heading}' holds no running totals; leave out --cumulative",
                choices=TOTALS_OR_NEW[1:],
            )
        return False
    said = meanings(heading)
    if reading.cumulative or said & {"cumulative", "total"}:
        return True
    levels = np.cumsum(steps)
    # Rows of one case each are a line list in all but name.
    if "new" in said or len(later) < 5 or levels.max() <= 2:
        return False
    # The same number two or three times over is an even spread of delays.
    if not later.any() and len(later) < 3 * (~follows).sum():
        return False
    last = follows & ~np.append(follows[1:], False)
    settles = np.median(np.abs(steps[last]) / np.maximum(levels[last], 1)) <= 0.1
    if settles and (later > 0).any() and (later < 0).mean() < 0.1:
        return True
    raise InputError(
        f"{table.name}: column '{heading}' could hold each date's total so far, or only what each "
        "report added. Say --cumulative for totals so far, or --incident for what was added",
        choices=TOTALS_OR_NEW,
    )
