"""A model's data series, read and placed on its days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from firstwave.arrays import Columns, Flags, Floats, Integers, marked
from firstwave.inference.reporting_delay import delay_of, usual_reach
from firstwave.inference.smoothing import smoothed, subtracted
from firstwave.messages import SIMULATED, InputError, Notice, note, plural, suggest, warning
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.model.series import Series
from firstwave.tables.cases.counts import Counts
from firstwave.tables.cases.measurements import read_limits
from firstwave.tables.cases.series import read_series
from firstwave.tables.cells.months import whole_units
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.table import Table
from firstwave.tables.files.reader import TableSource, read_table


@dataclass(frozen=True)
class CalendarRows:
    """Rows that are calendar months or years, in a model whose day 0 has the ordinal `origin`."""

    unit: str
    origin: int

    def between(self, first: int, last: int) -> tuple[Integers, Integers]:
        """The first and last days of those that lie within these days."""
        firsts, lasts = whole_units(first + self.origin, last + self.origin, self.unit)
        return firsts - self.origin, lasts - self.origin


@dataclass(frozen=True)
class Observed:
    """The rows of one series within the model's dates. Each covers the days `first` to `last`."""

    series: Series
    first: Integers
    last: Integers
    values: Floats
    columns: Mapping[str, Floats] = field(default_factory=dict)
    origin: str = "simulated"
    sha256: str = ""
    own_limits: Floats | None = None
    """Detection limits that the file gives row by row, with minus infinity for none."""
    calendar_rows: CalendarRows | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", self.as_recorded(self.values))

    def as_recorded(self, values: Floats) -> Floats:
        """Whether read or simulated, a value below its limit must say no more than that."""
        if not self.series.has_limit:
            return values
        limits = self.limits
        return np.where(values < limits, np.where(limits > 0, 0, limits - 1), values)

    @property
    def limits(self) -> Floats:
        """Each row's detection limit, or minus infinity."""
        stated = self.series.counting.detection_limit
        limits = np.full(len(self.last), stated if isinstance(stated, float) else -np.inf)
        if stated is None or self.own_limits is None:
            return limits
        return np.maximum(limits, self.own_limits)

    @property
    def censored(self) -> Flags:
        """Rows of which it is known only that they are below their limit."""
        return self.values < self.limits

    @property
    def values_or_limits(self) -> Floats:
        return np.maximum(self.values, self.limits)

    @property
    def seen(self) -> Flags:
        return ~np.isnan(self.values)

    @property
    def fitted(self) -> Flags:
        until = self.series.until
        return self.seen if until is None else self.seen & (self.last <= until)

    @property
    def held_out(self) -> Flags:
        return self.seen & ~self.fitted

    def take(self, rows: Flags) -> "Observed":
        columns = {name: column[rows] for name, column in self.columns.items()}
        first, last, values = self.first[rows], self.last[rows], self.values[rows]
        limits = None if self.own_limits is None else self.own_limits[rows]
        return replace(
            self, first=first, last=last, values=values, columns=columns, own_limits=limits
        )

    def following(self, after: int, until: int, length: int) -> "Observed":
        """Unobserved rows that go on from one that ends on day `after`, up to day `until`.

        They have `length` days, unless they are those of the calendar.
        """
        if self.calendar_rows:
            first, last = self.calendar_rows.between(after + 1, until)
            # A level is that of one day.
            first = last if length == 1 else first
        else:
            last = np.arange(after + length, until + 1, length)
            first = last - length + 1
        blank = np.full(len(last), np.nan)
        return Observed(self.series, first, last, blank, calendar_rows=self.calendar_rows)


@dataclass(frozen=True)
class Data:
    observed: tuple[Observed, ...]
    notices: tuple[Notice, ...] = ()
    truth: Mapping[str, float] | None = None
    """For counts drawn from this very model, the values of the unknowns that were used."""
    given: Mapping[str, TableSource] = field(default_factory=dict)
    """Tables that stood in for files."""

    def __getstate__(self) -> dict[str, object]:
        """A worker needs the rows, and not the tables that they came from."""
        return {**vars(self), "given": {}}

    @property
    def simulated(self) -> bool:
        return (
            self.truth is not None
            or SIMULATED in self.notices
            or any(rows.series.simulated for rows in self.observed)
        )

    @property
    def fitted_rows(self) -> int:
        return sum(int(rows.fitted.sum()) for rows in self.observed)

    @property
    def fitted_days(self) -> int:
        """How many days a run must last to reach every fitted row."""
        return max(int(rows.last[rows.fitted].max()) for rows in self.observed) + 1

    def marked(self, table: Columns) -> Columns:
        return marked(table, self.simulated)


