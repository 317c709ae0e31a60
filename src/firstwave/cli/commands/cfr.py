"""`firstwave cfr`."""

from typing import Annotated

from cyclopts import Parameter

import firstwave
from firstwave.cli.flags.common import Level, OlderSpelling
from firstwave.cli.flags.results import OUTPUT, OutputFlags
from firstwave.cli.flags.tables import (
    SERIES,
    AgainstColumn,
    DeathDelay,
    Deaths,
    Disease,
    File,
    ObservedUntil,
    SeriesFlags,
)
from firstwave.cli.listing import FROM_A_TABLE, command


@command(FROM_A_TABLE, place=7)
def cfr(
    file: File,
    /,
    *,
    cases: str | None = None,
    deaths: Deaths = None,
    death_delay: DeathDelay = None,
    disease: Disease = None,
    exclude: Annotated[tuple[str, ...], Parameter(show_default=False)] = (),
    largest: int | None = None,
    against: str | None = None,
    against_column: AgainstColumn = None,
    observed_until: ObservedUntil = None,
    level: Level = 0.95,
    delay: OlderSpelling = None,
    output: OutputFlags = OUTPUT,
    reading: SeriesFlags = SERIES,
) -> int:
    """Estimate the case fatality risk, naive and adjusted for deaths still to come.

    Example: `firstwave cfr counts.csv --cases cases --deaths deaths --disease covid-19`

    `--delay` is an older name for `--death-delay` here, and still works.

    Parameters
    ----------
    cases
        The column of cases; in a line list, of their dates.
    exclude
        A place to leave out. May be repeated.
    largest
        Keep only this many places, those with most cases.
    against
        A table with a row for each place, to correlate the risks with.
    """
    return output.give(
        firstwave.cfr(
            file,
            cases=cases,
            deaths=deaths,
            death_delay=death_delay,
            delay=delay,
            disease=disease,
            exclude=exclude,
            largest=largest,
            against=against,
            against_column=against_column,
            observed_until=observed_until,
            level=level,
            **reading.options(),
        ),
        "association",
    )
