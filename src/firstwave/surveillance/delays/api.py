"""The distribution of a delay, from pairs of dates."""

from functools import partial
from typing import Unpack

from firstwave.messages import READ_AS, InputError, Notice, note
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.results.tables import stacked
from firstwave.summary import check_level
from firstwave.surveillance.delays.fits import fit_sample
from firstwave.surveillance.delays.methods.censored_likelihood import FAMILIES
from firstwave.surveillance.delays.pairs import Between, between_what, read_sample, weighted
from firstwave.surveillance.delays.plots import plot_delay
from firstwave.tables.cases.count_column import count_of_rows
from firstwave.tables.cases.options import PairOptions, Reading, refuse_unused, require_choice
from firstwave.tables.cases.read import checked_rows
from firstwave.tables.files.reader import TableSource


@public
def delay(
    source: TableSource,
    *,
    from_: str | None = None,
    from_until: str | None = None,
    to: str | None = None,
    infector: str | None = None,
    durations: str | None = None,
    count: str | None = None,
    by: str | None = None,
    family: str = "gamma",
    observed_until: object = None,
    growth_rate: float = 0.0,
    level: float = 0.95,
    **reading: Unpack[PairOptions],
) -> Estimate:
    """Fit the distribution of a delay, an incubation period or a serial interval.

    Times of day, where both columns have them, are used to the nearest hour.

    Parameters
    ----------
    source : path, DataFrame or Series
        A line list, or counts for each pair of dates.
    from_ : str, optional
        The column of first dates. A cell may hold a range.
    from_until : str, optional
        If the first event lies in a window, such as of exposure, the column of its
        last days.
    to : str, optional
        The column of second dates.
    infector : str, optional
        For a serial interval, the column with the id of each case's infector.
    durations : str, optional
        In place of two dates, a column of days or of ranges like 4-7.
    count : str, optional
        A column that says how many cases each row stands for.
    family : {"gamma", "lognormal", "weibull", "normal", "best"}, default "gamma"
        "best" is the one with the lowest AIC.
    observed_until : date, str or int, optional
        The last day of observation, if a row could be in the table only once its
        second date had passed. Without it, an ongoing outbreak's delays look too short.
    growth_rate : float, default 0
        Of first events, per day. It makes the later part of a range more likely.

    Returns
    -------
    Estimate
        Its `table` has `name`, `estimate`, `lower` and `upper`, in days, and
        `tables["families"]` compares the four. The result can be given wherever a
        delay or a serial interval is asked for, and its uncertainty goes with it.

    Examples
    --------
    >>> import firstwave
    >>> cases = firstwave.new_model("line-list") / "simulated-line-list.csv"
    >>> to_report = firstwave.delay(
    ...     cases, from_="Date of onset", to="Date reported", observed_until="2025-02-23"
    ... )
    >>> to_report.table.head(2).round(1)
       name  estimate  lower  upper       data
    0  mean       4.1    3.9    4.4  simulated
    1    sd       2.4    2.2    2.6  simulated
    """
    check_level(level)
    require_choice("family", family, (*FAMILIES, "best"))
    if not abs(growth_rate) <= 1.5:
        raise InputError(f"--growth-rate is {growth_rate:g}; give it per day, such as 0.1")
    if durations:
        dated = {"from_": from_, "to": to, "infector": infector, "observed_until": observed_until}
        refuse_unused("--durations have no dates", **dated, growth_rate=growth_rate or None)
    if infector:
        refuse_unused("the first date is the infector's", from_=from_)
    if (from_ and not to) or (from_until and not from_):
        raise InputError("name two columns of dates with --from and --to")
    options = Reading(**reading, by=by)
    table = options.open(source, from_, from_until, to, infector, durations, count)
    provenance, notices = options.provenance(table), list[Notice]()
    between = between_what(table, Between(from_, from_until, to, infector, durations), notices)
    table = checked_rows(table, options, [between.start, between.start_until, between.end])
    if count is None and (count := count_of_rows(table, [*vars(between).values(), by], notices)):
        notices.append(note(READ_AS, f"Each row stands for as many cases as '{count}' says."))
    sample = read_sample(table, between, observed_until, notices)
    sample = weighted(sample, between, count, options, notices)
    fits = fit_sample(sample, by, family, growth_rate, level)
    provenance["observed_until"] = observed_until and str(observed_until)
    if not by:
        provenance |= fits.as_record()
        _, fit = fits.by_group[""]
        text = f"From {provenance['rows']:,.0f} pairs, the delay is {fit.distribution.text}."
        notices.append(note(READ_AS, text))
    heading = by and table.column(by).name
    return Estimate(
        {"delay": stacked(fits.summaries, heading), "families": stacked(fits.families, heading)},
        partial(plot_delay, fits.by_group, sample.title),
        [*table.notices, *notices, *fits.notices],
        provenance,
    )
