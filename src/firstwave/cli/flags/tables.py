"""Flags that the commands on tables share."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import Group, Parameter

_READING = Group("Reading the table", sort_key=2)
_DIST = (
    'A distribution like "gamma(mean=5, sd=2)", "pmf(0, 0.3, 0.7)", a table of days and shares, '
    "or a folder from `delay --out`."
)

File = Annotated[
    str,
    Parameter(
        help="A CSV file, a spreadsheet or Parquet; - is standard input.", allow_leading_hyphen=True
    ),
]
Count = Annotated[str | None, Parameter(help="The column of counts.")]
By = Annotated[str | None, Parameter(help="The column of places or groups, each estimated apart.")]
Imported = Annotated[
    str | None, Parameter(help="The column of imported cases, or COLUMN=VALUE to pick rows.")
]
Deaths = Annotated[
    str | None,
    Parameter(help="The column of deaths: counts, dates, 0 and 1, or words. Also COLUMN=VALUE."),
]
Reported = Annotated[
    str | None, Parameter(help="The column of report dates, where --date has the onsets.")
]
ObservedUntil = Annotated[
    str | None, Parameter(help="The last day on which anything could have been recorded.")
]
Recent = Annotated[
    int | None,
    Parameter(help="Use the chain ladder, with the delay of only this many latest days."),
]
SerialInterval = Annotated[
    str | None, Parameter(help=f"From one case's onset to that of a case it infects. {_DIST}")
]
Disease = Annotated[
    str | None,
    Parameter(
        help="Supplies published values, which any flag overrules. See `firstwave diseases`."
    ),
]
Dispersion = Annotated[
    float | None,
    Parameter(help="The k of superspreading, if known: 0.1 is very much, and inf is none."),
]
ReportingDelay = Annotated[str | None, Parameter(help=f"From onset to report. {_DIST}")]
DeathDelay = Annotated[str | None, Parameter(help=f"From a case's date to death. {_DIST}")]
SerialError = Annotated[
    float, Parameter(help="The standard error of that figure of the serial interval.")
]
AgainstColumn = Annotated[str | None, Parameter(help="The column of --against to use.")]


@Parameter(name="*", group=_READING)
@dataclass(frozen=True)
class FileFlags:
    where: Annotated[
        tuple[str, ...],
        Parameter(
            help="COLUMN=VALUE keeps such rows, and COLUMN!=VALUE leaves them out. "
            "Repeated on one column, it keeps any of the values.",
            show_default=False,
        ),
    ] = ()
    date_format: Annotated[
        Literal["day-first", "month-first", "year-first", "iso-week", "mmwr-week"] | None,
        Parameter(help="Settles dates like 03/04/2020."),
    ] = None
    decimal: Annotated[Literal[".", ","] | None, Parameter(help="Settles numbers like 1.234.")] = (
        None
    )
    encoding: Annotated[str | None, Parameter(help="Such as big5, if the one found is wrong.")] = (
        None
    )
    sheet: Annotated[str | None, Parameter(help="The sheet of a workbook.")] = None

    def options(self) -> dict[str, Any]:
        return dict(vars(self))


@Parameter(name="*", group=_READING)
@dataclass(frozen=True)
class RowFlags(FileFlags):
    drop_repeats: Annotated[bool, Parameter(help="Keep only the last row of each case id.")] = False
    keep_far_dates: Annotated[
        bool, Parameter(help="Keep rows whose date is far from all the others.")
    ] = False


@Parameter(name="*", group=_READING)
@dataclass(frozen=True)
class PairFlags(RowFlags):
    cumulative: Annotated[bool, Parameter(help="The counts are running totals.")] = False
    incident: Annotated[bool, Parameter(help="The cases are new counts, though they rise.")] = False


@Parameter(name="*", group=_READING)
@dataclass(frozen=True)
class SeriesFlags(PairFlags):
    date: Annotated[str | None, Parameter(help="The column of dates.")] = None
    by: By = None
    repair: Annotated[bool, Parameter(help="Take corrections off the earlier counts.")] = False
    gaps: Annotated[
        Literal["missing", "zero", "accumulated"] | None,
        Parameter(help="What a date without a row means."),
    ] = None
    zeros: Annotated[
        Literal["real", "missing", "accumulated"] | None,
        Parameter(help="What a count of 0 means; by default, as the counts around it show."),
    ] = None
    date_is: Annotated[
        Literal["end", "start"], Parameter(help="Which end of a week its date is.")
    ] = "end"
    interval: Annotated[
        int | None, Parameter(help="Days in a row, where spacing would mislead.")
    ] = None
    line_list: Annotated[bool, Parameter(help="Each row is one case.")] = False
    add_up: Annotated[bool, Parameter(help="Sum the rows that share a date.")] = False


@Parameter(name="*", group=_READING)
@dataclass(frozen=True)
class CountFlags(SeriesFlags):
    """For a command that takes a table or a model."""

    count: Count = None
    reported: Reported = None
    delay: ReportingDelay = None


FILE, ROWS, PAIRS, SERIES = FileFlags(), RowFlags(), PairFlags(), SeriesFlags()
COUNTS = CountFlags()
