"""The time between a flow and its being counted."""

from functools import lru_cache

import numpy as np

from firstwave.arrays import Floats
from firstwave.distributions.continuous import Distribution

_COVERED = 0.9995


@lru_cache(maxsize=32)
def delay_shares(delay: Distribution) -> Floats:
    """By whole day from 0."""
    from firstwave.distributions.lags import StatedLag, as_delay

    shares = as_delay(StatedLag(delay.text, delay)).shares
    shares = shares[: np.searchsorted(np.cumsum(shares), _COVERED) + 1]
    return shares / shares.sum()


def delayed(daily: Floats, delay: Distribution) -> Floats:
    """Days are the last axis but one. Nothing flowed before the first."""
    result = np.zeros(daily.shape)
    days = daily.shape[-2]
    for lag, share in enumerate(delay_shares(delay)[:days]):
        result[..., lag:, :] += share * daily[..., : days - lag, :]
    return result
