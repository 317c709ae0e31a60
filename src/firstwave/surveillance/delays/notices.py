"""Warnings about a fitted delay."""

from collections.abc import Mapping

import numpy as np

from firstwave.arrays import Columns, Flags, Floats
from firstwave.messages import Notice, figure, listing, warning
from firstwave.surveillance.delays.methods.censored_likelihood import (
    FittedDelay,
    Pairs,
    distinct_values,
)
from firstwave.tables.cells.table import Table

_CLEAR_AIC_GAP = 6.0
_NOTICEABLE_TRUNCATION = 0.05


def open_end_warnings(summaries: Mapping[str, Columns], *, truncated: bool) -> list[Notice]:
    """For the groups whose mean or sd has no upper bound."""
    groups = [
        name or "the delay" for name, rows in summaries.items() if np.isnan(rows["upper"][:2]).any()
    ]
    if not groups:
        return []
    cause = (
        "Long delays have not had time to show: wait for more data, or use one from elsewhere"
        if truncated
        else "More rows are needed"
    )
    text = f"The data set no upper limit on {listing(groups)}, so do not use the estimate. {cause}."
    return [warning("delay", text)]


def fit_warnings(
    table: Table,
    rows: Flags,
    pairs: Pairs,
    fit: FittedDelay,
    best: FittedDelay,
    follow_up: Floats | None,
) -> list[Notice]:
    """`follow_up` is the days for which each row was observed, if the fit ignored truncation."""
    warnings = []
    size = pairs.weight[rows].sum()
    if size < 20:
        text = f"With only {size:g} rows the intervals are somewhat too narrow."
        warnings.append(warning("delay", text))
    aic_gap = 2 * (best.log_likelihood - fit.log_likelihood)
    if aic_gap > _CLEAR_AIC_GAP:
        text = (
            f"A {best.name} fits clearly better than a {fit.name} (AIC lower by "
            f"{figure(aic_gap)}), with {best.distribution.text}; try --family {best.name}."
        )
        warnings.append(warning("family", text))
    outliers = _outliers(pairs.middle, rows)
    if outliers.any():
        text = (
            f"{table.name}, {table.name_rows(outliers)}: a delay of {pairs.middle[outliers][0]:g} "
            "days is far beyond the rest, and sways the fit. Check the dates."
        )
        warnings.append(warning("outlier", text))
    if follow_up is not None and _is_truncated(fit, follow_up[rows], pairs.weight[rows]):
        text = (
            "Many first dates are so recent that a long delay could not have ended yet. If "
            "the outbreak was still going on, the estimate is too short; give the last day "
            "observed with --observed-until."
        )
        warnings.append(warning("truncation", text))
    return warnings


def _outliers(delays: Floats, rows: Flags) -> Flags:
    low, high = np.quantile(delays[rows], [0.05, 0.95])
    margin = 6 * (high - low + 1)
    outliers: Flags = rows & ((delays > high + margin) | (delays < low - margin))
    return outliers


def _is_truncated(fit: FittedDelay, follow_up: Floats, weights: Floats) -> bool:
    distinct, inverse = distinct_values(follow_up)
    unseen = 1 - fit.distribution.cdf(distinct - 0.5)[inverse]
    return bool(np.average(unseen, weights=weights) > _NOTICEABLE_TRUNCATION)
