"""The reproduction number over time, from counts."""

from functools import partial
from typing import Unpack

from firstwave.distributions.lags import as_delay, as_serial_interval
from firstwave.messages import READ_AS, InputError, note
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.results.result import contents_of
from firstwave.results.tables import stacked
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource, stated_lag
from firstwave.surveillance.diseases.supply import Supply
from firstwave.surveillance.nowcast.api import Nowcast
from firstwave.surveillance.nowcast.pending import pending_of, refuse_two_delays
from firstwave.surveillance.rt.adjustments import Adjustments
from firstwave.surveillance.rt.against import add_index
from firstwave.surveillance.rt.imported_cases import (
    count_is_local,
    read_share,
)
from firstwave.surveillance.rt.notices import (
    infection_dates_note,
    truncation_warning,
    whole_day_warnings,
)
from firstwave.surveillance.rt.plots import plot_rt
from firstwave.surveillance.rt.renewal import Assumptions, in_turn, renewal_by_place
from firstwave.surveillance.rt.windows import rt_by_place
from firstwave.tables.cases.options import (
    Reading,
    Request,
    SeriesOptions,
    refuse_unused,
    require_choice,
)
from firstwave.tables.cases.read import read_cases
from firstwave.tables.files.reader import TableSource
from firstwave.workers import Workers

_WINDOW = 7