def fitted_dates(model: Model, data: Data) -> list[list[int]]:
    return [(rows.last[rows.fitted] + model.calendar.first).tolist() for rows in data.observed]


def fitted_counts(model: Model, data: Data) -> list[tuple[list[int], list[list[float]]]]:
    """Equal for two models if their likelihoods can be compared."""
    values = (
        np.column_stack([rows.values_or_limits, rows.censored])[rows.fitted].tolist()
        for rows in data.observed
    )
    return sorted(zip(fitted_dates(model, data), values, strict=True))


def load_data(system: System, given: Mapping[str, TableSource]) -> Data:
    """Read every series, from `given` where it has that series and else from its file."""
    names = [series.table_name for series in system.model.series]
    for name in given:
        if name not in names:
            raise InputError(f"the model has no series '{name}'; {suggest(name, names)}")
    notices: list[Notice] = []
    observed: list[Observed] = []
    for series in system.model.series:
        rows = load_series(system, series, given.get(series.table_name), notices)
        observed.append(subtract_and_smooth(system, rows, observed, notices))
    return Data(tuple(observed), tuple(dict.fromkeys(notices)), given=given)


def counts_events(system: System, series: Series) -> bool:
    return any("flow" in system.resolve(formula).kinds for formula in series.arguments)


def load_series(
    system: System, series: Series, given: TableSource | None, notices: list[Notice]
) -> Observed:
    calendar = system.model.calendar
    _check_delay(system, series)
    try:
        source = system.model.files.locate(series.file) if given is None else given
        table = read_table(source, series.reading, (series.date, series.count, *series.where))
        options = replace(series.counting, events=counts_events(system, series))
        table, counts = read_series(
            table, series.where, series.date, series.count, options, dated=calendar.dated
        )
        counts = _within_model(system, series, counts, table)
        limits = None
        if series.has_limit:
            limits = read_limits(table, table.column(series.count), options)[counts.source_rows]
        elif series.likelihood.positive:
            _require_positive(series, table, counts)
        columns = {
            name: _column(table, heading, counts) for name, heading in series.columns.items()
        }
    except InputError as error:
        raise type(error)(f"series '{series.name}': {error}") from None
    series = replace(series, simulated=series.simulated or SIMULATED in table.notices)
    if series.simulated:
        notices.append(SIMULATED)
    notices += [*table.notices, *counts.notices]
    first, last = counts.first - calendar.first, counts.last - calendar.first
    if series.weekday and (last > first).any():
        raise InputError(
            f"series '{series.name}': a weekday effect needs a row for each day; remove `weekday`"
        )
    notices += _too_soon(system, series, int(first[0]))
    by_calendar = CalendarRows(counts.unit, calendar.first) if counts.unit else None
    rows = Observed(
        series, first, last, counts.values, columns, table.name, table.sha256, limits, by_calendar
    )
    notices += _censoring_notices(rows)
    return rows


def _require_positive(series: Series, table: Table, counts: Counts) -> None:
    if not (wrong := counts.values <= 0).any():
        return
    cause = f"which a {series.likelihood.title} likelihood cannot give"
    if series.counting.cumulative or (counts.source_rows[wrong] < 0).any():
        raise InputError(
            f"the value for {counts.label(counts.last[wrong.argmax()])} comes to 0, {cause}; use "
            "another likelihood"
        )
    raise table.fault(
        table.column(series.count),
        np.isin(np.arange(len(table.rows)), counts.source_rows[wrong]),
        f"is not above 0, {cause}. If it means that nothing was detected, give the series a "
        "`detection_limit`; if no sample was taken, leave the cell empty",
    )


def _censoring_notices(rows: Observed) -> list[Notice]:
    if not rows.series.has_limit:
        return []
    text = (
        f"Series '{rows.series.name}': {rows.censored.sum():,} of "
        f"{plural(int(rows.seen.sum()), 'value')} below the detection limit."
    )
    if rows.censored[rows.fitted].all():
        text += " With none above it, the data give only a bound. Check the limit and its unit."
        return [warning("detection limit", text)]
    return [note("reading", text)]


def _check_delay(system: System, series: Series) -> None:
    if delay_of(system, series) and not counts_events(system, series):
        raise InputError(
            f"series '{series.name}': only flows can have a `delay`, and its likelihood has none"
        )


def _too_soon(system: System, series: Series, first: int) -> list[Notice]:
    delay = delay_of(system, series)
    settled = usual_reach(system, delay, 0.9) if delay else 0
    if first >= settled:
        return []
    text = (
        f"The first rows of series '{series.table_name}' could hold cases from before the "
        "model's start, which it knows nothing of. Unless the outbreak began then, start "
        f"{plural(settled - first, 'day')} sooner, or set `from` that much later."
    )
    return [warning("delay", text)]


