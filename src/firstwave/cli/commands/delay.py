"""`firstwave delay`."""

from typing import Literal

import firstwave
from firstwave.cli.flags.common import Level
from firstwave.cli.flags.results import OUTPUT, OutputFlags
from firstwave.cli.flags.tables import (
    PAIRS,
    By,
    Count,
    File,
    ObservedUntil,
    PairFlags,
)
from firstwave.cli.listing import FROM_A_TABLE, command


@command(FROM_A_TABLE, place=5)
def delay(
    file: File,
    /,
    *,
    from_: str | None = None,
    from_until: str | None = None,
    to: str | None = None,
    infector: str | None = None,
    durations: str | None = None,
    count: Count = None,
    by: By = None,
    family: Literal["gamma", "lognormal", "weibull", "normal", "best"] = "gamma",
    observed_until: ObservedUntil = None,
    growth_rate: float = 0.0,
    level: Level = 0.95,
    output: OutputFlags = OUTPUT,
    reading: PairFlags = PAIRS,
) -> int:
    """Fit the distribution of a delay or a serial interval.

    Example: `firstwave delay cases.csv --from onset --to death --observed-until 2020-01-28`

    Parameters
    ----------
    from_
        The column of first dates. A cell may hold a range.
    from_until
        If the first event lies in a window, such as of exposure, the column of its last days.
    to
        The column of second dates.
    infector
        For a serial interval, the column with the id of each case's infector.
    durations
        In place of both, a column of days or ranges like 4-7.
    family
        best is the one with the lowest AIC.
    growth_rate
        Of first events, per day. It makes the later part of a range more likely.
    """
    return output.give(
        firstwave.delay(
            file,
            from_=from_,
            from_until=from_until,
            to=to,
            infector=infector,
            durations=durations,
            count=count,
            by=by,
            family=family,
            observed_until=observed_until,
            growth_rate=growth_rate,
            level=level,
            **reading.options(),
        ),
        "families",
    )
