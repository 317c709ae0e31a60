"""The distribution of a delay, from pairs of dates."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from firstwave.arrays import Columns, Flags
from firstwave.distributions.continuous import from_moments
from firstwave.messages import InputError, Notice, note, warning
from firstwave.results.estimate import Estimate
from firstwave.results.tables import named_rows, stacked
from firstwave.summary import check_level, quantile_levels
from firstwave.surveillance.delays.arguments import DELAY_FORMAT
from firstwave.surveillance.delays.methods.censored_likelihood import (
    FAMILIES,
    FEWEST_ROWS,
    FittedDelay,
    Pairs,
    fit_delay,
)
from firstwave.surveillance.delays.notices import fit_warnings, open_end_warnings
from firstwave.surveillance.delays.plots import plot_delay
from firstwave.tables.cases.counts import read_values
from firstwave.tables.cases.incidence import groups_of
from firstwave.tables.cases.line_list import event_days, left_out, number_ranges
from firstwave.tables.cases.reading import FileOptions, Reader, require_choice
from firstwave.tables.cells.table import Table
from firstwave.tables.files.reader import TableSource

_WIDEST_RANGE = 366


def delay(
    source: TableSource,
    *,
    from_: str | None = None,
    to: str | None = None,
    durations: str | None = None,
    count: str | None = None,
    by: str | None = None,
    family: str = "gamma",
    observed_until: object = None,
    growth_rate: float = 0.0,
    level: float = 0.95,
    **reading: Unpack[FileOptions],
) -> Estimate:
    """Fit the time from one column of dates to another, or a column of `durations`.

    A cell may hold a range. `family` is gamma, lognormal, weibull, normal, or "best" by AIC. Give
    `observed_until` if a row could be in the table only once its second date had passed.
    The result can be passed to `rt`, `cfr` and `nowcast`.
    """
    check_level(level)
    require_choice("family", family, (*FAMILIES, "best"))
    if (
        bool(from_) != bool(to)
        or bool(to) == bool(durations)
        or (durations and observed_until is not None)
    ):
        raise InputError(
            "name two columns of dates with --from and --to, or else one of --durations, which "
            "cannot be corrected for truncation"
        )
    if not abs(growth_rate) <= 1.5:
        raise InputError(f"--growth-rate is {growth_rate:g}; give it per day, such as 0.1")
    reader = Reader(by=by, **reading)
    table, notices = reader.open(source, from_, to, durations, count), reader.notices
    pairs, usable, last_wait = (
        _read_days(table, durations, notices)
        if durations
        else _read_dates(table, str(from_), str(to), observed_until, notices)
    )
    if count:
        pairs = replace(pairs, weight=np.nan_to_num(read_values(table, table.column(count))))
    usable &= pairs.weight > 0
    if family != "normal" and (negative := usable & pairs.negative).any():
        allowed_by = "only a normal" if family == "best" else f"no {family}"
        cause = f"whose delay is below zero, which {allowed_by} allows"
        lost = left_out(table, negative, cause)
        notices.append(
            replace(lost, text=f"{lost.text} If such delays are real, use --family normal.")
        )
        usable &= ~negative
    names, groups = groups_of(table, reader.place_column(table))
    fits: dict[str, tuple[Pairs, FittedDelay]] = {}
    comparisons = {}
    for group, name in enumerate(names):
        rows = usable & (groups == group)
        merged = pairs.take(rows).merged()
        if merged.weight.sum() < FEWEST_ROWS:
            if not by:
                raise InputError(
                    f"a delay needs at least {FEWEST_ROWS} usable rows, "
                    f"and there are {merged.weight.sum():g}"
                )
            notices.append(
                warning("empty", f"{name} is left out: it has under {FEWEST_ROWS} usable rows.")
            )
            continue
        by_family = {
            x: fit_delay(merged, x, growth_rate)
            for x in FAMILIES
            if x == "normal" or not merged.negative.any()
        }
        best = max(by_family.values(), key=lambda fit: fit.log_likelihood)
        fits[name], comparisons[name] = (
            (merged, by_family.get(family, best)),
            _comparison(by_family),
        )
        warnings = fit_warnings(
            table, rows, pairs, fits[name][1], best, None if observed_until else last_wait
        )
        notices += [replace(x, text=f"{name}: {x.text}") for x in warnings] if by else warnings
    if not fits:
        raise InputError(f"no group of '{by}' has {FEWEST_ROWS} usable rows; leave out --by")
    summaries = {name: _summary(fit, level) for name, (_, fit) in fits.items()}
    notices += open_end_warnings(summaries, truncated=observed_until is not None)
    record: dict[str, Any] = {
        **reader.record,
        "observed_until": observed_until and str(observed_until),
    }
    if not by:
        merged, fit = fits[""]
        mean, sd = fit.distribution.family.moments()
        record |= {
            "format": DELAY_FORMAT,
            "family": fit.name,
            "mean": mean,
            "sd": sd,
            "rows": merged.weight.sum(),
            "alternatives": fit.alternatives().tolist(),
        }
        notices.append(
            note(
                "delay",
                f"From {merged.weight.sum():,.0f} rows, the delay is {fit.distribution.text}.",
            )
        )
    heading = by and table.column(by).name
    tables = {"delay": stacked(summaries, heading), "families": stacked(comparisons, heading)}
    title = f"Days in '{durations}'" if durations else f"Days from {from_} to {to}"
    return Estimate(tables, partial(plot_delay, fits, title), notices, record)


def _read_days(table: Table, name: str, notices: list[Notice]) -> tuple[Pairs, Flags, Any]:
    low, high = number_ranges(table, table.column(name))
    if (empty := np.isnan(low)).any():
        notices.append(left_out(table, empty, f"with nothing in column '{name}'"))
    zeros = np.zeros(len(low))
    return (
        Pairs(zeros.astype(np.int64), low - 0.5, high + 0.5, zeros + np.inf, zeros + 1),
        ~empty,
        None,
    )


def _read_dates(
    table: Table, from_: str, to: str, until: object, notices: list[Notice]
) -> tuple[Pairs, Flags, Any]:
    """Also how long each row had been waiting when the last second date came."""
    first, second = (
        event_days(table, table.column(x), notices, until=until, ranges=True) for x in (from_, to)
    )
    if first.dated != second.dated:
        raise InputError(
            f"{table.name}: one of '{from_}' and '{to}' has dates and the other day numbers; use "
            "one kind"
        )
    usable = first.known & second.known
    earliest = [
        np.where(usable, days.numbers - 6 if days.weekly else days.numbers, 0)
        for days in (first, second)
    ]
    width = np.where(usable, first.latest - earliest[0] + 1, 1)
    if (wide := width > _WIDEST_RANGE).any():
        raise table.fault(
            table.column(from_), wide, f"spans over {_WIDEST_RANGE} days; check its years"
        )
    limit = second.last - earliest[0] + 1.0
    high = np.minimum(np.where(usable, second.latest, 0) - earliest[0] + 1.0, limit)
    pairs = Pairs(
        width,
        earliest[1] - earliest[0] + 0.0,
        high,
        limit + (np.inf if until is None else 0),
        np.ones(len(width)),
    )
    return pairs, usable, limit


def _comparison(fits: dict[str, FittedDelay]) -> Columns:
    log_likelihoods = np.array([fit.log_likelihood for fit in fits.values()])
    mean, sd = np.array([fit.distribution.family.moments() for fit in fits.values()]).T
    return {
        "family": list(fits),
        "mean": mean,
        "sd": sd,
        "log_likelihood": log_likelihoods,
        "aic": 4 - 2 * log_likelihoods,
        "delta_aic": 2 * (log_likelihoods.max() - log_likelihoods),
    }


def _summary(fit: FittedDelay, level: float) -> Columns:
    others = np.array(
        [from_moments(fit.name, *pair).quantile([0.5, 0.95]) for pair in fit.alternatives()]
    )
    lower, _, upper = np.quantile(others, quantile_levels(level), axis=0, method="hazen")
    median, late = np.array([fit.distribution.quantile([0.5, 0.95]), lower, upper]).T
    mean = fit.interval(0, level)
    if not np.isfinite(mean[2]):
        median[1:] = late[1:] = np.inf
    return named_rows(
        {"mean": mean, "sd": fit.interval(1, level), "median": median, "quantile_95": late}
    )
