"""Cases by day of onset, with those not yet reported filled in."""

from functools import partial
from typing import Unpack

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns
from firstwave.blas import one_blas_thread
from firstwave.distributions.convolution import share_seen
from firstwave.messages import InputError, plural
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.results.tables import stacked
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource
from firstwave.surveillance.nowcast.borrowed import borrowed_table
from firstwave.surveillance.nowcast.methods.negative_binomial import nowcast_table
from firstwave.surveillance.nowcast.notices import few_cases_warnings, flag_notes
from firstwave.surveillance.nowcast.pending import Pending, pending_of, refuse_two_delays
from firstwave.surveillance.nowcast.plots import plot_nowcast
from firstwave.tables.cases.options import (
    Reading,
    Request,
    SeriesOptions,
    refuse_unused,
    require_choice,
)
from firstwave.tables.cases.read import read_cases
from firstwave.tables.files.reader import TableSource

_LONGEST_TOTAL = 56


class Nowcast(Estimate):
    """It keeps its counts and delay, so that `rt` can go on from them."""

    pending: Pending


@public
def nowcast(
    source: TableSource,
    *,
    count: str | None = None,
    reported: str | None = None,
    delay: LagSource | None = None,
    observed_until: object = None,
    recent: int | None = None,
    method: str | None = None,
    totals: int | None = None,
    level: float = 0.95,
    seed: int | None = None,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Estimate how many cases began on each day, including those not yet reported.

    The table's dates are those of onset. The delay to report is estimated from the column of
    `reported` dates, or is given as `delay`.

    Parameters
    ----------
    method : {"borrowing", "chain-ladder"}, optional
        "borrowing", the default, learns from earlier days, and follows weekdays and
        a changing delay. "chain-ladder" scales up each day alone.
    totals : int, optional
        Make each row the sum of this many days up to its date, such as 7.

    Returns
    -------
    Estimate
        Its `table` has, for each `date`, the cases `reported` so far, the
        `share_reported`, and an `estimate` with `lower`, `median` and `upper`. The
        result can be given to `rt` in place of a table.

    Examples
    --------
    >>> import firstwave
    >>> cases = firstwave.new_model("line-list") / "simulated-line-list.csv"
    >>> latest = firstwave.nowcast(cases, seed=1).table.tail(7)
    >>> int(latest["reported"].sum()), int(latest["estimate"].sum().round(-1))
    (47, 110)
    """
    check_level(level)
    require_choice("method", method, ("borrowing", "chain-ladder"))
    if method == "borrowing":
        refuse_unused("borrowing follows a changing delay by itself", recent=recent)
    borrows = method != "chain-ladder" and recent is None
    if not borrows:
        refuse_unused("the chain ladder takes each day alone", totals=totals)
    seed = choose_seed(seed)
    refuse_two_delays(reported, delay)
    request = Request(
        count,
        reported,
        find=frozenset({"reported"} if delay is None else ()),
        observed_until=observed_until,
        known_delay=delay is not None,
        needs_onsets=True,
    )
    record, rng = read_cases(source, Reading(**reading), request), stream(seed, "nowcast")
    pending = pending_of(
        record.without_backlog(), delay, observed_until, recent, rng, borrows=borrows
    )
    by_place, tables = nowcast_by_place(pending, level, rng, totals)
    flags = flag_notes(next(iter(by_place.values())), pending.step, borrows=borrows)
    flags += few_cases_warnings(sum(map(record.total, record.places)))
    result = Nowcast(
        tables,
        partial(plot_nowcast, by_place, totals),
        [*record.notices, *pending.notices, *flags],
        record.provenance,
        seed,
        converged=not record.failures,
    )
    result.pending = pending
    return result


def nowcast_by_place(
    pending: Pending, level: float, rng: Generator, totals: int | None = None
) -> tuple[dict[str, Columns], dict[str, Columns]]:
    """Each place's nowcast, and the tables to save."""
    delay, step = pending.delay, pending.step
    if totals is not None and (totals % step or not 1 <= totals <= _LONGEST_TOTAL):
        raise InputError(
            f"--totals is {totals}; give up to {_LONGEST_TOTAL} days, in whole rows of "
            f"{plural(step, 'day')}"
        )
    by_place, weekly = {}, {}
    with one_blas_thread():
        for name, daily in pending.places.items():
            dates, reported = {"date": daily.dates[step - 1 :: step]}, pending.by_step(name)
            if not pending.borrows:
                by_place[name] = dates | nowcast_table(
                    reported, delay, level, rng, pending.dispersion
                )
                continue
            ever_seen = share_seen(delay.shares, len(reported))
            table = partial(borrowed_table, reported, pending.to_come(name, rng), ever_seen, level)
            by_place[name] = dates | table((totals or step) // step)
            if step == 1 and totals is None:
                weekly[name] = dates | table(7)
    by = pending.record.roles.by
    tables = {"nowcast": stacked(by_place, by)}
    if weekly:
        tables["nowcast_7_day_totals"] = stacked(weekly, by)
    shares = {"days": step * np.arange(len(delay.shares)), "share": delay.shares}
    return by_place, tables | {"reporting_delay": shares}
