"""`firstwave growth`."""

import firstwave
from firstwave.cli.flags.common import Level, OlderSpelling
from firstwave.cli.flags.results import OUTPUT, OutputFlags
from firstwave.cli.flags.tables import (
    SERIES,
    Count,
    Disease,
    Dispersion,
    File,
    SerialError,
    SerialInterval,
    SeriesFlags,
)
from firstwave.cli.listing import FROM_A_TABLE, command


@command(FROM_A_TABLE, place=3)
def growth(
    file: File,
    /,
    *,
    count: Count = None,
    since: str | None = None,
    until: str | None = None,
    serial_interval: SerialInterval = None,
    disease: Disease = None,
    dispersion: Dispersion = None,
    serial_mean_error: SerialError = 0.0,
    serial_sd_error: SerialError = 0.0,
    reporting_from: str | None = None,
    reporting_until: str | None = None,
    reporting_fold: float | None = None,
    poisson: bool = False,
    level: Level = 0.95,
    from_: OlderSpelling = None,
    output: OutputFlags = OUTPUT,
    reading: SeriesFlags = SERIES,
) -> int:
    """Estimate the growth rate, the doubling time and, from a serial interval, R.

    Example: `firstwave growth cases.csv --until 2020-01-23 --serial-interval "gamma(mean=5, sd=3)"`

    `--from` is an older name for `--since` here, and still works.

    Parameters
    ----------
    since
        The first day to use.
    until
        The last day to use.
    reporting_from
        The day on which reporting began to rise.
    reporting_until
        The day on which it stopped rising.
    reporting_fold
        By how many times its first level it rose: 1 is a doubling.
    poisson
        Do not widen the intervals for noise beyond Poisson, nor for chance in transmission.
    """
    return output.give(
        firstwave.growth(
            file,
            count=count,
            since=since,
            from_=from_,
            until=until,
            serial_interval=serial_interval,
            disease=disease,
            dispersion=dispersion,
            serial_mean_error=serial_mean_error,
            serial_sd_error=serial_sd_error,
            reporting_from=reporting_from,
            reporting_until=reporting_until,
            reporting_fold=reporting_fold,
            poisson=poisson,
            level=level,
            **reading.options(),
        )
    )
