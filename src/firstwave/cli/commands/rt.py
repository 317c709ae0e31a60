"""`firstwave rt`."""

from typing import Literal

import firstwave
from firstwave.cli.flags.common import Level, Seed
from firstwave.cli.flags.results import OUTPUT, OutputFlags
from firstwave.cli.flags.tables import (
    SERIES,
    AgainstColumn,
    Count,
    File,
    Imported,
    ObservedUntil,
    Recent,
    Reported,
    ReportingDelay,
    SerialError,
    SerialInterval,
    SeriesFlags,
)
from firstwave.cli.listing import FROM_A_TABLE, command


@command(FROM_A_TABLE, place=4)
def rt(
    file: File,
    /,
    *,
    serial_interval: SerialInterval,
    count: Count = None,
    imported: Imported = None,
    count_is: Literal["total", "local"] | None = None,
    imported_share: str | None = None,
    window: int = 7,
    serial_mean_error: SerialError = 0.0,
    serial_sd_error: SerialError = 0.0,
    overdispersion: bool = False,
    delay: ReportingDelay = None,
    dated_by: Literal["onset", "report"] | None = None,
    reported: Reported = None,
    observed_until: ObservedUntil = None,
    recent: Recent = None,
    against: str | None = None,
    against_column: AgainstColumn = None,
    level: Level = 0.95,
    seed: Seed = None,
    output: OutputFlags = OUTPUT,
    reading: SeriesFlags = SERIES,
) -> int:
    """Estimate the reproduction number over time, by Cori's method.

    Example: `firstwave rt cases.csv --serial-interval "gamma(mean=5, sd=3)"`

    Parameters
    ----------
    count_is
        Whether the counts include the imported cases.
    imported_share
        Another place's table, whose daily share of imported cases is borrowed.
    window
        Days over which R is taken to be steady.
    overdispersion
        Widen the intervals for noise beyond Poisson.
    dated_by
        With --delay: onsets are nowcast, and reports are back-projected.
    against
        A dated table, such as of mobility, to draw beside Rt.
    """
    return output.give(
        firstwave.rt(
            file,
            serial_interval=str(serial_interval),
            count=count,
            imported=imported,
            count_is=count_is,
            imported_share=imported_share,
            window=window,
            serial_mean_error=serial_mean_error,
            serial_sd_error=serial_sd_error,
            overdispersion=overdispersion,
            delay=delay,
            dated_by=dated_by,
            reported=reported,
            recent=recent,
            observed_until=observed_until,
            against=against,
            against_column=against_column,
            level=level,
            seed=seed,
            **reading.options(),
        )
    )
