"""The distribution of a delay, from pairs of dates."""

from functools import partial
from typing import Unpack

from firstwave.messages import READ_AS, InputError, Notice, note
from firstwave.results.estimate import Estimate
from firstwave.results.tables import stacked
from firstwave.saving.inputs import tracks_inputs
from firstwave.summary import check_level
from firstwave.surveillance.delays.fits import fit_sample
from firstwave.surveillance.delays.methods.censored_likelihood import FAMILIES
from firstwave.surveillance.delays.pairs import Between, between_what, read_sample, weighted
from firstwave.surveillance.delays.plots import plot_delay
from firstwave.tables.cases.count_column import count_of_rows
from firstwave.tables.cases.options import PairOptions, Reading, refuse_unused, require_choice
from firstwave.tables.cases.read import checked_rows
from firstwave.tables.files.reader import TableSource


@tracks_inputs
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
    """Fit the time from one column of dates to another, or a column of `durations`.

    A cell may hold a range, or the first event may lie in a window from `from_` to `from_until`.
    Given the column with each case's `infector`, this is the serial interval. `family` is gamma,
    lognormal, weibull, normal, or "best" by AIC. Give `observed_until` if a row could be in the
    table only once its second date had passed. The result can be passed to `rt`, `cfr` and
    `nowcast`.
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
    options = Reading.of(reading, PairOptions, by=by)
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