def subtract_and_smooth(
    system: System, rows: Observed, earlier: Sequence[Observed], notices: list[Notice]
) -> Observed:
    series = rows.series
    for other in earlier:
        if other.series.name == series.subtract:
            spans = np.column_stack([rows.first, rows.last])
            other_spans = np.column_stack([other.first, other.last])
            rows = replace(rows, values=subtracted(spans, rows.values, other_spans, other.values))
            if not rows.fitted.any():
                raise InputError(
                    f"series '{series.name}' shares no fitted date with '{series.subtract}'; "
                    "check both"
                )
            positive = series.likelihood.positive
            below = rows.values <= 0 if positive else rows.values < 0
            if (series.likelihood.counts or positive) and below.any():
                when = system.model.calendar.label(rows.last[below.argmax()])
                raise InputError(
                    f"series '{series.name}' less '{series.subtract}' is "
                    f"{'not above' if positive else 'below'} zero on {when}; correct one of them"
                )
    return with_smoothing(rows, notices)


def with_smoothing(rows: Observed, notices: list[Notice]) -> Observed:
    window = rows.series.smooth
    if window is None:
        return rows
    values = smoothed(rows.last, rows.values, rows.fitted, window)
    if isinstance(window, int) and window > 1:
        text = (
            f"Series '{rows.series.name}' is a moving average. That hides noise which a "
            "likelihood would count, so use it to test the estimates, and not for their "
            "intervals."
        )
        notices.append(warning("smoothing", text))
    elif np.array_equal(values, rows.values, equal_nan=True):
        text = f"`smooth` changes no fitted count of series '{rows.series.name}'."
        notices.append(warning("smoothing", text))
    return replace(rows, values=values)


def _within_model(system: System, series: Series, counts: Counts, table: Table) -> Counts:
    calendar = system.model.calendar
    if counts.dated != calendar.dated:
        kinds = ("dates", "day numbers") if counts.dated else ("day numbers", "dates")
        raise InputError(f"{table.name} has {kinds[0]} but the model has {kinds[1]}; use one kind")
    first, last = counts.first - calendar.first, counts.last - calendar.first
    wanted = last >= (series.since or 0)
    early, late = first < 0, last >= system.days
    keep = wanted & ~early & ~late
    if (straddling := wanted & early & ~np.isnan(counts.values)).any():
        row = int(np.argmax(straddling))
        counts = counts.noting(
            _straddling(system, series, int(first[row]), int(last[row]), row == 0, counts.unit)
        )
    for outside, where in ((last < 0, "before the start"), (late, "after the end")):
        if outside.any():
            text = f"Series '{series.name}': ignored {plural(int(outside.sum()), 'row')} {where}."
            counts = counts.noting(note("reading", text))
    fitted = keep & ~np.isnan(counts.values)
    fitted &= last <= (system.days if series.until is None else series.until)
    if not fitted.any():
        raise InputError(
            f"no count to fit: {table.name} runs from {counts.label(counts.last[0])} to "
            f"{counts.label(counts.last[-1])}, and the model from {calendar.label(0)} to "
            f"{calendar.label(system.days - 1)}; check `start`, `end`, `until` and the column"
        )
    if empty := int(np.isnan(counts.values[keep]).sum()):
        text = f"Series '{series.name}': {plural(empty, 'empty count')} taken as not observed."
        counts = counts.noting(note("reading", text))
    return counts.take(keep)


def _straddling(
    system: System, series: Series, first: int, last: int, opens_file: bool, unit: str | None
) -> Notice:
    """A file that opens with such a row may date rows by their first day, so it is refused."""
    label = system.model.calendar.label
    span = unit or ("week" if last - first == 6 else "interval")
    cause = (
        f"the count for {label(first)} to {label(last)} cannot be fitted: its {span} lies before "
        f"the start ({label(0)}), wholly or in part"
    )
    if opens_file and not (series.counting.cumulative or unit):
        raise InputError(
            f"{cause}. Move `start` to {system.model.calendar.value(first)}; or say "
            f'date_is = "start" if a date begins its {span}; or leave the row out with '
            f"from = {system.model.calendar.value(last + 1)}"
        )
    return warning("reading", f"Series '{series.name}': {cause}, so it is left out.")


def _column(table: Table, heading: str, counts: Counts) -> Floats:
    column = table.column(heading)
    values = np.append(read_numbers(table, column), np.nan)[counts.source_rows]
    if (lacking := np.isnan(values) & ~np.isnan(counts.values)).any():
        when = counts.label(counts.last[np.argmax(lacking)])
        advice = "fill it in, or empty that row's count"
        raise InputError(f"{table.name}, column '{column.name}': no value on {when}; {advice}")
    return np.asarray(values)
