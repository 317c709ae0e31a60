"""Observed delays beside their fitted distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from firstwave.reporting.axes import count_axis, few_ticks
from firstwave.reporting.by_place import bars, by_place
from firstwave.reporting.style import BLUE, ORANGE
from firstwave.surveillance.delays.methods.censored_likelihood import FittedDelay, Likelihood, Pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_delay(fits: Mapping[str, tuple[Pairs, FittedDelay]], title: str) -> Figure:
    with by_place(
        {name: pairs.weight.sum() for name, (pairs, _) in fits.items()}, "Share of cases"
    ) as (figure, axes, _):
        for name, panel in axes.items():
            pairs, fit = fits[name]
            middles = np.round(pairs.middle)
            reach = min(fit.distribution.quantile(0.98), 3 * middles.max() + 3)
            days = 1.0 * np.arange(
                int(min(middles.min(), 0)), int(min(max(middles.max(), reach), 1000)) + 2
            )
            seen = np.histogram(middles, np.append(days, days[-1] + 1) - 0.5, weights=pairs.weight)[
                0
            ]
            bars(panel, days, seen / pairs.weight.sum(), BLUE, "Seen")
            ones = np.ones(len(days))
            shares = Likelihood(
                Pairs(ones.astype(np.int64), days, days + 1, ones * np.inf, ones)
            ).chances(fit.distribution.family)
            corrected = ", corrected for truncation" * bool(np.isfinite(pairs.limit).any())
            panel.plot(days, shares, color=ORANGE, label=f"Fitted {fit.name}{corrected}")
            few_ticks(panel.xaxis, 8, whole=True)
            panel.set_xlabel(title[:80] if len(axes) == 1 else "Days")
            count_axis(panel)
    return figure
