"""Cases by day of onset, with those not yet reported filled in."""

from functools import partial
from typing import Unpack

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns
from firstwave.messages import InputError
from firstwave.results.estimate import Estimate
from firstwave.results.tables import stacked
from firstwave.saving.inputs import tracks_inputs
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource
from firstwave.surveillance.nowcast.methods.negative_binomial import nowcast_table
from firstwave.surveillance.nowcast.notices import flag_notes
from firstwave.surveillance.nowcast.pending import Pending, pending_of
from firstwave.surveillance.nowcast.plots import plot_nowcast
from firstwave.tables.cases.options import Reading, Request, SeriesOptions
from firstwave.tables.cases.read import read_cases
from firstwave.tables.files.reader import TableSource


class Nowcast(Estimate):
    """It keeps its counts and delay, so that `rt` can go on from them."""

    pending: Pending


@tracks_inputs
def nowcast(
    source: TableSource,
    *,
    count: str | None = None,
    reported: str | None = None,
    delay: LagSource | None = None,
    observed_until: object = None,
    recent: int | None = None,
    level: float = 0.95,
    seed: int | None = None,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Estimate how many cases began on each day, including those not yet reported.

    `date` holds onsets. Give the known `delay` to report, or the column of `reported` dates, from
    which it is estimated (over the last `recent` days). The result can be passed to `rt`.
    """
    check_level(level)
    seed = choose_seed(seed)
    if reported and delay is not None:
        raise InputError("give either the column of report dates with --reported, or a --delay")
    request = Request(
        count,
        reported,
        find=frozenset({"reported"} if delay is None else ()),
        observed_until=observed_until,
        known_delay=delay is not None,
        needs_onsets=True,
    )
    record, rng = read_cases(source, Reading.of(reading), request), stream(seed, "nowcast")
    pending = pending_of(record.without_backlog(), delay, observed_until, recent, rng)
    by_place, tables = nowcast_by_place(pending, level, rng)
    flags = flag_notes(next(iter(by_place.values())), pending.step)
    result = Nowcast(
        tables,
        partial(plot_nowcast, by_place),
        [*record.notices, *pending.notices, *flags],
        record.provenance,
        seed,
        converged=not record.failures,
    )
    result.pending = pending
    return result


def nowcast_by_place(
    pending: Pending, level: float, rng: Generator
) -> tuple[dict[str, Columns], dict[str, Columns]]:
    """Each place's nowcast, and the tables to save."""
    delay, step = pending.delay, pending.step
    by_place = {
        name: {
            "date": daily.dates[step - 1 :: step],
            **nowcast_table(pending.by_step(name), delay, level, rng, pending.dispersion),
        }
        for name, daily in pending.places.items()
    }
    shares = {"days": step * np.arange(len(delay.shares)), "share": delay.shares}
    nowcasts = stacked(by_place, pending.record.roles.by)
    return by_place, {"nowcast": nowcasts, "reporting_delay": shares}