@public
def rt(
    source: TableSource | Estimate,
    *,
    serial_interval: LagSource | None = None,
    disease: str | None = None,
    method: str = "cori",
    incubation: LagSource | None = None,
    dispersion: float | None = None,
    count: str | None = None,
    imported: str | None = None,
    count_is: str | None = None,
    imported_share: TableSource | None = None,
    window: int = _WINDOW,
    serial_mean_error: float = 0.0,
    serial_sd_error: float = 0.0,
    overdispersion: bool = False,
    delay: LagSource | None = None,
    dated_by: str | None = None,
    reported: str | None = None,
    observed_until: object = None,
    recent: int | None = None,
    against: TableSource | None = None,
    against_column: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Estimate the reproduction number over time: how many people each case infects.

    Parameters
    ----------
    source : path, DataFrame, Series or Estimate
        Counts by date, a line list, or a result of `nowcast`.
    method : {"cori", "renewal"}, default "cori"
        "cori" gives EpiEstim's sliding windows (Cori et al. 2013), which assume no
        superspreading. "renewal" gives each day, and allows for superspreading,
        weekdays and batches. Prefer it unless you need EpiEstim's numbers.
    incubation : str, path, sequence or Estimate, optional
        For "renewal", the time from infection to onset. Dates are then of infection.
    count_is : {"total", "local"}, optional
        Whether the counts include the imported cases.
    imported_share : path or DataFrame, optional
        Another place's table, whose daily share of imported cases is borrowed.
    window : int, default 7
        For "cori", the days over which R is taken to be steady.
    overdispersion : bool, default False
        Widen the intervals of "cori" for noisy counts and for superspreading.
    dated_by : {"onset", "report"}, optional
        What the counts are dated by, if a `delay` is given. Recent onsets are then
        made up for those not yet reported, and reports are moved back to their onsets.
    against : path, DataFrame or Series, optional
        A dated table, such as of mobility, to draw beside Rt.

    Returns
    -------
    Estimate
        Its `table` has `date`, `mean`, `sd`, `lower`, `median`, `upper` and
        `probability_above_1`. A `flag` marks the rows that are not to be trusted.
        With "renewal", `tables` also has "growth" and "infections".

    Examples
    --------
    >>> import firstwave, pandas as pd
    >>> made_up = [3, 4, 6, 5, 9, 8, 12, 15, 14, 19, 24, 22, 30, 37, 41, 48]
    >>> cases = pd.Series(made_up, pd.date_range("2025-01-06", periods=16))
    >>> result = firstwave.rt(cases, serial_interval="gamma(mean=5, sd=3)")
    >>> result.table[["lower", "median", "upper"]].tail(2).round(1)
       lower  median  upper
    7    1.8     2.1    2.4
    8    1.8     2.1    2.3
    """
    check_level(level)
    _check_options(window, count_is, imported, imported_share, delay, dated_by)
    require_choice("method", method, ("cori", "renewal"))
    if method == "cori":
        refuse_unused("it is for --method renewal", incubation=incubation, scheduler=scheduler)
    else:
        refuse_unused("the renewal method has no windows", window=window != _WINDOW)
        refuse_unused("the renewal method always allows for it", overdispersion=overdispersion)
    if against is None:
        refuse_unused("there is no --against", against_column=against_column)
    supply, pool = Supply(disease), Workers(workers, scheduler)
    stated = supply.serial_interval(serial_interval, serial_mean_error, serial_sd_error)
    if stated is None:
        raise InputError(
            'rt needs a serial interval; give one like --serial-interval "gamma(mean=5, sd=3)", or '
            "name a --disease"
        )
    belief = supply.dispersion(dispersion)
    to_onset = supply.lag("incubation", incubation, "--incubation") if method == "renewal" else None
    serial, options, seed = as_serial_interval(stated), Reading(**reading), choose_seed(seed)
    rng = stream(seed, "rt")
    if isinstance(source, Nowcast):
        settled = {"count": count, "imported": imported, "delay": dated_by, "reported": reported}
        settled |= {"observed_until": observed_until, "recent": recent, **reading}  # type: ignore[dict-item]
        refuse_unused("the nowcast has read its table already", **settled)
        pending, record = source.pending, source.pending.record
        notices = [notice for notice in contents_of(source).notices if notice.level == "warning"]
    elif isinstance(source, Estimate):
        raise InputError(
            "rt takes a table or a nowcast; pass a fitted delay as serial_interval or delay"
        )
    else:
        refuse_two_delays(reported, delay)
        # Where the user names no column, all that the table offers is used.
        find = {"reported"} if options.date is None and delay is None else set()
        if count is None and imported_share is None:
            find.add("imported counts")
        by_onset = dated_by == "onset"
        request = Request(
            count,
            reported,
            None,
            imported,
            frozenset(find),
            observed_until,
            by_onset,
            trend_only=True,
        )
        record = read_cases(source, options, request).without_backlog()
        notices, pending = list(record.notices), None
        if record.roles.reported or by_onset:
            pending = pending_of(
                record, delay, observed_until, recent, rng, any_rows=method == "renewal"
            )
            notices += pending.notices
        else:
            refuse_unused("no delay is estimated without --reported", recent=recent)
    delay_to_report = share = None
    if dated_by == "report" and delay is not None:
        delay_to_report = as_delay(stated_lag(delay, "--delay"))
        notices += delay_to_report.notices
        if to_onset is None:
            notices.append(note(READ_AS, "Dates are of onset, back-projected from the reports."))
    elif record.by_onset and pending is None:
        notices.append(truncation_warning(record.roles.unused_report))
    if imported_share is not None:
        share = read_share(imported_share, options.date_format, record.dated, notices)
    local = count_is_local(record, count_is, notices)
    adjustments = Adjustments(rng, local, share, pending, delay_to_report)
    places = pending.places if pending else record.daily("count", "imported")
    if method == "cori":
        found = rt_by_place(
            places, adjustments, serial, window, level, belief, overdispersion=overdispersion
        )
    else:
        incubating = as_delay(to_onset) if to_onset else None
        if incubating:
            of_onset = bool(delay_to_report or pending or record.by_onset)
            notices += [*incubating.notices, infection_dates_note(counts_are_of_onset=of_onset)]
        assumed = Assumptions(serial, in_turn(incubating, delay_to_report), belief, level, seed)
        found = renewal_by_place(places, adjustments, assumed, pool)
    notices += [*supply.notices, *found.notices, *whole_day_warnings(found.tables, stated, serial)]
    if against is not None:
        against_column = add_index(found.tables, against, against_column, options.date_format)
    return Estimate(
        {
            name: stacked(x, record.roles.by)
            for name, x in {"rt": found.tables, **found.more}.items()
        },
        partial(plot_rt, found.tables, {x: record.total(x) for x in found.tables}, against_column),
        notices,
        record.provenance,
        seed if adjustments.is_random or method == "renewal" else None,
        converged=not (record.failures or found.failures),
    )


def _check_options(
    window: int,
    count_is: str | None,
    imported: str | None,
    share: object,
    delay: object,
    dated_by: str | None,
) -> None:
    require_choice("count_is", count_is, ("total", "local"))
    require_choice("dated_by", dated_by, ("onset", "report"))
    if window < 1:
        raise InputError(f"--window is {window}; give a number of days, from 1")
    if imported and share is not None:
        raise InputError("give either --imported or --imported-share")
    if (delay is None) != (dated_by is None):
        raise InputError(
            "--delay goes with --dated-by: say whether the counts are by date of onset or of report"
        )
