"""How much too sure Cori's method is, where some cases infect many more than others."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from firstwave.blas import one_blas_thread
from firstwave.distributions.lags import Lag
from firstwave.distributions.superspreading import ANY_DISPERSION, Dispersions
from firstwave.messages import READ_AS, InputError, Notice, figure, note, warning
from firstwave.seeds import stream
from firstwave.surveillance.rt.adjustments import Adjustments
from firstwave.surveillance.rt.methods.clumping import log_evidence_for_k
from firstwave.surveillance.rt.methods.cori import mean_over_draws, superspreading_variance
from firstwave.tables.cases.daily import Daily

# k belongs to the pathogen, so the largest places can speak for all.
_PLACES_ASKED = 3
_NOTICEABLE = 1.2


@dataclass(frozen=True)
class Superspreading:
    inverse_k: float
    is_evident: bool
    """Whether the counts make it likelier than it was beforehand."""
    is_stated: bool
    is_updated: bool
    """Whether a stated k was uncertain, so that the counts have had their say on it."""


def superspreading_in(
    places: Mapping[str, Daily], adjustments: Adjustments, serial: Lag, belief: Dispersions
) -> Superspreading:
    """Back-projected onsets are smooth whatever k is, and so say nothing of it."""
    evidence = np.zeros(len(belief.values))
    if len(belief.values) > 1 and not adjustments.delay_to_report:
        plain = replace(adjustments, rng=stream(0, "superspreading"))
        largest = sorted(places, key=lambda name: -np.nansum(places[name].counts))
        for name in largest[:_PLACES_ASKED]:
            daily = places[name]
            with suppress(InputError), one_blas_thread():
                epidemic = plain.epidemic(name, daily)
                local, sources, seen = map(
                    mean_over_draws, (epidemic.local, epidemic.sources, epidemic.seen)
                )
                rows = (daily.first, daily.last)
                evidence += log_evidence_for_k(local, sources, seen, rows, serial, belief.values)
    chances = special.softmax(evidence + np.log(belief.chances))
    none = np.isinf(belief.values)
    is_evident = bool(chances[none].sum() < 0.99 * belief.chances[none].sum())
    is_stated = belief is not ANY_DISPERSION
    inverse_k = float(chances @ (1 / belief.values))
    return Superspreading(inverse_k, is_evident, is_stated, is_stated and bool(evidence.any()))


def superspreading_notices(
    found: Superspreading, serial: Lag, window: int, typical_r: float, *, allowed_for: bool
) -> list[Notice]:
    by_chance = float(superspreading_variance(serial, np.array([window]))[0])
    widening = np.sqrt(1 + found.inverse_k * by_chance * typical_r)
    if widening < _NOTICEABLE:
        return []
    k, times = figure(1 / found.inverse_k, 2), figure(widening, 2)
    if allowed_for:
        return [note("superspreading", f"The intervals allow for superspreading with k near {k}.")]
    way_out = "--method renewal allows for that"
    if found.is_stated or found.is_evident:
        cause = "This disease has" if found.is_stated else "The counts show signs of"
        size = f"these counts put k near {k}" if found.is_updated else f"k near {k}"
        text = (
            f"{cause} superspreading ({size}). That chance in transmission makes the intervals "
            f"too narrow: they should be about {times} times as wide; {way_out}."
        )
        return [warning("superspreading", text)]
    text = (
        f"The intervals assume no superspreading, which these counts cannot rule out. With k near "
        f"{k} they would be {times} times as wide; {way_out}."
    )
    return [note(READ_AS, text)]
