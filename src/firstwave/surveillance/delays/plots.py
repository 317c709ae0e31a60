"""Observed delays beside their fitted distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from firstwave.arrays import Floats
from firstwave.reporting.axes import count_axis, few_ticks
from firstwave.reporting.by_place import bars, by_place
from firstwave.reporting.style import BLUE, ORANGE
from firstwave.surveillance.delays.methods.censored_likelihood import FittedDelay, Likelihood, Pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_delay(fits: Mapping[str, tuple[Pairs, FittedDelay]], title: str) -> Figure:
    sizes = {name: pairs.weight.sum() for name, (pairs, _) in fits.items()}
    with by_place(sizes, "Share of cases") as (figure, axes, _):
        for name, panel in axes.items():
            pairs, fit = fits[name]
            delays = np.round(pairs.middle)
            days = _days_to_show(delays, fit)
            edges = np.append(days, days[-1] + 1) - 0.5
            counts = np.histogram(delays, edges, weights=pairs.weight)[0]
            bars(panel, days, counts / pairs.weight.sum(), BLUE, "Seen")
            label = f"Fitted {fit.name}"
            if np.isfinite(pairs.limit).any():
                label += ", corrected for truncation"
            panel.plot(days, _fitted_shares(days, fit), color=ORANGE, label=label)
            few_ticks(panel.xaxis, 8, whole=True)
            panel.set_xlabel(title[:80] if len(axes) == 1 else "Days")
            count_axis(panel)
    return figure


def _days_to_show(delays: Floats, fit: FittedDelay) -> Floats:
    fitted_tail = min(fit.distribution.quantile(0.98), 3 * delays.max() + 3)
    first = int(min(delays.min(), 0))
    last = int(min(max(delays.max(), fitted_tail), 1000)) + 1
    return np.arange(first, last + 1, dtype=float)


def _fitted_shares(days: Floats, fit: FittedDelay) -> Floats:
    """The chance of each whole number of days between two dates, without truncation."""
    ones = np.ones(len(days))
    pairs = Pairs(ones.astype(np.int64), days, days + 1, np.full(len(days), np.inf), ones)
    return Likelihood(pairs).chances(fit.distribution.family)
