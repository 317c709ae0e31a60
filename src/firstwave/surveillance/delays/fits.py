"""Each family fitted to a sample of pairs, group by group."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from firstwave.arrays import Columns
from firstwave.distributions.continuous import from_moments
from firstwave.distributions.lags import StatedLag
from firstwave.messages import InputError, Notice, warning
from firstwave.results.tables import named_rows
from firstwave.summary import quantile_levels
from firstwave.surveillance.delays.arguments import DELAY_FORMAT, fitted_lag
from firstwave.surveillance.delays.methods.censored_likelihood import (
    FAMILIES,
    FEWEST_ROWS,
    FittedDelay,
    Pairs,
    fit_delay,
)
from firstwave.surveillance.delays.notices import fit_warnings, open_end_warnings
from firstwave.surveillance.delays.pairs import Sample
from firstwave.tables.cases.events import left_out
from firstwave.tables.cases.places import groups_of
from firstwave.tables.cases.problems import in_place


@dataclass(frozen=True)
class Fits:
    by_group: dict[str, tuple[Pairs, FittedDelay]]
    summaries: dict[str, Columns]
    families: dict[str, Columns]
    notices: list[Notice]

    def as_record(self) -> dict[str, Any]:
        """The one fit of an ungrouped sample, as it is saved."""
        pairs, fit = self.by_group[""]
        mean, sd = fit.distribution.family.moments()
        return {
            "format": DELAY_FORMAT,
            "family": fit.name,
            "mean": mean,
            "sd": sd,
            "rows": pairs.weight.sum(),
            "alternatives": fit.alternatives().tolist(),
        }

    def as_lag(self) -> StatedLag:
        return fitted_lag(self.as_record())


def fit_sample(
    sample: Sample,
    by: str | None,
    family: str,
    growth_rate: float,
    level: float,
    *,
    advise: bool = True,
) -> Fits:
    """`advise` says that the user can choose another `--family`."""
    table, pairs, usable, notices = sample.table, sample.pairs, sample.usable, []
    if family != "normal" and (negative := usable & pairs.negative).any():
        allowed_by = "only a normal" if family == "best" else f"no {family}"
        lost = left_out(table, negative, f"whose delay is below zero, which {allowed_by} allows")
        advice = " If such delays are real, use --family normal." if advise else ""
        notices.append(replace(lost, text=lost.text + advice))
        usable = usable & ~negative
    names, groups = groups_of(table, by)
    fits, families = {}, {}
    for group, name in enumerate(names):
        rows = usable & (groups == group)
        merged = pairs.take(rows).merged()
        if merged.weight.sum() < FEWEST_ROWS:
            if not by:
                raise InputError(
                    f"a delay needs at least {FEWEST_ROWS} usable rows, "
                    f"and there are {merged.weight.sum():g}"
                )
            text = f"{name} is left out: it has under {FEWEST_ROWS} usable rows."
            notices.append(warning("empty", text))
            continue
        by_family = {
            other: fit_delay(merged, other, growth_rate)
            for other in (FAMILIES if advise else [family])
            if other == "normal" or not merged.negative.any()
        }
        best = max(by_family.values(), key=lambda fit: fit.log_likelihood)
        chosen = by_family.get(family, best)
        fits[name], families[name] = (merged, chosen), _comparison(by_family)
        notices += in_place(name, fit_warnings(table, rows, pairs, chosen, best, sample.follow_up))
    if not fits:
        raise InputError(f"no group of '{by}' has {FEWEST_ROWS} usable rows; leave out --by")
    summaries = {name: _summary(fit, level) for name, (_, fit) in fits.items()}
    truncated = bool(np.isfinite(pairs.limit).any())
    return Fits(
        fits, summaries, families, notices + open_end_warnings(summaries, truncated=truncated)
    )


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
